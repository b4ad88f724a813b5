"""A buried array's inversion, with exact rays and linearised."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyanray.inversion import BuriedArrayResult
from pyanray.plot._style import BLUE, GREY, LABELS, VERMILION
from pyanray.synthetic import SyntheticSurvey

_MOST_NAMES = 20
_TRUTH: dict[str, Any] = {"marker": "x", "color": "k", "ls": "", "label": "truth", "zorder": 4}


def buried_array_figure(result: BuriedArrayResult, truth: SyntheticSurvey | None = None) -> Figure:
    """Epsilon and delta, and the depths, by both methods. `truth` is a synthetic survey's.

    Parameters
    ----------
    result : BuriedArrayResult
        Such as `invert_buried_array` returns.
    truth : SyntheticSurvey, optional
        Its model and sources are marked.

    Returns
    -------
    Figure
        A new one, which pyplot does not manage.
    """
    figure = Figure((10, 4.4), layout="constrained")
    anisotropy, depths = figure.subplots(1, 2)
    methods = {"exact rays": (result, BLUE), "linearised": (result.linearised, VERMILION)}
    around = np.linspace(0, 2 * np.pi, 121)
    place = np.arange(len(result.sources))
    for (label, (each, colour)), aside in zip(methods.items(), (-0.15, 0.15), strict=True):
        centre = each.parameters.groupby("parameter", sort=False)["value"].first().to_numpy()
        variances, axes = np.linalg.eigh(each.covariance.to_numpy())
        ring = 2 * axes * np.abs(variances) ** 0.5 @ [np.cos(around), np.sin(around)]
        anisotropy.plot(*centre, "o", color=colour, label=label)
        anisotropy.plot(*(centre[:, None] + ring), color=colour, lw=1)
        z, sigma = each.sources["z"], each.sources["sigma_z"]
        depths.errorbar(place + aside, z, 2 * sigma, fmt="o", color=colour, ms=4, lw=1, label=label)
    _draw_starts(depths, result)
    if truth is not None:
        anisotropy.plot(truth.model.epsilon[-1], truth.model.delta[-1], **_TRUTH)
        true_depth = truth.sources.set_index("source")["z"][result.sources["source"]]
        depths.plot(place, true_depth, **_TRUTH)
        figure.suptitle("Synthetic survey")
    anisotropy.set(xlabel=LABELS["epsilon"], ylabel=LABELS["delta"])
    anisotropy.set_title("Anisotropy, with ellipses of two sigmas")
    anisotropy.locator_params(nbins=6)
    depths.set(xlabel="source", ylabel="depth (m)", title="Depths, with bars of two sigmas")
    depths.yaxis.set_inverted(True)
    figure.legend(
        *depths.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure


def _draw_starts(ax: Axes, result: BuriedArrayResult) -> None:
    table = result.depths
    place, start = np.arange(len(table)), table["z_start"]
    reach = result.depth_range * (result.sources["kind"] == "event")
    ax.bar(place, 2 * reach, bottom=start - reach, color="0.92", label="allowed depths")
    ax.hlines(start, place - 0.4, place + 0.4, GREY, label="start")
    ax.use_sticky_edges = False
    if len(table) <= _MOST_NAMES:
        ax.set_xticks(place, table["source"], rotation=90 * (len(table) > 10), parse_math=False)
