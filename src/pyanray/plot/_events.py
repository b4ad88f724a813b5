"""Receivers and sources, in map and section."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from pyanray.location import LocationResult
from pyanray.plot._style import BLUE, GREEN, GREY, ORANGE, VERMILION, axes_or_current

_MOST_ERROR_BARS = 200

AXIS_LABELS = {
    "x": "x, east (m)",
    "y": "y, north (m)",
    "z": "depth (m)",
    "offset": "offset from the array (m)",
}


def map_view(
    result: LocationResult, ax: Axes | None = None, *, truth: pd.DataFrame | None = None
) -> Axes:
    """Events with error bars of two sigmas. One with no azimuth is a ring about its well.

    Parameters
    ----------
    result : LocationResult
        Such as `locate` or `invert` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    truth : DataFrame, optional
        `source, x, y, z`: the true positions, in metres.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = axes_or_current(ax)
    _draw_survey(ax, result, "x", "y", truth)
    rings = result.sources[
        result.sources.get("offset", pd.Series(np.nan, result.sources.index)) >= 0
    ]
    survey = result.project.survey
    for i, (source, offset) in enumerate(
        rings.get("offset", pd.Series()).head(_MOST_ERROR_BARS).items()
    ):
        x, y, _ = survey.receivers[survey.picks.take(np.array([source])).receiver].mean(axis=0)
        label = None if i else "events with no azimuth"
        ax.add_patch(Circle((x, y), offset, fill=False, color=BLUE, lw=0.5, alpha=0.6, label=label))
    ax.autoscale_view()
    ax.set(xlabel=AXIS_LABELS["x"], ylabel=AXIS_LABELS["y"])
    ax.legend(frameon=False, fontsize="small")
    return ax


def section(
    result: LocationResult,
    ax: Axes | None = None,
    *,
    along: str | None = None,
    truth: pd.DataFrame | None = None,
) -> Axes:
    """Depth against `x`, `y`, or `offset` from a single well; by default whichever shows most.

    Parameters
    ----------
    result : LocationResult
        Such as `locate` or `invert` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    along : {"x", "y", "offset"}, optional
        The horizontal axis.
    truth : DataFrame, optional
        `source, x, y, z`: the true positions, in metres.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = axes_or_current(ax)
    along = along or best_section(result)
    _draw_survey(ax, result, along, "z", truth)
    top, bottom = ax.get_ylim()
    draw_tops(ax, result, along, (top, bottom + 0.2 * (bottom - top)), color="0.85", zorder=0)
    ax.set(xlabel=AXIS_LABELS[along], ylabel=AXIS_LABELS["z"])
    ax.yaxis.set_inverted(True)
    return ax


def draw_tops(
    ax: Axes, result: LocationResult, along: str, depths: tuple[float, float], **style: Any
) -> None:
    """Those between two depths, on a section through the middle of the sources.

    Against offset, which has no direction, they are those at the array.
    """
    model, receivers = result.model, result.project.survey.receivers[:, :2]
    placed = result.sources[["x", "y"]].dropna().to_numpy()
    middle = np.median(placed if len(placed) and along != "offset" else receivers, axis=0)
    beds, tops = model._beds, model._in_beds.top[1:]
    slope = 0.0 if along == "offset" else beds.slopes["xy".index(along)]
    across = 0.0 if along == "offset" else middle["xy".index(along)]
    rise = slope * (np.array(ax.get_xlim()) - across)
    for depth in tops + beds.drop(*middle):
        if not (depths[0] < depth + rise.max() and depth + rise.min() < depths[1]):
            continue
        if slope:
            ax.axline((across, depth), slope=slope, lw=0.6, **style)
        else:
            ax.axhline(depth, lw=0.6, **style)


def best_section(result: LocationResult) -> str:
    sources = result.sources
    if "offset" in sources and sources["offset"].count() > sources["status"].eq("ok").sum():
        return "offset"
    points = np.vstack([result.project.survey.receivers, sources[["x", "y", "z"]].dropna()])
    return "xy"[int(np.ptp(points[:, :2], axis=0).argmax())]


def _draw_survey(
    ax: Axes, result: LocationResult, across: str, up: str, truth: pd.DataFrame | None
) -> None:
    receivers = pd.DataFrame(result.project.survey.receivers, columns=["x", "y", "z"])

    def place(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        if across != "offset":
            return table[across], table[up]
        distance = np.hypot(table["x"] - receivers["x"].mean(), table["y"] - receivers["y"].mean())
        return table.get("offset", distance).fillna(distance), table[up]

    ax.plot(*place(receivers), "v", color=GREEN, ms=4, label="receivers")
    sources = result.sources
    is_shot = sources["kind"] == "shot"
    is_sound = sources["status"].isin(["ok", "no-azimuth", "fixed"])
    for rows, colour, label in (
        (sources[~is_shot & is_sound], BLUE, "events"),
        (sources[~is_shot & ~is_sound], VERMILION, "doubtful events"),
    ):
        rows = rows[place(rows)[0].notna()]
        if rows.empty:
            continue
        is_few = len(rows) <= _MOST_ERROR_BARS
        ax.plot(*place(rows), "o", color=colour, ms=3.5 if is_few else 1.2, label=label, zorder=3)
        if is_few and colour == BLUE:
            across_error, up_error = (2 * rows[f"sigma_{axis}"] for axis in (across, up))
            ax.errorbar(*place(rows), up_error, across_error, fmt="none", ecolor=GREY, lw=0.8)
    if is_shot.any():
        ax.plot(*place(sources[is_shot]), "*", color=ORANGE, mec="k", mew=0.4, ms=10, label="shots")
    if truth is not None:
        events = truth[truth["source"].isin(sources["source"][~is_shot])]
        ax.plot(*place(events), "o", mfc="none", mec="k", mew=0.5, ms=7, label="truth")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=6)
