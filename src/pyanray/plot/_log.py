"""A well log against depth, with the model that was made of it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyanray.errors import check_choice
from pyanray.models import LayeredModel
from pyanray.plot._style import BLUE, GREY, LABELS, axes_or_current
from pyanray.rocks import WellLog

# For each: its label, the unit shown in SI, and the model's parameter.
_TRACKS = {
    "vp": ("$V_P$ (m/s)", 1, "vp0"),
    "vs": ("$V_S$ (m/s)", 1, "vs0"),
    "density": (LABELS["density"], 1, "density"),
    "young": ("Young's modulus (GPa)", 1e9, None),
    "poisson": ("Poisson's ratio", 1, None),
    "brittleness": ("brittleness index", 1, None),
}


def well_log(
    log: WellLog, quantity: str, ax: Axes | None = None, *, model: LayeredModel | None = None
) -> Axes:
    """`vp`, `vs`, `density`, `young`, `poisson` or `brittleness`, and a model's layers over it.

    Parameters
    ----------
    log : WellLog
        Such as `io.read_log` returns.
    quantity : str
        One of those six.
    ax : Axes, optional
        To draw on; by default the current one.
    model : LayeredModel, optional
        Its tops are drawn, and its values of that quantity where it has them.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    check_choice("quantity", quantity, _TRACKS)
    ax = axes_or_current(ax)
    label, unit, parameter = _TRACKS[quantity]
    first, last = log.depth[~np.isnan(log.vp)][[0, -1]]
    values = log.moduli().set_index("depth").loc[first:last, quantity] / unit
    ax.plot(values, values.index, color=GREY, lw=0.4, label="log")
    if values.isna().all():
        ax.text(0.5, 0.5, "not logged", transform=ax.transAxes, ha="center", color=GREY)
        ax.set_xticks([])
    if model is not None:
        first, last = min(first, model.top[0]), max(last, model.top[-1])
        for top in model.top:
            ax.axhline(top, color="0.3", lw=0.5, ls=":")
        if parameter:
            faces = np.column_stack([model.top, [*model.top[1:], last]])
            ax.plot(model.ends(parameter).ravel(), faces.ravel(), color=BLUE, label="model")
    ax.set(xlabel=label, ylabel="depth (m)", ylim=(last, first))
    return ax


def log_figure(log: WellLog, model: LayeredModel) -> Figure:
    """Every track, side by side."""
    figure = Figure((12, 7), layout="constrained")
    axes = figure.subplots(1, len(_TRACKS), sharey=True)
    for ax, quantity in zip(axes, _TRACKS, strict=True):
        well_log(log, quantity, ax, model=model).label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    place = axes[-1].get_yaxis_transform()
    for top, name in zip(model.top, model.name, strict=True):
        axes[-1].text(1.04, top, name[:30], transform=place, va="top", parse_math=False)
    return figure
