"""`locate`: hypocentres in a model that is taken as it is."""

from concurrent.futures import Executor
from os import PathLike

from pyanray._jobs import Checkpoint
from pyanray._types import Progress, quiet
from pyanray.location._catalogue import Catalogue
from pyanray.location._fingerprint import fingerprint
from pyanray.location._result import LocationResult
from pyanray.location._warnings import location_warnings
from pyanray.survey import Project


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
    gets a status in `result.sources` and does not stop the others. The errors take the model as
    exact, unless the project has its `covariance`.

    executor: takes the chunks of events; the result does not depend on it.
    checkpoint: a folder for finished chunks, from which the same call resumes.
    """
    found = Catalogue(
        project, threads, progress, executor, Checkpoint.of(fingerprint(project), checkpoint)
    ).locate()
    factors = found.variance_factor, found.azimuth_factor
    warnings = location_warnings(project, found.sources, found.residuals, *factors)
    if not project.survey.picks.counts[~project.survey.is_shot].any():
        warnings.append("Every source with picks is a shot, so nothing was located.")
    tables = found.sources, found.residuals, found.variance_factor
    return LocationResult(
        *(project, project.model, *tables, tuple(warnings)),
        _densities=found.densities,
        _azimuth_factor=found.azimuth_factor,
        _loss_scale=found.loss_scale,
    )
