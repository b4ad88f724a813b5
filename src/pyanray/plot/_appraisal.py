"""Maps and sections of an appraisal."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator

from pyanray._types import Bools, Floats
from pyanray.appraisal import Appraisal
from pyanray.errors import InputError, check_choice
from pyanray.plot._events import AXIS_LABELS
from pyanray.plot._style import axes_or_current

# For each column: its label, and the factor from SI to the unit there.
_SCALES = {
    "error": ("expected error (m)", 1),
    **{f"sigma_{axis}": (f"expected error in {axis} (m)", 1) for axis in (*"xyz", "offset")},
    **{f"shift_{axis}": (f"shift in {axis} (m)", 1) for axis in (*"xyz", "offset")},
    "mislocation": ("mislocation (m)", 1),
    "rms": ("RMS residual (ms)", 1000),
    "t0_per_metre": ("origin-time bias per metre (ms/m)", 1000),
    "t0_bias": ("origin-time bias (ms)", 1000),
    "t0_bias_held": ("origin-time bias, event held (ms)", 1000),
}
_PLANES = ("xy", "xz", "yz")
_LOST = "0.75"


def appraisal_map(
    result: Appraisal,
    column: str = "error",
    ax: Axes | None = None,
    *,
    plane: str | None = None,
    at: float | None = None,
) -> Axes:
    """A slice of one column, in the plane `xy`, `xz` or `yz`; by default the first that has area.

    Where the survey cannot locate it is grey, and where a mirror image fits as well it is hatched.

    Parameters
    ----------
    result : Appraisal
        Such as `appraisal.appraise` returns.
    column : str, optional
        Of the result's points, such as `error`, `sigma_z`, `mislocation` or `t0_bias`.
    ax : Axes, optional
        To draw on; by default the current one.
    plane : {"xy", "xz", "yz"}, optional
        That of the slice.
    at : float, optional
        In metres along the third axis. The slice passes through the nearest node, or by default the
        middle one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    check_choice("column", column, _SCALES)
    ax, planes = axes_or_current(ax), planes_of(result)
    if not planes:
        raise InputError("a map needs a grid with two or more nodes along two of its axes")
    plane = plane or planes[0]
    check_choice("plane", plane, planes)
    across, up = (getattr(result, name) for name in plane)
    (normal,) = set("xyz") - set(plane)
    levels = getattr(result, normal)
    node = len(levels) // 2 if at is None else int(np.abs(levels - at).argmin())
    values, status = (
        result.grid(name).take(node, axis="xyz".index(normal)).T for name in (column, "status")
    )

    label, factor = _SCALES[column]
    is_signed = column.startswith(("shift", "t0_bias"))
    mesh = ax.pcolormesh(
        across,
        up,
        factor * values,
        shading="nearest",
        cmap="RdBu_r" if is_signed else "viridis",
        norm=CenteredNorm() if is_signed else _norm(factor * values),
    )
    _add_colour_bar(ax, mesh, label)
    corners = np.asarray(mesh.get_coordinates())
    _mark(ax, corners, np.isnan(values), "cannot locate", _LOST, "")
    _mark(ax, corners, status == "ambiguous", "mirror image fits too", "none", "//")
    receivers = result.receivers[:, ["xyz".index(name) for name in plane]]
    ax.plot(*receivers.T, "v", color="w", mec="k", mew=0.6, ms=5, label="receivers")
    if plane != "xy":
        line = np.linspace(corners[0, 0, 0], corners[0, -1, 0], 400)
        places = {plane[0]: line, normal: np.full(len(line), levels[node])}
        tops = result.model.tops_at(places["x"], places["y"])[:, 1:]
        tops = np.where((tops > up[0]) & (tops < up[-1]), tops, np.nan)
        ax.plot(line, tops[:, ~np.isnan(tops).all(axis=0)], "w", lw=0.5)
        ax.yaxis.set_inverted(True)

    ax.use_sticky_edges = False
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    where = f"{'depth' if normal == 'z' else normal} {levels[node]:z.0f} m"
    ax.set(xlabel=AXIS_LABELS[plane[0]], ylabel=AXIS_LABELS[plane[1]], title=where, aspect="equal")
    return ax


def planes_of(result: Appraisal) -> list[str]:
    return [plane for plane in _PLANES if all(len(getattr(result, name)) > 1 for name in plane)]


def appraisal_figure(result: Appraisal, columns: list[str], title: str) -> Figure:
    """A row for each column, through the middle of the grid in each plane."""
    planes = planes_of(result)
    size = max(5.2 * len(planes), 7.5), 3.6 * len(columns) + 0.9
    figure = Figure(size, layout="constrained")
    axes = figure.subplots(len(columns), len(planes), squeeze=False)
    entries: dict[str, Artist] = {}
    for (row, place), ax in np.ndenumerate(axes):
        appraisal_map(result, columns[row], ax, plane=planes[place])
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(title)
    return figure


def _norm(values: Floats) -> Normalize:
    """Logarithmic where a few large values would flatten the rest."""
    known = values[np.isfinite(values)]
    if not known.any():
        return Normalize(0, 1)
    if 0 < 5 * np.median(known) < known.max():
        return LogNorm(max(known.min(), known.max() / 1000), known.max())
    return Normalize(known.min(), known.max())


def _add_colour_bar(ax: Axes, mesh: QuadMesh, label: str) -> None:
    bar = ax.figure.colorbar(mesh, ax=ax, label=label, shrink=0.85)
    if isinstance(mesh.norm, LogNorm):
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.minorticks_off()


def _mark(ax: Axes, corners: Floats, where: Bools, label: str, colour: str, hatch: str) -> None:
    if where.any():
        row, column = (index[:, None] for index in np.nonzero(where))
        cells = corners[row + np.array([0, 0, 1, 1]), column + np.array([0, 1, 1, 0])]
        outline = Path.make_compound_path_from_polys(cells)
        ax.add_artist(PathPatch(outline, fc=colour, ec="0.55", hatch=hatch, lw=0, label=label))
