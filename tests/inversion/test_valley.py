"""Events among thin layers, under a surface array: the misfit's valley has dents."""

import numpy as np
import pandas as pd

import pyanray as pa

START = pa.LayeredModel(
    top=[0, 900, 1850, 1960, 2080],
    vp0=[2900, 3700, 4300, 3800, 4900],
    vs0=[1500, 2050, 2500, 2200, 2750],
)
TRUTH = START.replace(epsilon=0.15, delta=0.06)
EVENTS = pd.DataFrame(
    np.random.default_rng(1).uniform([230, 130, 1910], [470, 370, 2090], (8, 3)), columns=[*"xyz"]
).assign(source=[*"ABCDEFGH"])


def project(seed):
    line = np.linspace(-1500, 2000, 5)
    receivers = pd.DataFrame([(x, y, 0.0) for x in line for y in line], columns=[*"xyz"])
    receivers["receiver"] = [f"R{i}" for i in receivers.index]
    picks = pa.synthetic.synthetic_picks(TRUTH, EVENTS, receivers, ["P"], 0.002, seed)
    return pa.Project(START, receivers, picks, EVENTS.assign(z=2000)).replace(
        sigma=0.002, free=[], shared=["epsilon", "delta"]
    )


def assert_within_two_sigmas(result):
    found = result.parameters.groupby("parameter").first().loc[["epsilon", "delta"]]
    assert (abs(found["value"] - [0.15, 0.06]) < 2 * found["sigma"]).all()
    assert (abs(result.sources["z"] - EVENTS["z"]) < 2 * result.sources["sigma_z"]).all()


def test_an_event_on_an_interface_does_not_end_the_descent():
    result = pa.invert_buried_array(project(2), depth_range=152.4)
    assert ((result.residuals["residual"] / 0.002) ** 2).sum() < 176.5  # the dent has 178.6
    assert_within_two_sigmas(result)


def test_errors_reach_beyond_a_dent_that_is_the_lowest_point():
    result = pa.invert(project(10))  # the linearised errors put the truth four sigmas away
    assert_within_two_sigmas(result)
    assert any("near an interface" in text for text in result.warnings)


def test_a_pick_that_says_nothing_changes_no_error_and_no_finding():
    plain = project(10)
    vague = pa.synthetic.synthetic_picks(TRUTH, EVENTS[:1], plain.receivers[:1], ["SH"], 0)
    picks = pd.concat([plain.picks, vague.assign(sigma=1.0)], ignore_index=True)
    before, after = pa.invert(plain), pa.invert(plain.replace(picks=picks))
    assert_within_two_sigmas(after)
    np.testing.assert_allclose(after.sources["sigma_z"], before.sources["sigma_z"], rtol=0.05)
    codes = [[warning.code for warning in result.warnings] for result in (before, after)]
    assert codes[0] == codes[1]
    assert {"nonlinear-errors", "one-wave"} < set(codes[1])
