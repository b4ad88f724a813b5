"""Tops and dip, in a model and as free parameters."""

import numpy as np
import pytest

import pyanray as pa
from pyanray.rays import Request, choose_engine, links_of, pack_layers, pack_zones

MODEL = pa.LayeredModel(
    [0, 400, 900], [2500, 3900, 4500], [1300, 2200, 2600], vp0_bottom=[3600, None, None]
)


def test_a_gradient_stretches_with_its_tops():
    tops = pa.Parameters.of(MODEL, ["top"])
    assert tops.labels == ["top[1]", "top[2]", "top[3]"]
    moved = tops.apply(MODEL, tops.values(MODEL) + np.array([0, 100, 0]))
    assert moved.profile("vp0", [250, 499.999999]) == pytest.approx([3050, 3600])


def test_a_surface_moves_with_its_top():
    model = pa.Model3D(MODEL, {2: pa.Surface.dipping((0, 0, 410), 5, 90)})
    tops = pa.Parameters.of(model, ["top"], layers=[2])
    assert tops.apply(model, np.array([430.0])).interfaces[2].depth(0, 0) == pytest.approx(440)


def test_tops_are_numbered_as_each_engine_counts_its_layers():
    tops = pa.Parameters.of(MODEL, ["top"], layers=[1, 3])
    assert links_of(MODEL, tops, pack_layers(MODEL))[0].tolist() == [[51, 1, 1, 1], [51, 1, 3, 2]]
    assert links_of(MODEL, tops, pack_zones(MODEL))[0].tolist() == [[51, 1, 2, 1], [51, 1, 4, 2]]
    points = np.zeros((0, 3))
    assert choose_engine(MODEL, Request(points, points, parameters=tops), "SV") == "layered"


def test_an_index_without_the_shape_holds_it():
    thomsen = pa.Parameters.of(MODEL)
    narrow = pa.Parameters(thomsen.index[:, :, : pa.Parameters.NAMES.index("top")])
    assert narrow.labels == thomsen.labels
    assert (narrow.places("top") < 0).all()


def test_tops_cannot_be_shared():
    with pytest.raises(pa.InputError, match="top cannot be shared"):
        pa.Parameters.of(MODEL, shared=["top"])


PLACE = {"top_x": 100, "top_y": 0}


def test_the_beds_deepen_toward_their_azimuth():
    model = MODEL.replace(dip=45, dip_azimuth=90, **PLACE)
    wanted = [[0, 400, 900], [50, 450, 950]]
    np.testing.assert_allclose(model.tops_at([100, 150], [700, 0]), wanted, atol=1e-9)
    assert not model.is_flat_vti
    tilted = MODEL.replace(tilt=45, tilt_azimuth=270)
    np.testing.assert_allclose(model.moduli_ends(), tilted.moduli_ends(), atol=1e-6)


def test_one_layer_may_give_the_dip_of_all():
    model = MODEL.replace(dip=[None, 5, None], dip_azimuth=30, **PLACE)
    assert model == MODEL.replace(dip=5, dip_azimuth=30, **PLACE) != MODEL
    assert pa.LayeredModel.from_frame(model.to_frame()) == model
    assert MODEL.replace(dip=0) == MODEL


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"dip": 5, **PLACE}, "need a dip_azimuth"),
        ({"dip": 5, "dip_azimuth": 0, "top_x": 0}, "need top_x and top_y"),
        ({"dip": 90, "dip_azimuth": 0, **PLACE}, "dip must be an angle of under 90"),
        ({"dip": 5, "dip_azimuth": 400, **PLACE}, "dip_azimuth must be an angle"),
        ({"dip": [5, 5, 6], "dip_azimuth": 0, **PLACE}, "layer 3.*the beds are parallel"),
        ({"top_x": np.inf}, "top_x must be a coordinate"),
    ],
)
def test_an_unusable_dip_is_refused(columns, message):
    with pytest.raises(pa.InputError, match=message):
        MODEL.replace(**columns)


def test_a_3d_model_has_no_one_dip():
    wedge = {2: pa.Surface.dipping((0, 0, 410), 5, 90)}
    with pytest.raises(pa.InputError, match=r"Surface\.dipping"):
        pa.Model3D(MODEL.replace(dip=5, dip_azimuth=0, **PLACE), wedge)
    with pytest.raises(pa.InputError, match="no one dip"):
        pa.Parameters.of(pa.Model3D(MODEL, wedge), ["dip"])


def test_apparent_dips_give_the_true_one():
    flat = MODEL.replace(**PLACE)
    apparent = pa.Parameters.of(flat, ["dip_east", "dip_north"], layers=[2])
    assert apparent.labels == ["dip_east", "dip_north"]
    model = apparent.apply(flat, np.array([-45.0, 45.0]))
    assert (model.dip, model.dip_azimuth) == pytest.approx((54.7356103, 315))
    assert apparent.values(model) == pytest.approx([-45, 45])
    with pytest.raises(pa.InputError, match="not one of each"):
        pa.Parameters.of(flat, ["dip", "dip_east"])


def test_a_derivative_by_dip_needs_the_place_of_the_tops():
    with pytest.raises(pa.InputError, match="needs top_x and top_y"):
        pa.trace(MODEL, [0, 0, 0], [9, 9, 9], derivatives=pa.Parameters.of(MODEL, ["dip"]))
