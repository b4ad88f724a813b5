"""The events' densities, summed, in map and section."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm

from pyanray._jobs import rows_of
from pyanray._terms import middle_of
from pyanray._types import Floats
from pyanray.errors import check_choice
from pyanray.location import LocationResult
from pyanray.plot._events import AXIS_LABELS, best_section, draw_tops
from pyanray.plot._style import GREEN, axes_or_current

_CELLS = 220  # along the longer side
_UNITS = {None: "events", "moment": "moment (N m)", "magnitude": "magnitude"}
_FROM_WHITE = LinearSegmentedColormap.from_list(
    "density", ["white", *colormaps["magma_r"](np.linspace(0.08, 1, 12))]
)


def density_map(
    result: LocationResult, ax: Axes | None = None, *, weights: str | None = None
) -> Axes:
    """The events' summed probability density, on a map.

    Parameters
    ----------
    result : LocationResult
        Such as `locate` or `invert` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    weights : {"moment", "magnitude"}, optional
        The column of the sources table that weighs each event. By default they count alike.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    return _draw(result, axes_or_current(ax), "x", "y", weights)


def density_section(
    result: LocationResult,
    ax: Axes | None = None,
    *,
    along: str | None = None,
    weights: str | None = None,
) -> Axes:
    """Depth against `x`, `y`, or `offset` from the array; by default whichever shows most.

    Parameters
    ----------
    result : LocationResult
        Such as `locate` or `invert` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    along : {"x", "y", "offset"}, optional
        The horizontal axis.
    weights : {"moment", "magnitude"}, optional
        As for `density_map`.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    along = along or best_section(result)
    check_choice("along", along, ("x", "y", "offset"))
    ax = _draw(result, axes_or_current(ax), along, "z", weights)
    top, bottom = sorted(ax.get_ylim())
    sides = ax.get_xlim()
    draw_tops(ax, result, along, (top, bottom), color="0.6")
    ax.set(xlim=sides, ylim=(bottom, top))
    return ax


def _draw(result: LocationResult, ax: Axes, across: str, up: str, weights: str | None) -> Axes:
    limits = [_limits(result, axis) for axis in (across, up)]
    cell = max(np.ptp(limits, axis=1)) / _CELLS
    edges = [np.arange(low, high + 2 * cell, cell) for low, high in limits]
    density = result.summed_density(weights, **dict(zip((across, up), edges, strict=True)))
    density = (density if across == "offset" else density.T) / cell**2
    norm = PowerNorm(0.5, vmin=0, vmax=density.max() or 1)
    mesh = ax.pcolormesh(*edges, density, cmap=_FROM_WHITE, norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=f"{_UNITS[weights]} per m$^2$", shrink=0.7)
    receivers = _coordinates(result, result.project.survey.receivers)
    ax.plot(receivers[across], receivers[up], "v", color=GREEN, ms=4)
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    ax.set(xlabel=AXIS_LABELS[across], ylabel=AXIS_LABELS[up], aspect="equal")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    return ax


def _coordinates(result: LocationResult, points: Floats) -> dict[str, Floats]:
    offset = np.linalg.norm((points - middle_of(result.project.survey))[:, :2], axis=1)
    return dict(zip("xyz", points.T, strict=True)) | {"offset": offset}


def _limits(result: LocationResult, axis: str) -> Floats:
    """Around nearly all of the events, with their errors."""
    is_located = result.sources["status"].isin(["ok", "ambiguous", "no-azimuth"]).to_numpy()
    modes = rows_of(result._modes, is_located[result._modes.source])
    if not len(modes.source):
        along = _coordinates(result, result.project.survey.receivers)[axis]
        return np.array([along.min() - 10, along.max() + 10])
    middle = _coordinates(result, modes.mode)[axis]
    if axis == "offset":
        way = (modes.mode - middle_of(result.project.survey)) * [1, 1, 0]
        way /= np.maximum(middle, 1e-9)[:, None]
    else:
        way = np.tile(np.eye(3)["xyz".index(axis)], (len(middle), 1))
    way = np.einsum("sij,sj->si", modes.axes, way)
    reach = 3.5 * np.sqrt(np.abs(np.einsum("si,sij,sj->s", way, modes.local_covariance, way)))
    if axis in ("x", "y"):
        is_ring = result.sources["x"].isna().to_numpy()[modes.source]
        middle = middle - is_ring * modes.radius * modes.axes[:, 0, "xy".index(axis)]
        reach = np.where(is_ring, 1.05 * modes.radius, reach)
    low, high = (
        np.quantile(middle - reach, 0.002, method="lower"),
        np.quantile(middle + reach, 0.998, method="higher"),
    )
    return np.asarray([low, high] + (0.08 * (high - low) + 0.01) * np.array([-1, 1]))
