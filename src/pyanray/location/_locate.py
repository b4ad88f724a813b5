"""`locate`: hypocentres in a model that is taken as it is."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import fields
from os import PathLike

import numpy as np

from pyanray._jobs import Checkpoint
from pyanray._types import Progress, quiet
from pyanray.errors import Finding
from pyanray.location._catalogue import Catalogue
from pyanray.location._findings import location_findings
from pyanray.location._result import LocationResult
from pyanray.models import Model3D
from pyanray.survey import Project

_METHOD = 2  # of the chunks in a checkpoint, which another method cannot use


def locate(
    project: Project,
    *,
    threads: int | None = None,
    progress: Progress = quiet,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
) -> LocationResult:
    """Locates the project's events in its model, each with its density. Shots stay put.

    An event with no starting position is found by a global search. One that cannot be located
    gets a status and does not stop the others. The errors take the model as exact, unless the
    project has its `covariance`.

    Parameters
    ----------
    project : Project
        The model, the receivers, the picks and the settings.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    progress : callable, optional
        Called with the name of a task, the events done, and the events in all.
    executor : concurrent.futures.Executor, optional
        Takes the chunks of events. The result does not depend on it.
    checkpoint : path, optional
        A folder for finished chunks, from which the same call resumes.

    Returns
    -------
    LocationResult
        Positions in metres and times in seconds, with their errors, residuals and warnings.
    """
    saved = Checkpoint.of(_fingerprint(project), checkpoint)
    found = Catalogue(project, threads, progress, executor, saved).locate()
    warnings = list(location_findings(project, project.model, found))
    if not project.survey.picks.counts[~project.survey.is_shot].any():
        message = "Every source with picks is a shot, so nothing was located."
        warnings.append(Finding("only-shots", message))
    tables = found.sources, found.residuals, found.noise[0].variance_factor, tuple(warnings)
    return LocationResult(project, project.model, *tables, _modes=found.modes, _noise=found.noise)


def _fingerprint(project: Project) -> Iterator[object]:
    """All that the locations depend on, by which a checkpoint knows its own."""
    survey, model = project.survey, project.model
    yield _METHOD, project.pick_settings, project.location, project.inversion
    yield [table.to_csv() for table in (model.to_frame(), project.covariance) if table is not None]
    for field in fields(survey.picks):
        column = getattr(survey.picks, field.name)
        yield column[:1] if np.ndim(column) == 1 and column.strides == (0,) else column
    yield from (survey.receivers, survey.positions, survey.is_shot, survey.corrections)
    if isinstance(model, Model3D):
        yield from model.arrays().values()
