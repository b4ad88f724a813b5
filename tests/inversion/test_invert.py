import numpy as np
import pytest
from scipy.optimize import least_squares
from support.media import FORT_SIMPSON, half_space
from support.surveys import SHALE, THREE_WELLS, XYZ, location_scores, survey, wells

from pyanray import InputError, LayeredModel, invert, locate, trace
from pyanray._estimation import line_search
from pyanray.synthetic import horn_river

ISOTROPIC = SHALE.replace(epsilon=0, delta=0, gamma=0)
EVERYTHING = ["vp0", "vs0", "epsilon", "delta", "gamma"]


def assert_recovers(made):
    result = invert(made.project)
    errors = made.parameter_errors(result)
    assert result.converged
    assert (errors.error.abs() < 1e-6 * errors.truth.abs().clip(lower=1)).all()
    assert made.location_errors(result).distance.max() < 1e-4
    return result


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"scheme": "alternating"},
        {"t0": "p-only"},
        {"t0": "per-phase"},
        {"t0": "first-pick"},
        {"loss": "cauchy"},
        {"free": EVERYTHING},
    ],
    ids=str,
)
def test_the_demo_without_noise_gives_the_truth(settings):
    made = horn_river(noise=0)
    result = assert_recovers(type(made)(made.project.replace(**settings), made.model, made.sources))
    shots = result.sources.kind == "shot"
    np.testing.assert_array_equal(result.sources.loc[shots, XYZ], made.sources.loc[shots, XYZ])


@pytest.mark.slow
def test_the_demo_over_20_seeds_has_errors_that_agree_with_its_sigmas():
    of_model, of_events = [], []
    for seed in range(20):
        made = horn_river(seed)
        result = invert(made.project)
        assert result.converged
        errors = made.parameter_errors(result)
        of_model.append(errors.error / errors.sigma)
        of_events.append(location_scores(made, result))
    for scores in (np.array(of_model), np.array(of_events)):
        assert np.sqrt((scores**2).mean()) == pytest.approx(1, abs=0.15)
        assert (np.abs(scores) < 2).mean() == pytest.approx(0.954, abs=0.03)
        assert (np.abs(scores) < 3).mean() > 0.99


@pytest.mark.parametrize("t0", ["p-only", "first-pick"])
def test_sigmas_allow_for_the_noise_that_t0_passes_on(t0):
    """The linear response to each pick, summed in squares, is the true covariance."""
    few = wells((-300, -200), (350, -150), (20, 400), count=2, first=500, spacing=250)
    made = survey(
        SHALE.replace(epsilon=0.2, gamma=0.2),
        receivers=few,
        shots=1,
        events=1,
        t0=t0,
        free=[],
        shared=["epsilon", "gamma"],
    )
    project = made.project.replace(sources=made.sources.drop(columns="t0"))
    result, responses = invert(project), []
    for row in project.picks.index:
        picks = project.picks.copy()
        picks.loc[row, "time"] += 5e-7
        other = invert(project.replace(picks=picks))
        responses.append([*other.parameters.value, *other.sources.loc[1, XYZ]])
    spread = np.linalg.norm(
        np.array(responses) - [*result.parameters.value, *result.sources.loc[1, XYZ]], axis=0
    )
    stated = [*result.parameters.sigma, *result.sources.loc[1, ["sigma_x", "sigma_y", "sigma_z"]]]
    np.testing.assert_allclose(stated, 1000 * spread, rtol=0.02)


def test_the_reduced_solution_and_covariance_equal_those_of_a_general_solver():
    made = survey(start=ISOTROPIC, shots=1, events=3, noise=1e-4, sigma=2e-4)
    result, parameters = invert(made.project), made.project.parameters()
    observed = made.project.picks.time.to_numpy().reshape(4, -1, 3)

    def residuals(x):
        model = parameters.apply(SHALE, x[:6])
        sources = np.vstack([made.sources.loc[0, XYZ].astype(float), x[6:15].reshape(3, 3)])
        times = np.stack(
            [trace(model, sources, THREE_WELLS[XYZ], w).time for w in ("P", "SV", "SH")], -1
        )
        return (observed - times - x[15:, None, None]).ravel() / 2e-4

    truth = np.r_[
        parameters.values(SHALE), made.sources[XYZ][1:].to_numpy().ravel(), made.sources.t0
    ]
    general = least_squares(residuals, truth, "3-point", x_scale="jac", xtol=1e-14)
    covariance = np.linalg.inv(general.jac.T @ general.jac)
    sigma = np.sqrt(np.diag(covariance))
    assert (np.abs(result.parameters.value - general.x[:6]) < 0.02 * sigma[:6]).all()
    np.testing.assert_allclose(result.covariance, covariance[:6, :6], rtol=0.01, atol=1e-10)
    np.testing.assert_allclose(
        result.sources.filter(like="sigma")[1:].to_numpy().ravel(), sigma[6:15], rtol=0.01
    )
    np.testing.assert_allclose(result.resolution, np.eye(6), atol=1e-3)


def test_both_schemes_reach_the_same_minimum():
    project = survey(start=ISOTROPIC, shots=2, noise=5e-4).project
    joint, alternating = (invert(project.replace(scheme=s)) for s in ("joint", "alternating"))
    assert alternating.converged
    assert (
        np.abs(joint.parameters.value - alternating.parameters.value) < 0.1 * joint.parameters.sigma
    ).all()


def test_it_crosses_sv_cusps_from_an_isotropic_start():
    model = half_space(FORT_SIMPSON)
    made = survey(
        model,
        model.replace(epsilon=0, delta=0, gamma=0),
        wells((-300, -200), (350, -150), (20, 400), first=200),
        shots=2,
    )
    branches = trace(model, made.sources[XYZ], made.project.receivers[XYZ], "SV", arrivals="all")
    assert 0.2 < (branches.kind[..., 2] != "none").mean() < 0.8
    assert_recovers(made)


def test_it_crosses_head_wave_crossovers():
    model = LayeredModel([0, 860], [3300, 5200], [1800, 2900], [0.2, 0.1], [0.1, 0], [0.25, 0.1])
    receivers = wells((-600, -400), (700, -300), (20, 800), first=480)
    made = survey(
        model,
        model.replace(epsilon=0, delta=0, gamma=0),
        receivers,
        shots=2,
        free=["epsilon", "gamma"],
    )
    made = type(made)(
        made.project.replace(model=made.project.model.replace(delta=model.delta)),
        model,
        made.sources,
    )
    assert 0.1 < (assert_recovers(made).residuals.kind == "head").mean() < 0.9


def test_gradients_and_continuity():
    model = SHALE.replace(top=[350, 800], vp0_bottom=[3900, None], epsilon_bottom=[0.1, None])
    start = model.replace(vp0=[3700, 4200], epsilon=0.15, epsilon_bottom=None)
    made = survey(model, start, shots=2, free=["vp0", "epsilon"], continuous=["epsilon"])
    result = assert_recovers(made)
    assert list(result.covariance) == [
        "vp0[1]",
        "vp0_bottom[1]",
        "vp0[2]",
        "epsilon[1]",
        "epsilon[2]",
    ]


def test_a_shared_parameter_has_one_value():
    model = SHALE.replace(delta=0.08)
    result = assert_recovers(survey(model, ISOTROPIC, shots=2, shared=["delta"]))
    assert result.model.delta[0] == result.model.delta[1]


def test_bounds_hold_and_are_reported():
    result = invert(survey(start=ISOTROPIC, shots=2, bounds={"gamma": [0.12, 0.24]}).project)
    assert result.model.gamma.tolist() == [0.24, 0.12]
    assert result.converged
    assert any("A bound stops gamma[1], gamma[2]" in warning for warning in result.warnings)


def test_a_prior_combines_with_the_data_by_their_variances():
    project = survey(shots=4, events=0, free=["gamma"], layers=[1]).project
    sigma = invert(project).parameters.sigma.item()
    prior = {"gamma": {"mean": 0.25 + sigma, "sigma": sigma}}
    row = invert(project.replace(priors=prior)).parameters.iloc[0]
    assert (row.value - 0.25) / sigma == pytest.approx(0.5, abs=0.01)
    assert row.sigma == pytest.approx(sigma / 2**0.5, rel=0.01)
    assert row.resolution == pytest.approx(0.5, abs=0.01)


def test_what_the_data_cannot_see_stays_put_and_is_named():
    start = ISOTROPIC.replace(gamma=0.07)
    result = invert(survey(start=start, shots=2, noise=5e-4, phases=["P", "SV"]).project)
    gamma = result.parameters[result.parameters.parameter == "gamma"]
    assert (
        gamma[["value", "sigma", "status"]].to_numpy().tolist()
        == [[0.07, np.inf, "unconstrained"]] * 2
    )
    assert "do not constrain gamma[1], gamma[2]" in result.warnings[0]


def test_picks_that_call_for_an_impossible_medium_end_in_a_warning():
    truth = SHALE.replace(epsilon=[0.5, 0.1], gamma=[1.05, 0.1])  # stable only with that epsilon
    result = invert(
        survey(truth, ISOTROPIC, shots=4, events=0, phases=["SH"], free=["gamma"]).project
    )
    assert result.parameters.status[0] == "unstable"
    assert result.rms_final < result.rms_initial
    assert any("edge of the media that can exist" in warning for warning in result.warnings)


def test_the_step_search_backs_away_from_impossible_trials_and_finds_a_parabolas_vertex():
    def cost_of(length):
        return (length - 0.1) ** 2 if length < 0.5 else np.inf

    length, _ = line_search(lambda length: length, cost_of, cost=0.01, slope=-0.2)
    assert length == pytest.approx(0.1)


def test_station_terms_are_recovered_and_can_be_used_to_locate():
    made = survey(start=ISOTROPIC, shots=3, events=20, noise=1e-4)
    keys = made.project.picks[["receiver", "phase"]].drop_duplicates()
    keys["delay"] = np.random.default_rng(3).normal(0, 0.002, len(keys))
    picks = made.project.picks.merge(keys, how="left").eval("time = time + delay")
    project = made.project.replace(picks=picks, station_sigma=0.002)

    without = invert(project)
    assert any("station_terms = true" in warning for warning in without.warnings)
    assert (made.parameter_errors(without).eval("abs(error) / sigma") < 3).all()

    result = invert(project.replace(station_terms=True))
    assert result.rms_final < 1e-4
    assert (result.station_terms.merge(keys).eval("abs(term - delay) / sigma") < 3.5).all()
    again = locate(project.replace(model=result.model, station_terms=result.station_terms))
    np.testing.assert_allclose(again.sources[XYZ], result.sources[XYZ], atol=0.01)


def test_one_vertical_well_still_gives_the_model():
    made = survey(start=ISOTROPIC, receivers=wells((-400, 400), count=14), shots=2)
    result = invert(made.project)
    assert made.parameter_errors(result).error.abs().max() < 1e-6
    assert result.summary["sources"] == {"no-azimuth": 8, "fixed": 2}


def test_events_can_be_held():
    made = survey(start=ISOTROPIC, relocate=False)
    result = invert(made.project.replace(sources=made.sources))
    assert set(result.sources.status) == {"fixed"}
    assert made.parameter_errors(result).error.abs().max() < 1e-6


def test_running_out_of_iterations_is_said():
    result = invert(survey(start=ISOTROPIC, shots=2, max_iterations=1).project)
    assert (result.converged, result.iterations) == (False, 1)
    assert "did not converge" in result.warnings[0]


def test_fewer_picks_than_unknowns_is_an_error():
    project = survey(events=2).project
    with pytest.raises(InputError, match="too few picks: 12 cannot fix 6 model parameters"):
        invert(project.replace(picks=project.picks.iloc[::15]))


def test_good_starts_are_not_lost_to_a_wrong_starting_model():
    truth = LayeredModel([0, 500, 740], [2800, 3500, 4600], [1500, 1900, 2600], 0.15, 0.06)
    grid = np.mgrid[-900:901:300, -900:901:300].reshape(2, -1).T
    made = survey(
        truth, truth.replace(epsilon=0.08, delta=0.03), wells(*grid, count=1, first=0), events=12,
        noise=5e-4, phases=["P"], free=[], shared=["epsilon", "delta"], depth_sigma=30,
    )  # fmt: skip
    result = invert(made.project.replace(sources=made.sources.drop(columns="t0")))
    assert result.rms_final < 5e-4
    assert (made.parameter_errors(result).eval("abs(error) / sigma") < 3).all()
