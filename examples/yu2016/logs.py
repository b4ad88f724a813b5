"""Figure 4.1: moduli along a log. His Horn River log is not public, so this is another well's."""

import os
from pathlib import Path

from matplotlib.figure import Figure

import pyanray as pa

DATA = os.environ.get("PYANRAY_DATA")
PUBLIC_LOG = Path(DATA, "data", "well-logs", "P-129_Kennetcook2.las") if DATA else None

TOPS = [285, 580, 700, 805, 1330, 1870]  # where the log changes; they are not formation picks
TRACKS = ("vp", "vs", "density", "young", "poisson", "brittleness")


def figure_4_1(las: Path) -> Figure:
    log = pa.io.read_log(las)
    model = pa.model_from_log(log, TOPS, gradients=True).model
    figure = Figure((12, 7), layout="constrained")
    for ax, track in zip(figure.subplots(1, len(TRACKS), sharey=True), TRACKS, strict=True):
        pa.plot.well_log(log, track, ax, model=model).label_outer()
    labels = ["log", "Backus average, in layers of our choice"]
    lines = figure.axes[0].get_legend_handles_labels()[0]
    figure.legend(lines, labels, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle("Kennetcook #2, Nova Scotia (not Yu's Horn River well)")
    return figure
