"""Figures of a global search."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import FigureBase
from matplotlib.ticker import LogLocator, NullFormatter

from pyanray.errors import InputError, check_choice
from pyanray.inversion import InversionResult
from pyanray.models import LayeredModel
from pyanray.plot._style import BLUE, LABELS, VERMILION, axes_or_current

_COLUMNS = 3


def marginal(
    result: InversionResult,
    parameter: str,
    ax: Axes | None = None,
    truth: LayeredModel | None = None,
) -> Axes:
    """The density of one parameter, such as `vp0[2]`, over the whole range that was searched.

    Parameters
    ----------
    result : InversionResult
        Of a search that gives marginals.
    parameter : str
        Its label.
    ax : Axes, optional
        To draw on; by default the current one.
    truth : LayeredModel, optional
        The true model of a synthetic survey, to draw too.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    check_choice("parameter", parameter, _searched(result))
    assert result.marginals is not None
    assert result.posterior is not None
    ax, curve = axes_or_current(ax), result.marginals[result.marginals["parameter"] == parameter]
    ax.fill_between(curve["value"], curve["density"], color=BLUE, alpha=0.35, lw=0)
    ax.plot(curve["value"], curve["density"], color=BLUE, label="marginal density")
    ax.axvline(_found(result, parameter), color="k", ls="--", lw=1, label="result")
    if truth is not None:
        ax.axvline(_true(result, truth, parameter), color=VERMILION, label="synthetic truth")
    lower, upper = result.posterior.set_index("parameter").loc[parameter, ["lower", "upper"]]
    ax.set(xlim=(lower, upper), ylim=(0, None), yticks=[], xlabel=_axis_label(parameter))
    ax.locator_params(axis="x", nbins=5)
    return ax


def marginals(
    result: InversionResult, figure: FigureBase, truth: LayeredModel | None = None
) -> list[Axes]:
    """Every marginal density, three to a row (Gajek Fig. 20).

    Parameters
    ----------
    result : InversionResult
        Of a search that gives marginals.
    figure : Figure or SubFigure
        To draw in.
    truth : LayeredModel, optional
        The true model of a synthetic survey, to draw too.

    Returns
    -------
    list of Axes
        One for each parameter.
    """
    names = _searched(result)
    columns = min(len(names), _COLUMNS)
    grid = figure.add_gridspec(-(-len(names) // columns), columns)
    axes = [
        marginal(result, name, figure.add_subplot(grid[i]), truth) for i, name in enumerate(names)
    ]
    for ax in axes[::columns]:
        ax.set_ylabel("density")
    entries = axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    return axes


def mislocation_map(
    result: InversionResult, ax: Axes | None = None, truth: LayeredModel | None = None
) -> Axes:
    """The shots' mean mislocation over two parameters (Yu Fig. 2.12a). Unstable media are blank.

    Parameters
    ----------
    result : InversionResult
        Of `method="mislocation"`.
    ax : Axes, optional
        To draw on; by default the current one.
    truth : LayeredModel, optional
        The true model of a synthetic survey, to draw too.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    if result.mislocation_map is None:
        raise InputError('this result has no mislocation map; invert with method = "mislocation"')
    ax, names = axes_or_current(ax), list(result.mislocation_map.columns[:2])
    table = result.mislocation_map.pivot(index=names[1], columns=names[0], values="mislocation")
    metres = np.ma.masked_invalid(np.maximum(table.to_numpy(), 0.01))
    image = ax.pcolormesh(table.columns, table.index, metres, norm=LogNorm(), cmap="viridis")
    bar = ax.figure.colorbar(image, ax=ax, label="mean mislocation of the shots (m)", format="%g")
    bar.ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    found = [_found(result, name) for name in names]
    ax.plot(*found, "s", ms=9, mfc="w", mec="k", label="least mislocation")
    if truth is not None:
        true = [_true(result, truth, name) for name in names]
        ax.plot(*true, "+", ms=14, mew=1.5, color=VERMILION, label="synthetic truth")
    ax.set(xlabel=_axis_label(names[0]), ylabel=_axis_label(names[1]))
    ax.legend(loc="upper right", fontsize="small")
    return ax


def _searched(result: InversionResult) -> list[str]:
    if result.posterior is None:
        raise InputError('this result has no marginals; invert with method = "neighbourhood"')
    return list(result.posterior["parameter"])


def _found(result: InversionResult, label: str) -> float:
    return float(result.as_prior()["mean"][result.covariance.index.get_loc(label)])


def _true(result: InversionResult, truth: LayeredModel, label: str) -> float:
    return float(result.project.parameters().values(truth)[result.covariance.index.get_loc(label)])


def _axis_label(label: str) -> str:
    name, _, layer = label.removesuffix("]").partition("[")
    place = "bottom of layer" if name.endswith("_bottom") else "layer"
    return LABELS[name.removesuffix("_bottom")] + (f", {place} {layer}" if layer else "")
