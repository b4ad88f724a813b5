"""`invert`: from a project to a model, by the method that the project chooses."""

from concurrent.futures import Executor
from dataclasses import replace

from pyanray._types import Progress, quiet
from pyanray.inversion._borrowed_sh import borrow_sh, match_warnings
from pyanray.inversion._invert import by_gauss_newton, refuse_too_few_picks
from pyanray.inversion._result import InversionResult
from pyanray.inversion._unknowns import Unknowns
from pyanray.inversion.search import search_by_misfit, search_by_mislocation
from pyanray.location._events import Events
from pyanray.survey import Project


def invert(
    project: Project,
    *,
    threads: int | None = None,
    progress: Progress = quiet,
    executor: Executor | None = None,
) -> InversionResult:
    """Fits the project's free parameters and hypocentres to its picks. Shots stay put.

    A global search sends its models to the `executor`, and its result does not depend on that.
    Read `result.warnings`: they say what the picks do not support.
    """
    settings = project.inversion
    if settings.borrow_sh:
        shots, matches = borrow_sh(project)
        result = invert(shots, threads=threads, progress=progress, executor=executor)
        warnings = (*match_warnings(matches), *result.warnings)
        return replace(result, sh_matches=matches, warnings=warnings)

    events = Events.of(project, settings.relocate, threads)
    unknowns = Unknowns.of(project, events.misfit)
    refuse_too_few_picks(events, unknowns)
    if settings.method == "gauss-newton":
        return by_gauss_newton(events, unknowns, progress)
    search = search_by_mislocation if settings.method == "mislocation" else search_by_misfit
    return search(events, unknowns, progress, executor)
