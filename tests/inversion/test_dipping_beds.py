"""Location and inversion in beds that dip, from noisy picks."""

import numpy as np
import pytest
from support.dipping import SHALES, dipping, rotation_of
from support.surveys import THREE_WELLS, XYZ, location_scores, survey, wells

import pyanray as pa
from pyanray import io
from pyanray.appraisal import appraise
from pyanray.cli import main
from pyanray.elastic import Thomsen, add_fractures, rotate
from pyanray.inversion import crack_set, invert_splitting, predict_splitting

TRUTH = dipping(SHALES, 5, 230)
START = SHALES.replace(top=[0, 310, 508, 709], epsilon=0.1, top_x=80, top_y=-40)
WELLS = wells((-300, -200), (350, -150), (20, 400), count=12, first=215, spacing=50)
ONE_WELL = wells((-350, -200))
SHAPE = ["epsilon", "top", "dip", "dip_azimuth"]


def made_for(free, truth=TRUTH, start=START, **settings):
    return survey(truth, start, WELLS, shots=3, events=8, noise=5e-4, free=free, **settings)


@pytest.mark.parametrize("dip", [5, 40])
def test_events_are_found_from_no_start_within_their_errors(dip):
    made = survey(dipping(SHALES, dip), events=100, noise=5e-4)
    result = pa.locate(made.project)
    assert (result.sources["status"] == "ok").all()
    assert 0.85 < np.sqrt((location_scores(made, result) ** 2).mean()) < 1.15
    flat = pa.locate(made.project.replace(model=SHALES))
    misses = [made.location_errors(each)["distance"].median() for each in (result, flat)]
    assert misses[0] < min(1, misses[1] / 3)


def test_one_well_with_no_azimuths_gives_honest_depths():
    made = survey(dipping(SHALES, 2), receivers=ONE_WELL, events=100, noise=5e-4)
    found = made.location_errors(pa.locate(made.project))
    assert (found["status"] == "no-azimuth").all()
    assert 0.82 <= (found["error_z"].abs() < 1.645 * found["sigma_z"]).mean() <= 0.97


def test_a_vanishing_dip_changes_no_location():
    made = survey(SHALES, receivers=ONE_WELL, events=10, noise=5e-4)
    flat, found = (
        pa.locate(made.project.replace(model=model)).sources[["offset", "z", "sigma_z"]]
        for model in (SHALES, dipping(SHALES, 1e-6))
    )
    np.testing.assert_allclose(found, flat, rtol=0, atol=0.05)


def test_an_appraisal_from_one_well_is_continuous_in_the_dip():
    flat, faint, steep = (
        appraise(dipping(SHALES, dip), ONE_WELL, [0, 100], 50, 650).points["sigma_z"]
        for dip in (0, 1e-6, 3)
    )
    np.testing.assert_allclose(faint, flat, rtol=1e-5)
    assert (steep > 1.05 * flat).any()


@pytest.mark.parametrize("dips", [["dip", "dip_azimuth"], ["dip_east", "dip_north"]])
def test_dip_and_tops_are_recovered_from_a_flat_start(dips):
    made = made_for(["epsilon", "top", *dips])
    result = pa.invert(made.project)
    table = made.parameter_errors(result)
    assert result.converged
    assert not result.warnings
    assert list(result.covariance)[4:] == ["top[2]", "top[3]", "top[4]", *dips]
    assert (table["error"].abs() < 3.5 * table["sigma"]).all()
    assert result.model.dip == pytest.approx(5, abs=0.1)
    assert result.model.dip_azimuth == pytest.approx(230, abs=1)
    np.testing.assert_allclose(result.model.top, TRUTH.top, atol=1.5)


def test_a_dip_whose_azimuth_is_held_keeps_its_sign():
    result = pa.invert(made_for(["dip"], start=dipping(SHALES, 0, 50)).project)
    assert (result.model.dip, result.model.dip_azimuth) == pytest.approx((-5, 50), abs=0.1)


def test_the_commands_carry_the_shape_to_the_next_stage(tmp_path):
    made = made_for(SHAPE)
    file, out = io.write_project(made.project, tmp_path), tmp_path / "out"
    assert main(["invert", str(file), "-o", str(out), "--quiet"]) == 0
    found = pa.read_model(out / "model.csv")
    assert found.dip == pytest.approx(5, abs=0.1)
    assert f"dip {found.dip:.2f} degrees" in (out / "report.html").read_text("utf-8")

    first = io.read_covariance(out / "covariance.csv")
    later = made_for(SHAPE, seed=1).project.replace(previous=str(out))
    ratio = np.sqrt(np.diag(pa.invert(later).covariance) / np.diag(first))
    assert np.median(ratio) == pytest.approx(0.5**0.5, abs=0.1)

    exact = later.replace(model=found, previous=None)
    sigmas = [
        pa.locate(each).sources["sigma_z"][3:] for each in (exact, exact.replace(covariance=first))
    ]
    assert (sigmas[1] > sigmas[0]).all()


def test_tops_stay_in_order_as_a_layer_that_is_not_there_closes():
    truth = pa.LayeredModel([0, 500], [3000, 4000], [1600, 2300])
    start = pa.LayeredModel([0, 470, 540], [3000, 2000, 4000], [1600, 1000, 2300])
    made = survey(truth, start, WELLS, shots=4, events=0, noise=5e-4, free=["top"])
    result = pa.invert(made.project)
    assert 0 < np.diff(result.model.top)[1] < 70 / 10
    assert ((result.parameters["value"] - 500).abs() < 3 * result.parameters["sigma"]).all()
    assert "pinched-layer" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("free", "start", "settings", "message"),
    [
        (["dip", "dip_azimuth"], SHALES, {}, "needs the columns top_x and top_y"),
        (["dip"], START, {}, "needs a dip_azimuth"),
        (["dip_azimuth"], START, {}, "means nothing with dip held at 0"),
        (["top"], START, {"layers": [1]}, "the first top is held"),
    ],
)
def test_a_shape_that_cannot_be_free_is_refused(free, start, settings, message):
    with pytest.raises(pa.InputError, match=message):
        pa.invert(made_for(free, start=start, **settings).project)


def test_a_buried_array_over_dipping_beds():
    truth = dipping(SHALES.replace(epsilon=0.15, delta=0.06), 4)
    start = truth.replace(epsilon=0, delta=0)
    made = survey(truth, start, THREE_WELLS, events=3, phases=["P"])
    result = pa.invert_buried_array(made.project.replace(sources=made.sources[["source", *XYZ]]))
    exact = result.anisotropy.loc["exact"]
    assert (exact["epsilon"], exact["delta"]) == pytest.approx((0.15, 0.06), abs=1e-4)


def test_splitting_gives_fractures_in_the_frame_of_the_beds():
    rock, rng = Thomsen(4000, 2200, 0.15, 0.05, 0.12, density=2500), np.random.default_rng(0)
    model = dipping(pa.LayeredModel(0, **vars(rock)), 20)
    cracked = add_fractures(rock, crack_set(rock, 0.05, 0.7, 40))
    on_the_map = rotate(cracked, rotation_of(model).as_matrix())
    table = predict_splitting(on_the_map, rng.uniform(0, 360, 60), rng.uniform(0, 90, 60))
    table.loc[::2, "psi"] = np.nan  # these give an azimuth instead
    (found,) = invert_splitting(table, model, models=500).fractures
    assert found.strike == pytest.approx(40, abs=0.1)
    assert found.zn == pytest.approx(crack_set(rock, 0.05, 0.7, 40).zn, rel=0.01)
