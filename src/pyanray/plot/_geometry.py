"""A project as it is given: its receivers, its sources and its layers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyanray.plot._style import BLUE, GREEN, GREY, ORANGE, VERMILION
from pyanray.survey import Project

_LABELS = ("x, east (m)", "y, north (m)", "z, depth (m)")


def geometry_figure(project: Project) -> Figure:
    """A map, two sections and the vertical velocities.

    Parameters
    ----------
    project : Project
        Whose receivers, sources and model are drawn.

    Returns
    -------
    Figure
        A new one, which pyplot does not manage.
    """
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    figure.suptitle(project.name, parse_math=False)
    (plan, speeds), (east, north) = figure.subplots(2, 2)
    _view(project, plan, 0, 1)
    plan.set_aspect("equal", adjustable="datalim")
    north.sharey(east)
    for ax, axis in ((east, 0), (north, 1)):
        _view(project, ax, axis, 2)
    for ax, axis in ((east, 0), (north, 1)):
        _interfaces(project, ax, axis)
    east.invert_yaxis()
    for ax, title in ((plan, "Map"), (east, "Looking north"), (north, "Looking west")):
        ax.set_title(title)

    model = project.model
    bottom, top = east.get_ylim()
    depth = np.linspace(top, bottom, 2000)
    drop = model._dip.drop(*project.survey.receivers[:, :2].mean(axis=0))  # as in the sections
    for name, label, colour in (("vp0", "$V_{P0}$", BLUE), ("vs0", "$V_{S0}$", GREEN)):
        speeds.plot(model.profile(name, depth - drop), depth, color=colour, label=label)
    speeds.set(ylim=(bottom, top), xlabel="velocity (m/s)", ylabel=_LABELS[2], title="Model")
    speeds.legend(frameon=False)
    figure.legend(
        *east.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure


def _view(project: Project, ax: Axes, across: int, down: int) -> None:
    survey = project.survey
    is_used = np.isin(np.arange(len(survey.receivers)), survey.picks.receiver)
    is_placed = np.isfinite(survey.positions).all(axis=1)
    for label, points, marker, face, edge, size in (
        ("events' starts", survey.positions[is_placed & ~survey.is_shot], ".", ORANGE, ORANGE, 6),
        ("receivers", survey.receivers[is_used], "v", BLUE, BLUE, 5),
        ("receivers with no picks", survey.receivers[~is_used], "v", "none", GREY, 5),
        ("shots", survey.positions[survey.is_shot], "*", VERMILION, VERMILION, 10),
    ):
        if len(points):
            ends = points[:, [across, down]].T
            many = len(points) > 5000
            ax.plot(*ends, marker, mfc=face, mec=edge, ms=size, label=label, rasterized=many)
    for name, well in project.wells.items():
        deepest = np.fmin(well.length, max(survey.receivers[:, 2].max(), 1))
        md = np.linspace(0, well.length if np.isfinite(well.length) else deepest, 200)
        path = well.at(md, project.coordinates)[:, [across, down]]
        ax.plot(*path.T, color="k", lw=0.8, zorder=1)
        ax.annotate(name, path[0], (5, -10), textcoords="offset points", parse_math=False)
    ax.set(xlabel=_LABELS[across], ylabel=_LABELS[down])
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(axis="x", nbins=5)


def _interfaces(project: Project, ax: Axes, axis: int) -> None:
    """Through the middle of the receivers. The depths shown take in every layer's top."""
    model = project.model
    line = np.tile(project.survey.receivers[:, :2].mean(axis=0), (100, 1))
    line[:, axis] = np.linspace(*ax.set_xlim(ax.get_xlim()), len(line))
    for layer, z in enumerate(model.tops_at(*line.T).T, start=1):
        label = "layers' tops" if layer == 1 else None
        ax.plot(line[:, axis], z, color=GREY, lw=0.6, zorder=0, label=label)
