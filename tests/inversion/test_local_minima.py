"""Misfits with several minima, or with a floor that levels off."""

import numpy as np
import pandas as pd
import pytest
from support.surveys import survey, wells

import pyanray as pa
from pyanray.synthetic import horn_river, synthetic_picks


def codes(result):
    return [finding["code"] for finding in result.summary["findings"]]


def sigmas_apart(one, other):
    apart = np.abs(one.parameters.value - other.parameters.value)
    return (apart / np.maximum(one.parameters.sigma, other.parameters.sigma)).max()


@pytest.mark.parametrize("seed", range(4))
def test_the_alternating_scheme_converges_on_the_demo_to_where_the_joint_one_does(seed):
    project = horn_river(seed).project
    joint, alternating = (pa.invert(project.replace(scheme=s)) for s in ("joint", "alternating"))
    assert joint.converged
    assert alternating.converged
    assert sigmas_apart(joint, alternating) < 0.1


def cross_well(seed):
    """Twelve isotropic layers for ground that has thinner beds and some anisotropy."""
    rng = np.random.default_rng(seed)
    speed = np.repeat(3000 + np.cumsum(rng.normal(0, 200, 12)), 4) * rng.normal(1, 0.08, 48)
    truth = pa.LayeredModel(np.arange(500, 620, 2.5), speed, speed / 2, epsilon=0.05)
    shots = pd.DataFrame({"x": 0.0, "y": 0.0, "z": np.linspace(503, 617, 20), "t0": 0.0})
    shots = shots.assign(source=shots.index, kind="shot")
    receivers = wells((200, 0), count=24, first=502, spacing=116 / 23)
    picks = synthetic_picks(truth, shots, receivers, ["P"], 3e-4, seed)
    starts = (pa.LayeredModel(np.arange(500, 620, 10), vp0, 1200) for vp0 in (2200, 4000))
    return [
        pa.Project(m, receivers, picks, shots).replace(free=["vp0"], sigma=3e-4) for m in starts
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 7, 11])  # a single descent ends 7 to 15 sigmas apart
def test_two_uniform_starts_between_wells_agree_or_say_that_they_may_not(seed):
    slow, fast = map(pa.invert, cross_well(seed))
    is_said = "local-minimum" in codes(slow) and "local-minimum" in codes(fast)
    assert sigmas_apart(slow, fast) < 2 or is_said


def test_rivals_that_remain_are_reported():
    assert "local-minimum" in codes(pa.invert(cross_well(5)[0]))


def test_a_plain_survey_has_no_rival():
    assert "local-minimum" not in codes(pa.invert(survey(shots=2, noise=5e-4).project))


def grazed(seed):
    """A fast layer lies just too deep for its head waves to come first."""
    truth = pa.LayeredModel([0, 900], [3500, 4600], [1900, 2500], [0.2, 0.02], 0.05, [0.25, 0.02])
    receivers = wells((-400, -300), (450, -250), (20, 500), count=8, first=560)
    made = survey(truth, truth.replace(epsilon=0.2, gamma=0.2), receivers, 3, 10, 1e-3, seed)
    return made, pa.invert(made.project.replace(free=["epsilon", "gamma"]))


@pytest.mark.slow
def test_a_layer_that_rays_barely_touch_is_not_called_well_known():
    widened = 0
    for seed in range(20):
        made, result = grazed(seed)
        errors = made.parameter_errors(result)
        assert (errors.error.abs() < 4 * errors.sigma).all()
        widened += "nonlinear-errors" in codes(result)
    assert widened
