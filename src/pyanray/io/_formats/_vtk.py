"""A project or a result as files for ParaView."""

from collections.abc import Iterator
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from pyanray._memory import check_memory
from pyanray._types import Floats
from pyanray.errors import InputError, counted
from pyanray.io._atomic import check_destination, write_files
from pyanray.io._formats._records import announce
from pyanray.io._formats._vtk_text import block, line_set, point_set
from pyanray.io._saved import SavedResult
from pyanray.io._text import File
from pyanray.location import LocationResult
from pyanray.models import Grid, LayeredModel, Model3D
from pyanray.rays import PHASES, trace
from pyanray.survey import Project

_FILES = ("receivers.vtk", "sources.vtk", "rays.vtk", "model.vtk")
_MEDIUM = ("vp0", "vs0", "epsilon", "delta", "gamma", "density")
_NODES, _LEVELS = 41, 11  # along each side of a 3-D model, and down each of its gridded layers
_BYTES_A_RAY = 20_000


def write_vtk(
    subject: Project | LocationResult | SavedResult,
    directory: File,
    *,
    max_rays: int = 5000,
    threads: int | None = None,
) -> None:
    """`receivers.vtk`, `sources.vtk`, `rays.vtk` and `model.vtk`, in metres, with z UP.

    There is a ray for each pick of a source that has a position, thinned evenly to `max_rays`.
    """
    if not isinstance(subject, Project | LocationResult | SavedResult):
        raise InputError("VTK is written from a project, or from a result")
    if not isinstance(max_rays, Integral) or max_rays < 0:
        raise InputError(f"max_rays must be a whole number, 0 or more, not {max_rays!r}")
    project = subject if isinstance(subject, Project) else subject.project
    check_destination(directory, _FILES, project.inputs)
    survey, sources = project.survey, _sources(subject)
    receivers = pd.DataFrame(survey.receivers, columns=list("xyz")).assign(
        receiver=survey.receiver_ids,
        picks=np.bincount(survey.picks.receiver, minlength=len(survey.receivers)),
    )
    positions = sources[list("xyz")].to_numpy(float)
    is_placed = np.isfinite(positions).all(axis=1)
    contents = {"receivers.vtk": point_set(receivers)}
    notes = []
    if not is_placed.all():
        notes.append(f"left out {counted(int((~is_placed).sum()), 'source')} with no position")
    if is_placed.any():
        contents["sources.vtk"] = point_set(sources[is_placed])
    rows = np.flatnonzero(is_placed[survey.picks.source])
    if len(rows) > max_rays > 0:
        notes.append(f"has {max_rays:,} of the {len(rows):,} rays")
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), max_rays)).astype(int)]
    check_memory(counted(len(rows), "ray"), _BYTES_A_RAY * len(rows), "ask for fewer")
    paths, table = _rays(project, subject.model, positions, rows, threads)
    if len(paths) < len(rows):
        notes.append(f"there is no ray for {counted(len(rows) - len(paths), 'pick')}")
    if paths:
        if not isinstance(subject, Project):
            names = dict.fromkeys(("source", "receiver", "phase"), str)
            residuals = subject.residuals[[*names, "residual"]].astype(names)
            table = table.astype(names).merge(residuals, how="left", on=list(names))
        contents["rays.vtk"] = line_set(paths, table)
    everything = np.vstack([survey.receivers, positions[is_placed], *paths])
    contents["model.vtk"] = _model(subject.model, everything)
    write_files(directory, contents, project.inputs)
    for stale in (Path(directory, name) for name in _FILES if name not in contents):
        if stale.is_file() and b"\npyanray " in stale.read_bytes()[:50]:
            stale.unlink()
    announce(directory, notes)


def _sources(subject: Project | LocationResult | SavedResult) -> pd.DataFrame:
    """In the survey's order, with any sizes that the project gives."""
    project = subject if isinstance(subject, Project) else subject.project
    survey = project.survey
    if isinstance(subject, Project):
        table = pd.DataFrame(survey.positions, survey.source_ids, list("xyz"))
        table = table.assign(kind=np.where(survey.is_shot, "shot", "event"))
        table = table.assign(picks=survey.picks.counts)
    else:
        table = subject.sources.set_index("source").reindex(survey.source_ids)
    if project.sources is not None:  # its rows are the survey's first
        sizes = project.sources.filter(["magnitude", "moment"])
        table = table.join(sizes.set_axis(survey.source_ids[: len(sizes)]), rsuffix="_given")
    return table.reset_index(names="source")


def _rays(
    project: Project, model: LayeredModel, positions: Floats, rows: np.ndarray, threads: int | None
) -> tuple[list[Floats], pd.DataFrame]:
    survey, paths, described = project.survey, [], []
    picks = survey.picks
    for phase in np.unique(picks.phase[rows]):
        pairs = picks.pairs[rows[picks.phase[rows] == phase]]
        rays = trace(
            *(model, np.nan_to_num(positions), survey.receivers, PHASES[phase]),
            arrivals=project.pick_settings.arrivals,
            pairs=pairs,
            paths=True,
            threads=threads,
        )
        assert rays.paths is not None
        for i in np.flatnonzero(np.isfinite(rays.time)):
            paths.append(rays.paths[i])
            ends = survey.source_ids[pairs[i, 0]], survey.receiver_ids[pairs[i, 1]]
            described.append((*ends, PHASES[phase], rays.time[i], rays.kind[i]))
    return paths, pd.DataFrame(described, columns=["source", "receiver", "phase", "time", "kind"])


def _model(model: LayeredModel, points: Floats) -> Iterator[str]:
    """A block about the points. An interface has a level for each side, so it stays sharp."""
    margin = max(0.1 * np.ptp(points, axis=0).max(), 10)
    least, greatest = points.min(axis=0) - margin, points.max(axis=0) + margin
    surfaces, grids = (model.interfaces, model.grids) if isinstance(model, Model3D) else ({}, {})
    x, y = np.meshgrid(*np.linspace(least, greatest, _NODES if surfaces or grids else 2).T[:2])
    tops = [
        surfaces[layer].depth(x, y) if layer in surfaces else np.full(x.shape, top)
        for layer, top in enumerate(model.top, start=1)
    ]
    floor = np.full(x.shape, max(greatest[2], tops[-1].max() + margin))
    faces = np.maximum.accumulate([*tops, floor])
    ends, nodes, values = model.ends(*_MEDIUM), [], []
    for layer in range(len(model)):
        grid = grids.get(layer + 1)
        for share in np.linspace(0, 1, _LEVELS if grid else 2):
            nodes.append(np.dstack([x, y, (1 - share) * faces[layer] + share * faces[layer + 1]]))
            if grid:
                medium = _in_grid(grid, nodes[-1])
            else:  # a gradient runs between the flat tops, whatever the interfaces do
                span = model.top[layer : layer + 2]
                depth = nodes[-1][..., 2:]
                along = np.interp(depth, span, [0, 1][: len(span)])
                medium = ends[layer, 0] + along * (ends[layer, 1] - ends[layer, 0])
            values.append(np.dstack([medium, np.full(x.shape, layer + 1)]))
    table = pd.DataFrame(np.reshape(values[::-1], (-1, 7)), columns=[*_MEDIUM, "layer"])
    return block(np.array(nodes[::-1]), table)


def _in_grid(grid: Grid, points: Floats) -> Floats:
    """Thomsen's parameters in the x-z plane, and the density."""
    from scipy.interpolate import NdBSpline

    knots, coefficients = grid._spline
    inside = np.clip(points, [t[0] for t in knots], [t[-1] for t in knots])
    spline = NdBSpline(tuple(knots), coefficients[..., [0, 2, 11, 15, 18, 20, 21]], 3)
    a11, a13, a33, a44, a55, a66, density = np.moveaxis(spline(inside), -1, 0)
    delta = ((a13 + a55) ** 2 - (a33 - a55) ** 2) / (2 * a33 * (a33 - a55))
    epsilon, gamma = (a11 - a33) / (2 * a33), (a66 - a44) / (2 * a44)
    return np.dstack([np.sqrt(a33), np.sqrt(a55), epsilon, delta, gamma, density])
