"""Figures 50 and 52: fractures from splitting, on a synthetic survey with his rays' coverage."""

from dataclasses import replace
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from pyanray import Thomsen
from pyanray.elastic import Fractures, add_fractures
from pyanray.inversion import invert_splitting, predict_splitting
from pyanray.plot import hemisphere_fit, splitting_misfit

# The fabrics of Table 10. The last, with the fractures that he found in it, is our truth.
ROCK = Thomsen(4241, 2423, epsilon=0.15, delta=0.02, gamma=0.27, density=2600)
FABRICS = {
    "surface seismic": replace(ROCK, epsilon=0.17, delta=0.11, gamma=0.15),
    "well log": replace(ROCK, epsilon=0.14, delta=0.02, gamma=0.14),
    "microseismic": ROCK,
}
STRIKE, CRACK_DENSITY = 102, 0.10
AZIMUTHS, INCLINATIONS = (115, 150), (35, 70)  # his spans; the bearing is our choice


def survey(count=561, seed=0):
    """With noise of 10 degrees, and of 1.5 in percent anisotropy."""
    rng = np.random.default_rng(seed)
    medium = add_fractures(ROCK, Fractures.from_crack_density(CRACK_DENSITY, ROCK, STRIKE))
    rays = rng.uniform(*AZIMUTHS, count), rng.uniform(*INCLINATIONS, count)
    table = predict_splitting(medium, *rays).drop(columns="fast")
    table["psi"] += rng.normal(0, 10, count)
    table["anisotropy"] = abs(table["anisotropy"] + rng.normal(0, 1.5, count))
    return table


def dry_ratio(rock):
    """His cracks are dry, which fixes ZN/ZT."""
    cracks = Fractures.from_crack_density(CRACK_DENSITY, rock)
    return cracks.zn / cracks.zh


@cache
def inversion(fabric, count):
    rock = FABRICS[fabric]
    return invert_splitting(survey(count), rock, fixed={"zn_zt": dry_ratio(rock)})


def with_free_fabric(count=561):
    """As in section 5.2.1."""
    return invert_splitting(survey(count), ROCK, free=["gamma", "delta", "epsilon"])


def title(fabric, result):
    return f"{fabric}: strike {result.strike:.0f}°, density {result.crack_density:.2f}"


def figure_50(count=561, fabrics=tuple(FABRICS)) -> Figure:
    figure = Figure((10, 4.2 * len(fabrics)), layout="constrained")
    axes = figure.subplots(len(fabrics), 2, squeeze=False)
    for (whole, close), fabric in zip(axes, fabrics, strict=True):
        result = inversion(fabric, count)
        hemisphere_fit(result, whole, smooth=10, most=25, colorbar=False)
        whole.set_title(title(fabric, result))
        whole.plot([12, 68, 68, 12, 12], [-66, -66, -10, -10, -66], color="#d55e00")
        hemisphere_fit(result, close, most=25, spacing=3).set(xlim=(12, 68), ylim=(-66, -10))
    figure.suptitle("Synthetic splitting (white-edged; in 10° bins at left), and each best model")
    return figure


def figure_52(count=561, fabrics=tuple(FABRICS)) -> Figure:
    figure = Figure((4.6 * len(fabrics), 4.2), layout="constrained")
    for ax, fabric in zip(figure.subplots(1, len(fabrics), squeeze=False)[0], fabrics, strict=True):
        result = inversion(fabric, count)
        splitting_misfit(result, ax).set_title(title(fabric, result), size="medium")
        ax.plot(STRIKE, CRACK_DENSITY, "o", mfc="none", mec="#e69f00", ms=11, label="truth")
    ax.legend(loc="upper right", fontsize="small")
    figure.suptitle("Synthetic splitting: the models that were searched")
    return figure
