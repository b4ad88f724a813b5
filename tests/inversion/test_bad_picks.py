"""A few bad picks widen the errors of their own event, and leave the rest as they were."""

import numpy as np
import pytest
from support.coverage import SURVEYS, drawn

import pyanray as pa


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("solve", [pa.locate, pa.invert])
def test_noisy_azimuths_widen_their_own_event(solve):
    project, truth = drawn(0, 20, **SURVEYS["one well"] | {"azimuth_noise": 2})
    picks = project.picks
    turn = np.random.default_rng(0).normal(0, 25, len(picks)) * (picks.source == "s9")
    noisy = project.replace(picks=picks.assign(azimuth=(picks.azimuth + turn) % 360))
    before, after = (solve(each).sources.set_index("source") for each in (project, noisy))
    growth = (after.sigma_x / before.sigma_x).dropna()
    assert after.status["s9"] == "poor-fit"
    assert growth["s9"] > 5
    assert growth.drop("s9").max() < 1.2
    assert abs(after.x["s9"] - truth[9, 0]) < 3 * after.sigma_x["s9"]


def test_a_pick_with_the_wrong_hour_is_named_and_spares_the_model():
    project, _ = drawn(1, 20, loss="huber", free=["epsilon", "gamma"])
    picks = project.picks.copy()
    picks.loc[picks.index[picks.source == "s9"][5], "time"] += 3600
    clean, late = pa.invert(project), pa.invert(project.replace(picks=picks))
    assert (abs(late.parameters.value - clean.parameters.value) < clean.parameters.sigma).all()
    assert late.sources.source[late.sources.status == "poor-fit"].tolist() == ["s9"]


@pytest.mark.parametrize(("loss", "efficiency"), [("huber", 0.95), ("cauchy", 0.76)])
def test_a_robust_loss_costs_clean_picks_only_its_efficiency(loss, efficiency):
    project, _ = drawn(2, 40, free=["epsilon", "gamma"])
    plain, robust = pa.invert(project), pa.invert(project.replace(loss=loss))
    ratio = robust.parameters.sigma / plain.parameters.sigma
    np.testing.assert_allclose(ratio, efficiency**-0.5, rtol=0.12)
    assert "nonlinear-errors" not in codes(robust)


def test_a_few_iterations_are_all_spent_on_the_whole_survey():
    project, _ = drawn(3, 200, free=["epsilon", "gamma"])
    assert len(project.picks) > 9000
    project = project.replace(model=project.model.replace(epsilon=0.15, gamma=0.18))
    full, short = pa.invert(project), pa.invert(project.replace(max_iterations=5))
    apart = abs(short.parameters.value - full.parameters.value) / full.parameters.sigma
    assert apart.max() < 0.2
