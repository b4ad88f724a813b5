"""`invert`: from a project to a model, by the method that the project chooses."""

from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from threading import Event

import numpy as np

from pyanray._estimation import Point, Schedule, minimise, rms, scatter
from pyanray._terms import Misfit
from pyanray._types import Progress, quiet
from pyanray.errors import InputError
from pyanray.inversion._borrowed_sh import borrow_sh, match_findings
from pyanray.inversion._conclude import conclude
from pyanray.inversion._errors import Errors
from pyanray.inversion._joint import Fit, approach, begin, settle, trusting_the_starts
from pyanray.inversion._restarts import IMPROBABLE, Restarts, restart, tempering
from pyanray.inversion._result import InversionResult
from pyanray.inversion._setup import Setup, term_of, with_misfit, with_threads
from pyanray.inversion.search import search_by_misfit, search_by_mislocation
from pyanray.rays import kernel
from pyanray.survey import Project

_MOST_RIVALS = 2  # of a pilot, that are tried on all of the picks
_MOST_PILOTS = 50  # in a survey's picks: beside more, the restarts take no time worth saving


class _UnwantedError(Exception):
    """Ends work that another thread has made needless."""


def invert(
    project: Project,
    *,
    threads: int | None = None,
    progress: Progress = quiet,
    executor: Executor | None = None,
) -> InversionResult:
    """Fits the project's free parameters and hypocentres to its picks. Shots stay put.

    Parameters
    ----------
    project : Project
        The starting model, the receivers, the picks and the settings.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all if that is known.
    executor : concurrent.futures.Executor, optional
        Takes the models of a global search. The result does not depend on it.

    Returns
    -------
    InversionResult
        The model and the hypocentres in SI units, with their errors. Read its `warnings`: they
        say what the picks do not support.
    """
    settings = project.inversion
    if settings.borrow_sh:
        shots, matches = borrow_sh(project)
        result = invert(shots, threads=threads, progress=progress, executor=executor)
        warnings = (*match_findings(matches), *result.warnings)
        return replace(result, sh_matches=matches, warnings=warnings)

    setup = Setup.of(project, Misfit.of(project, threads, settings.relocate), progress)
    setup.refuse_too_few_picks()
    if settings.method == "gauss-newton":
        return conclude(setup, by_gauss_newton(setup))
    search = search_by_mislocation if settings.method == "mislocation" else search_by_misfit
    return search(setup, setup.problem().unknowns, progress, executor)


def by_gauss_newton(setup: Setup) -> Errors:
    """The early iterations and the restarts are made on a pilot, if the survey is large."""
    pilot = setup.pilot()
    problem = pilot.problem()
    fit = trusting_the_starts(pilot, begin(pilot, problem, problem.unknowns.start))
    fit = settle(pilot, approach(pilot, fit), tolerance=0.01 if pilot.is_pilot else 1e-4)
    if pilot.is_pilot:  # else one thread would use these rays again, and two would not
        fit = replace(fit, point=replace(fit.point, rays=None))
    whole = errors = None
    if _gains_by_going_ahead(setup, pilot, fit):
        fit, restarts, whole, errors = _restart_and_go_ahead(setup, pilot, fit)
    else:
        fit, restarts = restart(pilot, fit)
    if pilot.is_pilot:
        fit, restarts = _against_rivals(setup, whole or _on_all_picks(setup, fit), fit, restarts)
    if errors is None or fit is not whole:
        errors = Errors.with_profiles(setup, fit)
    problem = errors.fit.problem
    others = tuple(problem.at(each.values, each.local) for each in restarts.others)
    return errors.with_rivals(replace(restarts, others=others))


def _gains_by_going_ahead(setup: Setup, pilot: Setup, fit: Fit) -> bool:
    """Slow rays keep all of the threads busy, even in a pilot."""
    n_picks, threads = len(pilot.misfit.picks), kernel.thread_count(setup.misfit.threads)
    is_modest = pilot.is_pilot and len(setup.misfit.picks) < _MOST_PILOTS * n_picks
    return is_modest and threads > 1 and fit.effort <= n_picks


def _restart_and_go_ahead(
    setup: Setup, pilot: Setup, first: Fit
) -> tuple[Fit, Restarts, Fit | None, Errors | None]:
    """As `restart`, with the fit to all of the picks and its errors if the first fit stands.

    Restarts are too small to share among threads, and seldom change the model. So a thread of
    their own makes them while the others go ahead, and no result depends on which ends first.
    """
    first = replace(first, problem=with_threads(first.problem, 1))
    is_over, is_busy = Event(), Event()
    is_busy.set()

    def heed_the_caller() -> None:
        if is_over.is_set():
            raise _UnwantedError

    def heed_the_restarts() -> None:
        if restarting.done() and restarting.result()[0] is not first:
            raise _UnwantedError

    whole = errors = None
    with ThreadPoolExecutor(1) as pool:
        try:
            aside = replace(pilot, progress=quiet, heed=heed_the_caller, is_crowded=is_busy.is_set)
            setup.progress("restarting", 0, None)
            restarting = pool.submit(restart, aside, first)
            # A refusal comes again in its turn, if the restarts leave this model as it is.
            with suppress(_UnwantedError, InputError):
                ahead = replace(setup, heed=heed_the_restarts)
                whole = _on_all_picks(ahead, first)
                errors = Errors.with_profiles(ahead, whole)
            is_busy.clear()
            best, restarts = restarting.result()
        finally:
            is_over.set()
    return (best, restarts, whole, errors) if best is first else (best, restarts, None, None)


def _on_all_picks(setup: Setup, pilot: Fit) -> Fit:
    misfit = replace(setup.misfit, noise=term_of(pilot.problem).misfit.noise)
    fit = begin(setup, with_misfit(pilot.problem, misfit), pilot.point.values, knows_noise=True)
    history = [_in_the_starting_model(setup, fit.point), *pilot.history[1:]]
    return settle(setup, replace(fit, history=history, damping=pilot.damping))


def _against_rivals(setup: Setup, fit: Fit, pilot: Fit, restarts: Restarts) -> tuple[Fit, Restarts]:
    """The pilot's other minima are tried on all of the picks."""
    others = []
    for rival in Errors.linearised(pilot).with_rivals(restarts).rivals[:_MOST_RIVALS]:
        ceiling = fit.point.cost + IMPROBABLE * tempering(fit)
        schedule = Schedule(damping=1e-4, tolerance=0.01, ceiling=ceiling, estimates_noise=False)
        start = fit.problem.at(rival.values, fit.point.local)
        if np.isinf(start.cost):
            continue
        end = minimise(fit.problem, start, schedule).point
        if fit.is_beaten_by(end):
            end, fit = fit.point, settle(setup, fit.moved_to(end))
        others.append(end)
    return fit, replace(restarts, others=tuple(others))


def _in_the_starting_model(setup: Setup, point: Point) -> tuple[float, float]:
    """The RMS and scatter of the residuals, with the events descended from that point."""
    start = replace(point, values=setup.problem().unknowns.start)
    misfit = replace(setup.misfit_at(start), matches_cusps=False)
    residual = misfit.residuals_after_descent(point.local)
    return rms(residual), scatter(residual)
