from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2
from support.media import reference_model
from support.surveys import SHALE, THREE_WELLS, XYZ, location_scores, survey, wells

import pyanray as pa
from pyanray import InputError, locate
from pyanray.synthetic import SyntheticSurvey, synthetic_picks

ONE_WELL, TWO_WELLS = wells((-400, 400)), wells((-300, -300), (350, -300))


def with_azimuths(made, sigma, flips=0.0, **settings):
    """Noisy ones on the P picks, of which a share point the opposite way."""
    rng, picks = np.random.default_rng(1), made.project.picks
    source = made.sources.set_index("source").loc[picks.source, ["x", "y"]].to_numpy()
    receiver = made.project.receivers.set_index("receiver").loc[picks.receiver, ["x", "y"]]
    azimuth = np.degrees(np.arctan2(*(source - receiver.to_numpy()).T))
    azimuth += rng.normal(0, sigma, len(picks)) + 180 * (rng.random(len(picks)) < flips)
    picks = picks.assign(azimuth=np.where(picks.phase == "P", azimuth % 360, np.nan))
    return replace(made, project=made.project.replace(picks=picks, azimuth_sigma=sigma, **settings))


def thin_layers(events, noise):
    model, rng = reference_model("lubocino"), np.random.default_rng(1)
    receivers = wells((0, 0), count=11, first=2615, spacing=15)
    sources = pd.DataFrame(
        rng.uniform([250, -100, 2860], [700, 100, 2960], (events, 3)), columns=XYZ
    )
    sources["source"] = [f"s{i}" for i in range(events)]
    picks = synthetic_picks(model, sources, receivers, noise=noise)
    return SyntheticSurvey(pa.Project(model, receivers, picks).replace(sigma=noise), model, sources)


SURVEYS = {
    "two wells": lambda: survey(receivers=TWO_WELLS, events=1000, noise=0.001),
    "two wells and a side": lambda: survey(receivers=TWO_WELLS, events=1000, noise=0.001, side=0),
    "one well": lambda: with_azimuths(survey(receivers=ONE_WELL, events=1000, noise=0.001), 15),
    "one well, flipped azimuths": lambda: with_azimuths(
        survey(receivers=ONE_WELL, events=1000, noise=0.001), 10, flips=0.5, side=[0, 0]
    ),
    "one well over thin layers": lambda: with_azimuths(thin_layers(1000, 0.001), 10),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SURVEYS)
def test_ninety_per_cent_regions_hold_the_truth_that_often(name):
    made = SURVEYS[name]()
    share = locate(made.project).contains(made.sources[XYZ]).mean()
    assert 0.87 <= share <= 0.93


def test_a_well_located_event_has_the_ellipsoid_of_its_covariance():
    row = locate(survey(noise=0.0005, confidence=0.68).project).sources.iloc[0]
    covariance = np.array([[row["cov_" + "".join(sorted(a + b))] for a in XYZ] for b in XYZ])
    assert np.sqrt(np.diag(covariance)) == pytest.approx(
        row[["sigma_x", "sigma_y", "sigma_z"]].tolist()
    )
    for axis in ("axis1", "axis2", "axis3"):
        azimuth, plunge = np.radians([row[f"{axis}_azimuth"], row[f"{axis}_plunge"]])
        tip = row[axis] * np.append(
            np.cos(plunge) * np.array([np.sin(azimuth), np.cos(azimuth)]), np.sin(plunge)
        )
        assert tip @ np.linalg.solve(covariance, tip) == pytest.approx(chi2.ppf(0.68, 3))
    assert row.axis1 >= row.axis2 >= row.axis3


def test_moments_equal_those_of_the_density_on_a_fine_grid():
    """Among thin layers most densities are far from Gaussian."""
    made = with_azimuths(thin_layers(10, 0.002), 10)
    result = locate(made.project)
    assert (np.abs(result.sources.mean_z - result.sources.z) > 0.3 * result.sources.sigma_z).any()
    for row in result.sources.query("modes == 1").head(6).itertuples():
        mean, sigma = np.array(
            [[row.mean_x, row.mean_y, row.mean_z], [row.sigma_x, row.sigma_y, row.sigma_z]]
        )
        axes = mean[:, None] + sigma[:, None] * np.linspace(-4.5, 4.5, 31)
        density = result.density(row.source, *axes)
        for axis, nodes in enumerate(axes):
            marginal = np.moveaxis(density, axis, 0).sum(axis=(1, 2))
            assert marginal @ nodes == pytest.approx(mean[axis], abs=0.2 * sigma[axis])
            assert np.sqrt(np.cov(nodes, aweights=marginal, ddof=0)) == pytest.approx(
                sigma[axis], rel=0.15
            )


def test_mirror_images_are_reported_as_two_modes():
    made = survey(receivers=TWO_WELLS, noise=0.0002)
    result = locate(made.project)
    assert set(result.sources.modes) == {2}
    assert result.modes["mode"].tolist() == [1, 2] * 8
    np.testing.assert_allclose(result.modes.probability, 0.5, atol=0.05)
    np.testing.assert_allclose(result.modes.groupby("source").y.mean(), -300, atol=0.2)


def test_a_stated_side_settles_azimuths_that_may_be_flipped():
    made = survey(receivers=ONE_WELL, noise=0.0003)
    assert "opposite" in " ".join(locate(with_azimuths(made, 3, flips=0.3).project).warnings)
    unsettled = locate(with_azimuths(made, 3, flips=0.5, ambiguous_azimuths=True).project)
    assert set(unsettled.sources.status) == {"ambiguous"}
    np.testing.assert_allclose(unsettled.modes.groupby("source").x.mean(), -400, atol=1)

    settled = locate(with_azimuths(made, 3, flips=0.5, side=120, side_probability=0.98).project)
    assert set(settled.sources.status) == {"ok"}
    assert made.location_errors(settled).distance.max() < 35
    np.testing.assert_allclose(settled.sources.probability, 0.98, atol=0.003)


def test_the_models_covariance_widens_errors_as_drawing_models_does(tmp_path):
    made = survey(events=3, sigma=1e-5, free=[], shared=["epsilon", "delta"])
    parameters, covariance = made.project.parameters(), 1e-5 * np.array([[4, 1], [1, 2]])
    table = pd.DataFrame(covariance, index=parameters.labels, columns=parameters.labels)
    file = pa.io.write_project(made.project.replace(covariance=table), tmp_path)
    widened = locate(pa.read_project(file)).sources

    moves = []
    for change in np.linalg.cholesky(covariance).T:
        model = SHALE.replace(epsilon=SHALE.epsilon + change[0], delta=SHALE.delta + change[1])
        moves.append(locate(made.project.replace(model=model)).sources[XYZ] - made.sources[XYZ])
    expected = np.sqrt(sum(move**2 for move in moves))
    np.testing.assert_allclose(
        widened[["sigma_x", "sigma_y", "sigma_z"]], expected, rtol=0.05, atol=0.01
    )
    with pytest.raises(InputError, match="that made it"):
        made.project.replace(covariance=table, shared=["gamma"])


def test_summed_densities_hold_every_event_by_its_weight():
    made = survey(events=4, noise=0.001)
    sources = made.sources[["source"]].assign(
        magnitude=[-2, -1, -1.5, None], moment=[None] * 3 + [10**9.1]
    )
    result = locate(made.project.replace(sources=sources))
    edges = {"x": np.linspace(-200, 200, 801), "z": [0, 2000]}
    assert result.summed_density(**edges).sum() == pytest.approx(4)
    assert result.summed_density("magnitude", **edges).sum() == pytest.approx(1 + 2 + 1.5 + 3)
    by_moment = result.summed_density("moment", **edges)[:, 0]
    moments = 10 ** (9.1 + 1.5 * np.array([-2, -1, -1.5, 0]))
    assert by_moment.sum() == pytest.approx(moments.sum())
    middles = edges["x"][1:] - 0.25
    assert by_moment @ middles / by_moment.sum() == pytest.approx(
        np.average(result.sources.mean_x, weights=moments), abs=0.05
    )
    with pytest.raises(InputError, match="need a magnitude or a moment"):
        locate(made.project).summed_density("moment", **edges)


def test_without_azimuths_a_density_is_a_ring():
    made = survey(receivers=ONE_WELL, events=1, noise=0.0005)
    result = locate(made.project)
    quadrants = result.summed_density(x=[-2000, -400, 2000], y=[-2000, 400, 2000])
    np.testing.assert_allclose(quadrants, 0.25, atol=0.01)
    (row,) = result.sources.itertuples()
    within = result.summed_density(offset=row.offset + row.sigma_offset * np.array([-1, 1]))
    assert within == pytest.approx(0.683, abs=0.03)


@pytest.mark.parametrize("receivers", [THREE_WELLS, TWO_WELLS, ONE_WELL], ids=len)
def test_shots_located_as_if_unknown_show_a_wrong_model(receivers):
    made = survey(receivers=receivers, shots=3, events=1)
    assert locate(made.project).shots.distance.max() < 0.01
    shots = locate(made.project.replace(model=SHALE.replace(epsilon=0, gamma=0))).shots
    assert shots.distance.min() > 5
    assert "Shots located as if unknown" in pa.plot.report(locate(made.project))


def test_thinning_the_search_loses_no_event_of_a_large_array():
    receivers = wells((-300, -200), (350, -150), (20, 400), count=30, spacing=12)
    made = survey(receivers=receivers, events=150, noise=0.001)
    picks = made.project.picks.sample(frac=0.6, random_state=0)
    assert location_scores(made, locate(made.project.replace(picks=picks))).std() == pytest.approx(
        1, abs=0.1
    )
