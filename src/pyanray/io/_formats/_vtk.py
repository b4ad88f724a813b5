"""A project or a result as files for ParaView."""

from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from pyanray._memory import check_memory
from pyanray._types import Floats
from pyanray.errors import InputError, counted
from pyanray.io._atomic import check_destination, write_files
from pyanray.io._formats._records import announce
from pyanray.io._formats._vtk_model import model_block
from pyanray.io._formats._vtk_text import line_set, point_set
from pyanray.io._saved import SavedResult
from pyanray.io._text import File
from pyanray.location import LocationResult
from pyanray.models import LayeredModel
from pyanray.rays import PHASES, trace
from pyanray.survey import Project

_FILES = ("receivers.vtk", "sources.vtk", "rays.vtk", "model.vtk")
_BYTES_A_RAY = 20_000


def write_vtk(
    subject: Project | LocationResult | SavedResult,
    directory: File,
    *,
    max_rays: int = 5000,
    threads: int | None = None,
) -> None:
    """`receivers.vtk`, `sources.vtk`, `rays.vtk` and `model.vtk`, in metres, with z UP.

    Parameters
    ----------
    subject : Project, LocationResult or SavedResult
        There is a ray for each pick of a source that has a position in it.
    directory : str or path
        The folder to write in.
    max_rays : int, optional
        The rays are thinned evenly to this many.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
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
    contents["model.vtk"] = model_block(subject.model, everything)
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
        table = table.join(sizes.set_axis(survey.source_ids[: len(sizes)]))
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
