"""Synthetic tables of splitting, and a count of how often the 95% intervals hold the truth.

python tests/support/splitting_surveys.py SEEDS ROWS [CASE ...]
"""

import sys

import numpy as np
import pandas as pd

from pyanray import Thomsen
from pyanray.elastic import add_fractures
from pyanray.inversion.splitting import crack_set, invert_splitting, predict_splitting

SHALE = Thomsen(3600, 2000, epsilon=0.25, delta=0.1, gamma=0.3, density=2500)
GRANITE = Thomsen(5200, 3000, density=2700)

# The rock, what is free of its fabric, and the keywords of `survey`.
CASES = {
    "shale": (SHALE, (), {}),
    "outliers": (SHALE, ("gamma", "delta"), {"outliers": 0.15}),
    "granite": (GRANITE, (), {"outliers": 0.15}),
    "singular": (SHALE, ("gamma",), {"dips": (35, 65)}),
    "quiet": (SHALE, ("gamma", "delta"), {"noise": 0.2}),
}


def survey(
    rock, *sets, count=150, seed=0, noise=1.0, outliers=0.0, azimuths=(0, 360), dips=(0, 90)
):
    """Each set is (crack density, ZN/ZT, strike). The noise is 5 degrees and 0.5 in percent."""
    rng = np.random.default_rng(seed)
    medium = add_fractures(rock, *(crack_set(rock, *each) for each in sets))
    rays = rng.uniform(*azimuths, count), rng.uniform(*dips, count)
    table = predict_splitting(medium, *rays).drop(columns="fast")
    flips, skips = rng.random((2, count)) < outliers
    table["psi"] += rng.normal(0, 5 * noise, count) + 90 * flips
    table["anisotropy"] = abs(table["anisotropy"] + rng.normal(0, noise / 2, count) + 6 * skips)
    return table


def trial(case, count, seed):
    """The error of each free parameter, and whether its interval holds the truth."""
    rock, free, keywords = CASES[case]
    drawn = np.random.default_rng([seed, 1]).uniform([0.03, 0.2, 0], [0.1, 1.2, 180])
    truth = vars(rock) | dict(zip(("crack_density", "zn_zt", "strike"), drawn, strict=True))
    table = survey(rock, drawn, count=count, seed=seed, **keywords)
    found = invert_splitting(table, rock, free=free, seed=seed).parameters.dropna()
    error = (found["value"] - found.index.map(truth) + 90) % 180 - 90
    holds = (found["value"] - error).between(found["lower"], found["upper"])
    width = found["upper"] - found["lower"]
    return pd.DataFrame({"case": case, "holds": holds, "error": abs(error), "width": width})


if __name__ == "__main__":
    seeds, count, cases = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or CASES
    trials = [trial(case, count, seed) for case in cases for seed in range(seeds)]
    groups = pd.concat(trials).groupby(["case", "parameter"])
    print(groups.agg({"holds": "mean", "error": ["median", "max"], "width": "median"}).round(4))
