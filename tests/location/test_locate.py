import numpy as np
import pandas as pd
import pytest
from support.media import reference_model
from support.surveys import SHALE, XYZ, location_scores, survey, wells

from pyanray import InputError, LayeredModel, Project, locate
from pyanray._estimation import State, Unknowns
from pyanray._terms import Misfit, PickTerm
from pyanray.synthetic import SyntheticSurvey, synthetic_picks

STRATEGIES = ["mean", "p-only", "per-phase", "first-pick"]


@pytest.mark.parametrize("t0", STRATEGIES)
def test_exact_picks_give_the_true_hypocentres_and_origin_times(t0):
    made = survey(t0=t0)
    result = locate(made.project)
    assert set(result.sources.status) == {"ok"}
    assert made.location_errors(result).distance.max() < 1e-5
    np.testing.assert_allclose(result.sources.t0, made.sources.t0, rtol=0, atol=1e-8)
    assert not result.warnings


@pytest.mark.parametrize(
    "settings", [*({"t0": t0} for t0 in STRATEGIES), {"loss": "huber"}, {"loss": "cauchy"}], ids=str
)
def test_errors_agree_with_their_sigmas(settings):
    made = survey(events=200, noise=0.001, **settings)
    assert location_scores(made, locate(made.project)).std() == pytest.approx(1, abs=0.12)


def test_understated_pick_errors_are_found_out():
    made = survey(events=100, noise=0.001, sigma=0.0002)
    result = locate(made.project)
    assert location_scores(made, result).std() == pytest.approx(1, abs=0.15)
    assert "times the picks' stated sigma" in result.warnings[0]


@pytest.mark.parametrize("t0", [*STRATEGIES, "known"])
def test_each_origin_time_strategy_has_its_own_jacobian(t0):
    made = survey(noise=0.002)
    picks = made.project.picks.assign(sigma=np.linspace(0.001, 0.003, len(made.project.picks)))
    misfit = Misfit.of(made.project.replace(t0=t0, picks=picks, sources=made.sources), threads=1)
    positions = made.sources[XYZ].to_numpy() + 3
    fits, _ = misfit.evaluate(positions)
    (rows,), _ = PickTerm(misfit).linearise(State(Unknowns(), np.zeros(0), positions), fits)
    for axis, step in enumerate(0.01 * np.eye(3)):
        (before, picks_before), (after, picks_after) = (
            misfit.evaluate(positions + way * step) for way in (-1, 1)
        )
        change = picks_before["residual"] - picks_after["residual"]
        np.testing.assert_allclose(rows.by_event[:, axis], change / 0.02, atol=1e-10)
        slope = (before.cost - after.cost) / 0.02
        np.testing.assert_allclose(fits.downhill[:, axis], slope, atol=1e-6)


def test_strategies_take_t0_from_the_picks_that_they_name():
    made = survey(shots=3, events=0)
    picks = made.project.picks.copy()
    picks.loc[picks.phase != "P", "time"] += 0.003

    def delays(t0, picks=picks):
        result = locate(made.project.replace(picks=picks, t0=t0))
        return (result.sources.t0 - made.sources.t0).to_numpy(), result.rms_final

    assert delays("mean")[0] == pytest.approx(0.002)
    assert delays("p-only")[0] == pytest.approx(0, abs=1e-12)
    assert delays("per-phase")[1] == pytest.approx(0, abs=1e-12)
    picks.loc[picks.groupby("source").time.idxmin(), "time"] -= 0.001
    assert delays("first-pick")[0] == pytest.approx(-0.001)


def test_a_given_origin_time_of_a_shot_is_held():
    made = survey(shots=1)
    shot = made.sources[:1].assign(t0=made.sources.t0[0] - 0.001)
    result = locate(made.project.replace(sources=shot))
    assert result.sources.loc[0, [*XYZ, "t0"]].tolist() == shot.loc[0, [*XYZ, "t0"]].tolist()
    assert result.sources.rms[0] == pytest.approx(0.001)


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_a_robust_loss_shrugs_off_gross_errors(loss):
    made = survey(noise=0.0003, loss=loss)
    picks = made.project.picks.copy()
    picks.loc[::17, "time"] += np.resize([0.05, -0.2, 30], len(picks[::17]))
    assert made.location_errors(locate(made.project.replace(picks=picks))).distance.max() < 2


def test_a_pick_with_a_large_sigma_hardly_counts():
    made = survey()
    picks = made.project.picks.copy()
    picks.loc[0, ["time", "sigma"]] = picks.time[0] + 0.05, 10
    assert made.location_errors(locate(made.project.replace(picks=picks))).distance.max() < 1e-3


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_a_robust_loss_forgives_an_outlier_but_not_an_event_that_is_all_scatter(loss):
    made = survey(noise=0.0003, loss=loss)
    picks = made.project.picks.copy()
    picks.loc[:89, "time"] += np.random.default_rng(0).normal(0, 0.004, 90)
    picks.loc[95, "time"] += 0.05
    assert locate(made.project.replace(picks=picks)).sources.status.tolist() == [
        "poor-fit",
        *["ok"] * 7,
    ]


def test_one_bad_event_gets_a_status_and_spoils_no_other():
    made = survey(noise=0.0003)
    picks = made.project.picks.drop(range(3, 90))
    picks.loc[95, "time"] += 0.05
    result = locate(made.project.replace(picks=picks))
    assert result.sources.status.tolist() == ["too-few-picks", "poor-fit", *["ok"] * 6]
    assert result.sources.loc[0, [*XYZ, "t0"]].isna().all()
    assert result.sources.sigma_z[2:].max() < 1
    assert len(result.warnings) == 2


def test_no_locatable_event_is_an_error():
    project = survey(shots=1).project
    few = project.picks.groupby("source").head(2)
    with pytest.raises(InputError, match="too few picks"):
        locate(project.replace(picks=few))


def test_a_single_vertical_well_gives_offset_and_depth_and_no_azimuth():
    made = survey(receivers=wells((-400, 400)))
    starts = made.sources[:2].drop(columns="t0")
    result = locate(made.project.replace(sources=starts))
    assert set(result.sources.status) == {"no-azimuth"}
    assert result.sources[["x", "y", "sigma_x", "sigma_y"]].isna().all(axis=None)
    np.testing.assert_allclose(
        result.sources.offset, np.hypot(made.sources.x + 400, made.sources.y - 400)
    )
    np.testing.assert_allclose(result.sources.z, made.sources.z)
    assert "single vertical well" in result.warnings[0]


def test_azimuths_complete_a_single_well():
    made = survey(receivers=wells((-400, 400)))
    azimuth = np.degrees(np.arctan2(made.sources.x + 400, made.sources.y - 400))
    picks = made.project.picks.merge(made.sources.assign(azimuth=azimuth)[["source", "azimuth"]])
    picks.loc[picks.phase != "P", "azimuth"] = np.nan
    result = locate(made.project.replace(picks=picks))
    assert set(result.sources.status) == {"ok"}
    assert made.location_errors(result).distance.max() < 1e-4


def test_two_vertical_wells_leave_a_mirror_image_that_a_start_settles():
    made = survey(receivers=wells((-300, -300), (350, -300)), noise=0.0002)
    assert set(locate(made.project).sources.status) == {"ambiguous"}
    result = locate(made.project.replace(sources=made.sources.assign(x=0, y=50, z=700)))
    assert set(result.sources.status) == {"ok"}
    assert made.location_errors(result).distance.max() < 3


def test_an_event_on_the_edge_of_the_region_is_not_called_good():
    result = locate(survey(z=(0, 500)).project)
    assert set(result.sources.status) == {"boundary"}


def test_a_surface_array_puts_events_below_it():
    grid = np.mgrid[-1500:1501:750, -1500:1501:750].reshape(2, -1).T
    made = survey(
        LayeredModel(0, 3500, 1900), receivers=wells(*grid, count=1, first=0), phases=["P"]
    )
    assert made.location_errors(locate(made.project)).distance.max() < 1e-4


def test_events_among_thin_layers_and_head_waves_are_all_found():
    model, rng = reference_model("lubocino"), np.random.default_rng(1)
    receivers = wells((0, 0), count=11, first=2615, spacing=15)
    sources = pd.DataFrame(rng.uniform([250, 0, 2800], [700, 0, 2990], (150, 3)), columns=XYZ)
    sources["source"] = sources.index
    result = locate(Project(model, receivers, synthetic_picks(model, sources, receivers)))
    assert result.sources.rms.max() < 1e-7
    assert (np.abs(result.sources.z - sources.z) < 1e-3).mean() > 0.9


def test_utm_coordinates_and_dates():
    made, shift = survey(), np.array([512_000, 6_543_000, 0])
    receivers, sources = made.project.receivers.copy(), made.sources.copy()
    receivers[XYZ], sources[XYZ] = receivers[XYZ] + shift, sources[XYZ] + shift
    epoch = pd.Timestamp("2016-11-04T06:48:00Z")
    picks = made.project.picks.assign(time=epoch + pd.to_timedelta(made.project.picks.time, "s"))
    project = Project(SHALE, receivers, picks)
    result = locate(project)
    assert SyntheticSurvey(project, SHALE, sources).location_errors(result).distance.max() < 1e-4
    np.testing.assert_allclose(
        (result.sources.t0 - epoch).dt.total_seconds(), sources.t0, atol=2e-6
    )


def test_a_start_that_favours_neither_mirror_image_settles_nothing():
    made = survey(receivers=wells((-300, -300), (350, -300)), noise=0.0002)
    result = locate(made.project.replace(sources=made.sources.assign(x=0, y=-299, z=700)))
    assert set(result.sources.status) == {"ambiguous"}
    assert set(locate(made.project.replace(sources=result.sources)).sources.status) == {"ambiguous"}


def test_azimuths_that_scatter_more_than_they_claim_widen_the_errors():
    made = survey(receivers=wells((-400, 400)), events=100, noise=0.0002, azimuth_sigma=2)
    azimuth = np.degrees(np.arctan2(made.sources.x + 400, made.sources.y - 400))
    picks = made.project.picks.merge(made.sources.assign(azimuth=azimuth)[["source", "azimuth"]])
    picks["azimuth"] += np.random.default_rng(0).normal(0, 12, len(picks))
    result = locate(made.project.replace(picks=picks))
    assert location_scores(made, result)[:, :2].std() == pytest.approx(1, abs=0.2)
    assert result.residuals.azimuth_residual.std() == pytest.approx(12, rel=0.1)
    assert "azimuths scatter" in result.warnings[0]


def test_a_shot_in_the_wrong_place_is_named():
    made = survey(shots=1, noise=0.0003)
    result = locate(made.project.replace(sources=made.project.sources.assign(z=1100)))
    assert result.sources.status[0] == "poor-fit"
    assert "(s0)" in result.warnings[0]


def test_elevations_in_place_of_depths_are_suspected():
    project = survey().project
    result = locate(project.replace(receivers=project.receivers.eval("z = -z")))
    assert any("elevations" in warning for warning in result.warnings)
