"""Tops as free parameters."""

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
