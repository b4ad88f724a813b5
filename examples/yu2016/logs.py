"""Figures 2.9, 3.2 and 4.1. His logs are not public, so these are synthetic, or another well's."""

import os
from functools import cache
from pathlib import Path

import numpy as np
from fabric import SURVEY
from layout import draw_sideways, name_layers
from matplotlib.figure import Figure
from mislocation import TRUTH as COALBED
from scipy.ndimage import gaussian_filter1d

import pyanray as pa

DATA = os.environ.get("PYANRAY_DATA")
PUBLIC_LOG = Path(DATA, "data", "well-logs", "P-129_Kennetcook2.las") if DATA else None

TOPS = [285, 580, 700, 805, 1330, 1870]  # where that log changes; they are not formation picks
TRACKS = ("vp", "vs", "density", "young", "poisson", "brittleness")


def synthetic_log(model: pa.LayeredModel, bottom: float, scatter) -> pa.rocks.WellLog:
    """The model's values, with beds about a metre thick. `scatter` is a fraction for each layer."""
    depth = np.arange(model.top[0], bottom, 0.25)
    beds = gaussian_filter1d(np.random.default_rng(1).normal(size=(4, len(depth))), 3)
    shared, *own = beds / beds.std() * np.take(scatter, model.top.searchsorted(depth, "right") - 1)
    vp = model.profile("vp0", depth) * (1 + shared + 0.3 * own[0])
    vs = model.profile("vs0", depth) * (1 + 1.2 * shared + 0.5 * own[1])
    density = model.profile("density", depth) * (1 + 0.2 * shared + 0.3 * own[2])
    return pa.rocks.WellLog(depth, vp, vs, density, despike=False)


@cache
def horn_river_log() -> pa.rocks.WellLog:
    """The Fort Simpson is the most uniform, as in section 3.2.2."""
    return synthetic_log(SURVEY.model, 1900, [0.012, 0.035, 0.035, 0.03, 0.03])


def draw_tracks(axes, log, tracks, model, label="Backus average") -> None:
    for ax, track in zip(axes, tracks, strict=True):
        pa.plot.well_log(log, track, ax, model=model).label_outer()
        ax.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    lines = axes[0].get_legend_handles_labels()[0]
    ax.figure.legend(lines, ["log", label], loc="outside lower center", ncols=2, frameon=False)


def figure_2_9() -> Figure:
    figure = Figure((6, 5.6), layout="constrained")
    log = synthetic_log(COALBED.replace(density=2300), 700, [0.02] * 3)
    axes = figure.subplots(1, 2, sharey=True)
    draw_tracks(axes, log, TRACKS[:2], COALBED, "model of Figures 2.10 to 2.12")
    figure.suptitle("Vertical velocities of the coal measures (synthetic log)")
    return figure


def figure_3_2() -> Figure:
    figure = Figure((10, 5.6), layout="constrained")
    *axes, ratio, side = figure.subplots(1, 5, sharey=True)
    log = horn_river_log()
    draw_tracks(axes, log, TRACKS[:3], pa.model_from_log(log, SURVEY.model.top).model)
    ratio.plot(log.vp / log.vs, log.depth, color="0.5", lw=0.4)
    ratio.set_xlabel("$V_P/V_S$")
    draw_sideways(side, SURVEY)
    figure.suptitle("Logs of the Horn River shales, beside the survey (synthetic log and survey)")
    return figure


def moduli_figure(log, tops, title: str, **options) -> Figure:
    figure = Figure((12, 6), layout="constrained")
    model = pa.model_from_log(log, tops, **options).model
    draw_tracks(figure.subplots(1, len(TRACKS), sharey=True), log, TRACKS, model)
    figure.suptitle(title)
    return figure


def figure_4_1() -> Figure:
    title = "The quartz-rich reservoir is more brittle than the shales around it (synthetic log)"
    figure = moduli_figure(horn_river_log(), SURVEY.model.top, title)
    name_layers(figure.axes[-1], SURVEY.model)
    return figure


def kennetcook(las: Path) -> Figure:
    """Figure 4.1 for a real well."""
    title = "Kennetcook #2, Nova Scotia (not Yu's Horn River well), in layers of our choice"
    return moduli_figure(pa.io.read_log(las), TOPS, title, gradients=True)
