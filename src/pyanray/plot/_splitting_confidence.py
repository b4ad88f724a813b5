"""How closely splitting fixes the fractures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from pyanray.errors import check_choice
from pyanray.inversion.splitting import LEVEL, SplittingInversion, kind_of
from pyanray.plot._style import BLUE, LABELS, VERMILION, axes_or_current
from pyanray.waveforms import wrapped

_LABELS = LABELS | {
    "strike": LABELS["fracture_strike"],
    "crack_density": "crack density",
    "zn_zt": "$Z_N/Z_T$",
}
_BINS = 60
_COLUMNS = 3


def splitting_misfit(
    result: SplittingInversion, ax: Axes | None = None, x: str = "strike", y: str = "crack_density"
) -> Axes:
    """The models that the search tried, under the 95% region (Gajek Figure 52).

    Parameters
    ----------
    result : SplittingInversion
        Such as `inversion.invert_splitting` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    x, y : str, optional
        The two free parameters on the axes.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = _with_region(result, ax, x, y)
    tried = result.search.sort_values("misfit", ascending=False)
    for name in {x, y} & {"strike", "strike2"}:
        middle = result.samples[name].median()
        tried[name] = middle + wrapped(tried[name] - middle)
    share = tried["misfit"] / (tried["misfit"].max() or 1)
    dots = ax.scatter(tried[x], tried[y], 9, share, cmap="YlGnBu_r", norm=PowerNorm(0.7), zorder=0)
    ax.figure.colorbar(dots, ax=ax, label="normalised misfit")
    ax.use_sticky_edges = False
    ax.margins(0.01)
    ax.autoscale()
    return ax


def splitting_region(
    result: SplittingInversion, ax: Axes | None = None, x: str = "strike", y: str = "crack_density"
) -> Axes:
    """Samples of the posterior of two free parameters, and their joint 95% region.

    Parameters
    ----------
    result : SplittingInversion
        Such as `inversion.invert_splitting` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    x, y : str, optional
        The two free parameters on the axes.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = _with_region(result, ax, x, y)
    ax.plot(result.samples[x], result.samples[y], ".", color=BLUE, ms=2, alpha=0.25, zorder=0)
    ax.locator_params(nbins=5)
    return ax


def confidence_figure(result: SplittingInversion) -> Figure:
    """The search, and each other free parameter against the crack density."""
    names = list(result.samples)
    y = "crack_density" if "crack_density" in names else names[-1]
    others = [name for name in names if name != y]
    rows = len(others) // _COLUMNS + 1
    figure = Figure((13, 3.8 * rows), layout="constrained")
    axes = (figure.add_subplot(rows, _COLUMNS, i + 1) for i in range(len(names)))
    if not others:
        ax = next(axes)
        ax.hist(result.samples[y], 30, density=True, color=BLUE)
        ax.set(xlabel=_label(y), ylabel="posterior density")
        return figure
    first = splitting_misfit(result, next(axes), others[0], y)
    first.legend(loc="upper right", fontsize="small")
    for ax, x in zip(axes, others, strict=True):
        splitting_region(result, ax, x, y)
    return figure


def _with_region(result: SplittingInversion, ax: Axes | None, x: str, y: str) -> Axes:
    for name in (x, y):
        check_choice("free parameter", name, list(result.samples))
    ax = axes_or_current(ax)
    points = result.samples[[x, y]].to_numpy()
    margin = 0.1 * np.ptp(points, axis=0) + 1e-9
    span = np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin])
    counts, edges = np.histogramdd(points, _BINS, span.tolist())
    density = gaussian_filter(counts, 2.2)
    order = np.argsort(-density, axis=None)
    last = order[np.searchsorted(np.cumsum(counts.flat[order]), LEVEL * len(points))]
    xs, ys = ((each[1:] + each[:-1]) / 2 for each in edges)
    ax.contour(xs, ys, density.T, [density.flat[last]], colors=VERMILION, linewidths=1.2)
    ax.plot([], [], color=VERMILION, lw=1.2, label="95% region")
    best = result.parameters["value"]
    ax.plot(best[x], best[y], "+", color=VERMILION, ms=9, mew=1.5, label="best fit")
    ax.set(xlabel=_label(x), ylabel=_label(y))
    return ax


def _label(name: str) -> str:
    return _LABELS[kind_of(name)] + ("" if name == kind_of(name) else ", second set")
