"""S1 and S2 picks where SV is the faster in one layer and SH in the other."""

import numpy as np
import pandas as pd
import pytest

import pyanray as pa

BACKGROUND = pa.LayeredModel(
    [0, 200], [3380, 4000], [1650, 2400], [0.25, 0.1], [0.05, 0.08], [0.05, 0.25], density=2500
)
AROUND = np.radians(np.arange(10, 190, 30))
ENDS = np.column_stack([380 * np.sin(AROUND), 380 * np.cos(AROUND), [0, 80] * 3])


def project(zn, zt, reading):
    truth = BACKGROUND.replace(zn=[None, zn], zt=[None, zt], fracture_strike=[None, 118])
    traced = ("P", "SV", "SH") if reading == "waves" else ("P", "S1", "S2")
    times = np.sort([pa.trace(truth, [0, 0, 400], ENDS, each).time[0] for each in traced], axis=0)
    receivers = pd.DataFrame(ENDS, columns=[*"xyz"]).assign(receiver=[*"abcdef"])
    keys = {"phase": ("P", "S1", "S2"), "source": ["s"], "receiver": receivers["receiver"]}
    picks = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    picks["time"] = times.ravel() + np.random.default_rng(0).normal(0, 5e-5, times.size)
    shots = pd.DataFrame({"source": ["s"], "x": 0.0, "y": 0.0, "z": 400.0, "kind": "shot"})
    settings = pa.FractureSettings(layers=[2], strike=118, nodes=3)
    made = pa.Project(BACKGROUND, receivers, picks, shots, fractures=settings)
    return made.replace(sigma=1e-4, arrivals="direct")


@pytest.mark.parametrize(
    ("truth", "reading", "words"),
    [((1e-12, 2e-12), "waves", "the earlier and later"), ((1e-20, 1e-20), "sheets", "ranked")],
)
def test_the_search_uses_the_reading_that_the_picks_follow(truth, reading, words):
    result = pa.search_fractures(project(*truth, reading))
    assert result.detected == (reading == "waves")
    assert result.region.contains(*truth)
    assert result.rms_unfractured < 2e-3
    (warning,) = (each for each in result.warnings if "two readings" in each)
    assert f"fit better as {words}" in warning


def test_an_inversion_for_compliances_names_the_jump():
    result = pa.invert(project(1e-12, 2e-12, "waves").replace(free=["zn", "zt"], max_iterations=1))
    assert any("two readings" in warning for warning in result.warnings)
