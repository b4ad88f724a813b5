"""A search for fractures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.inversion import ONE_UNKNOWN, TWO_UNKNOWNS, FractureResult
from pyanray.models import LayeredModel, Parameters
from pyanray.plot._style import BLUE, GREY, LABELS, VERMILION, axes_or_current

_RATIOS = (0.03, 0.1, 0.3, 1, 3, 10, 30)
_FINE = 300  # points along each side, for the region's outline


def compliance_grid(
    result: FractureResult, ax: Axes | None = None, *, truth: LayeredModel | None = None
) -> Axes:
    """The misfit of each cell, under lines of ZN/ZT and the 95% region (Yu Figure 4.8).

    Parameters
    ----------
    result : FractureResult
        Such as `search_fractures` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    truth : LayeredModel, optional
        The true model of a synthetic survey, to draw too.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = axes_or_current(ax)
    rms = 1000 * result.grid.pivot(index="zn", columns="zt", values="rms")
    zn, zt = _edges(rms.index.to_numpy()), _edges(rms.columns.to_numpy())
    image = ax.pcolormesh(zt, zn, rms.to_numpy(), cmap="YlGnBu", norm=PowerNorm(0.5))
    ax.figure.colorbar(image, ax=ax, label="RMS residual (ms)")
    for ratio in _RATIOS:
        ax.plot(zt, ratio * zt, color=GREY, lw=0.6)
        start = 1.15 * max(zt[0], zn[0] / ratio)
        if 1.5 * start < min(zt[-1], zn[-1] / ratio):
            label = {"facecolor": "w", "edgecolor": "none", "alpha": 0.8, "pad": 1}
            ax.text(start, ratio * start, f"{ratio:g}", size="small", va="bottom", bbox=label)
    _outline(ax, result, *(np.geomspace(side[0], side[-1], _FINE) for side in (zn, zt)))
    _mark(ax, result, truth)
    ax.set(xscale="log", yscale="log", xlim=zt[[0, -1]], ylim=zn[[0, -1]])
    return ax


def confidence_region(
    result: FractureResult, ax: Axes | None = None, *, truth: LayeredModel | None = None
) -> Axes:
    """The 95% region close up, on linear axes. It is often smaller than a cell of the grid.

    Parameters
    ----------
    result : FractureResult
        Such as `search_fractures` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    truth : LayeredModel, optional
        The true model of a synthetic survey, to draw too.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = axes_or_current(ax)
    settings, sides = result.project.fractures, []
    for (least, most), grid in (
        (result.zn_interval, settings.zn),
        (result.zt_interval, settings.zt),
    ):
        end = most if np.isfinite(most) else grid[1]
        margin = 0.5 * abs(end - least)
        sides.append(np.linspace(max(least - margin, 0), end + margin, _FINE))
    zn, zt = sides
    inside = result.region.contains(zn[:, None], zt)
    ax.contourf(zt, zn, inside.astype(float), [0.5, 1.5], colors=VERMILION, alpha=0.15)
    _outline(ax, result, zn, zt)
    _mark(ax, result, truth)
    ax.set(xlim=zt[[0, -1]], ylim=zn[[0, -1]])
    ax.locator_params(nbins=4)
    ax.legend(loc="upper right", fontsize="small")
    return ax


def strike_scan(result: FractureResult, ax: Axes | None = None) -> Axes:
    """The misfit of the best fractures at each strike, if that was searched.

    Parameters
    ----------
    result : FractureResult
        Such as `search_fractures` returns.
    ax : Axes, optional
        To draw on; by default the current one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    if result.strikes is None:
        raise InputError('the strike was given; use strike = "search" to scan it')
    ax = axes_or_current(ax)
    excess = result.strikes["chi_squared"].clip(lower=0)
    ax.plot(result.strikes["strike"], excess, "o-", color=BLUE, ms=3, clip_on=False)
    ax.axhline(ONE_UNKNOWN, color=VERMILION, lw=1, label="95% limit")
    ax.axhline(result.chi_squared_gain, color=GREY, ls="--", lw=1, label="no fractures")
    ax.set(xlabel=LABELS["fracture_strike"], xlim=(0, 180), xticks=range(0, 181, 45))
    ax.set(ylabel="chi-squared above the best", ylim=(0, 1.25 * ax.get_ylim()[1]))
    ax.legend(frameon=False, loc="upper right", fontsize="small")
    return ax


def _edges(nodes: Floats) -> Floats:
    half_step = np.sqrt(nodes[1] / nodes[0])
    return np.append(nodes / half_step, nodes[-1] * half_step)


def _outline(ax: Axes, result: FractureResult, zn: Floats, zt: Floats) -> None:
    excess = result.region.chi_squared(zn[:, None], zt)
    if excess.min() < TWO_UNKNOWNS < excess.max():
        ax.contour(zt, zn, excess, [TWO_UNKNOWNS], colors=VERMILION, linewidths=1.2)
    ax.plot([], [], color=VERMILION, lw=1.2, label="95% region")


def _mark(ax: Axes, result: FractureResult, truth: LayeredModel | None) -> None:
    if result.detected:
        ax.plot(result.zt, result.zn, "+", color=VERMILION, ms=9, mew=1.5, label="best fit")
    if truth is not None:
        zn, zt = Parameters.ends_of(truth, "zn", "zt")[result.layers[0] - 1, 0]
        ax.plot(zt, zn, "o", mfc="none", mec="k", ms=7, label="truth")
    ax.set(xlabel=LABELS["zt"], ylabel=LABELS["zn"])
