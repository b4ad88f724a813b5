"""Figure 4: splitting on the upper hemisphere, in a synthetic survey of the Fort Simpson shale."""

import numpy as np
from matplotlib.figure import Figure

from pyanray import Thomsen
from pyanray.elastic import add_fractures
from pyanray.inversion import crack_set, predict_splitting
from pyanray.plot import hemisphere

SHALE = Thomsen(3380, 1650, epsilon=0.33, delta=0.01, gamma=0.46, density=2600)  # Table 1, revised
CRACKS = crack_set(SHALE, 0.04, 0.7, strike=45)  # their strike; the rest is our choice
ARRAYS = np.array([(-350, 150), (0, -100), (400, 200)])  # east and north; also our choice


def survey(count, seed=0):
    """Rays from events in the reservoir up to three arrays of 32 geophones, with noise."""
    rng = np.random.default_rng(seed)
    east, north = (ARRAYS[rng.integers(3, size=count)] - rng.normal(0, 350, (count, 2))).T
    rise = 12.0 * rng.integers(32, size=count) + rng.uniform(50, 200, count)
    rays = np.degrees([np.arctan2(east, north), np.arctan2(np.hypot(east, north), rise)])
    table = predict_splitting(add_fractures(SHALE, CRACKS), *rays)
    table["psi"] += rng.normal(0, 8, count)
    table["anisotropy"] *= rng.normal(1, 0.05, count)  # their error from the locations
    return table


def figure_4(count=27_000) -> Figure:
    figure = Figure((12, 5.8), layout="constrained")
    raw, smoothed = figure.subplots(1, 2)
    table = survey(count)
    hemisphere(table, raw, most=32, colorbar=False).set_title(f"(a) {count:,} measurements")
    hemisphere(table, smoothed, smooth=5, most=32).set_title("(b) averaged in bins of 5° by 5°")
    figure.suptitle("Synthetic splitting in the Fort Simpson shale, with fractures that strike NE")
    return figure
