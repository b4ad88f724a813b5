"""Surveys of many shapes, drawn anew for each seed, on which to count what the regions hold."""

import numpy as np
import pandas as pd

import pyanray as pa
from pyanray.synthetic import synthetic_picks
from support.surveys import SHALE, THREE_WELLS, XYZ, wells

NEAR = [-150, -100, 620], [150, 200, 850]
# All round the well, as the prior has them: events at one azimuth would miss together.
AROUND = [-700, -800, 400], [300, 200, 900]


def straight_well(head, step):
    points = np.array(head) + np.outer(np.arange(10), step)
    return pd.DataFrame(points, columns=XYZ).assign(receiver=[f"r{i}" for i in range(10)])


SURFACE = wells(*np.mgrid[-900:901:450, -900:901:450].reshape(2, -1).T, count=1, first=0)
TWO_WELLS = wells((-300, -300), (350, -300))
SURVEYS = {
    "P at the surface": {"receivers": SURFACE, "phases": ["P"], "free": ["epsilon", "delta"]},
    "P in three wells": {"phases": ["P"], "free": ["epsilon", "delta"]},
    "one well": {"receivers": wells((-400, 400)), "azimuth_noise": 8},
    "two wells": {"receivers": TWO_WELLS},
    "two wells and a side": {"receivers": TWO_WELLS, "side": 0},
    "horizontal well": {"receivers": straight_well([-200, -300, 450], (40, 0, 0)), "box": AROUND},
    "slanted well": {"receivers": straight_well([-200, -300, 450], (20, 5, 35)), "box": AROUND},
    "huber": {"loss": "huber"},
    "cauchy": {"loss": "cauchy"},
    "huber with outliers": {"loss": "huber", "outliers": 0.07},
    "cauchy with outliers": {"loss": "cauchy", "outliers": 0.07},
}


def drawn(
    seed, events, receivers=THREE_WELLS, phases=("P", "SV", "SH"), box=NEAR, shots=4,
    azimuth_noise=None, outliers=0.0, **settings,
):  # fmt: skip
    """A project in the true model with 1 ms of noise, and its sources' true positions."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(*box, (shots + events, 3))
    sources = pd.DataFrame(truth, columns=XYZ).assign(source=[f"s{i}" for i in range(len(truth))])
    picks = synthetic_picks(SHALE, sources, receivers, phases, 0.001, int(rng.integers(2**31)))
    picks["time"] += (rng.random(len(picks)) < outliers) * rng.uniform(-0.05, 0.05, len(picks))
    if azimuth_noise:
        way = sources.set_index("source").loc[picks.source, ["x", "y"]].to_numpy()
        way = way - receivers.set_index("receiver").loc[picks.receiver, ["x", "y"]].to_numpy()
        azimuth = np.degrees(np.arctan2(*way.T)) + rng.normal(0, azimuth_noise, len(picks))
        picks["azimuth"] = np.where(picks.phase == "P", azimuth % 360, np.nan)
        settings["azimuth_sigma"] = azimuth_noise
    project = pa.Project(SHALE, receivers, picks, sources[:shots].assign(kind="shot"))
    return project.replace(**settings), truth


def share_held(solve, survey, seeds, events, **changes):
    """Of the events' truths, by their 90% regions."""
    held = []
    for seed in seeds:
        project, truth = drawn(seed, events, **SURVEYS[survey] | changes)
        result = solve(project)
        held += list(result.contains(truth)[result.sources.kind == "event"])
    return float(np.mean(held))
