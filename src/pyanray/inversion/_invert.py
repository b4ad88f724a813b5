"""The course of an inversion: from the start to a model, hypocentres and their errors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyanray._types import Progress, quiet
from pyanray.errors import InputError, some_of
from pyanray.inversion._angles import in_usual_ranges
from pyanray.inversion._gauss_newton import Solver
from pyanray.inversion._result import InversionResult, matrices, parameter_table, station_table
from pyanray.inversion._uncertainty import Uncertainty
from pyanray.inversion._unknowns import Unknowns
from pyanray.inversion._valley import Valley, explore
from pyanray.inversion._warnings import convergence_warnings, inversion_warnings, parameter_warnings
from pyanray.location._events import Events
from pyanray.location._search import Minima, Search
from pyanray.location._warnings import location_warnings

_MAX_ROUGH_STEPS = 10
_ROUGH_GAIN = 0.15  # of the cost: a rough step that gains less is the last
_MAX_SEARCHES = 4

_LONG_VALLEY = (
    "Models that put all events deeper or shallower fit better than linearised errors would say, "
    "as happens when an event is near an interface. The error bars have been widened to reach "
    "them, and may be lopsided. A shot would fix the depths."
)


def conclude(
    solver: Solver, minima: Minima, valley: Valley | None = None, judges_parameters: bool = True
) -> InversionResult:
    """The result at the solver's present point."""
    events, unknowns, project = solver.events, solver.unknowns, solver.events.project
    usual = in_usual_ranges(unknowns.parameters, unknowns.model, solver.values)
    misfit, azimuth_factor = solver.misfit(usual).with_honest_azimuths(solver.positions)
    fit = misfit.at(solver.positions, unknowns.parameters)
    uncertainty = Uncertainty.of(events, misfit, fit, unknowns)
    if missing := valley.missing_error(uncertainty.covariance) if valley else None:
        uncertainty = uncertainty.widened(*missing)
    factor = uncertainty.variance_factor
    sources, residuals, densities = events.outcome(
        fit, minima, uncertainty.event_covariance, max(factor, 1)
    )
    parameters = parameter_table(unknowns, solver.values, uncertainty)
    covariance, correlation, resolution = matrices(unknowns, uncertainty)
    warnings = (
        *convergence_warnings(solver),
        *(parameter_warnings(solver, parameters, correlation) if judges_parameters else ()),
        *inversion_warnings(solver, uncertainty),
        *([_LONG_VALLEY] if missing else []),
        *location_warnings(project, sources, residuals, factor, azimuth_factor),
    )
    return InversionResult(
        project=project,
        model=misfit.forward.model,
        sources=sources,
        residuals=residuals,
        variance_factor=factor,
        warnings=warnings,
        _densities=densities,
        parameters=parameters,
        covariance=covariance,
        correlation=correlation,
        resolution=resolution,
        station_terms=station_table(project.survey, unknowns, solver.values, uncertainty),
        history=pd.DataFrame(solver.history).rename_axis("iteration"),
        converged=solver.converged,
    )


def refuse_too_few_picks(events: Events, unknowns: Unknowns) -> None:
    n_picks, n_own = len(events.misfit.picks), int(events.n_unknowns.sum())
    n_model = int((unknowns.prior_weight[: len(unknowns.parameters)] == 0).sum())
    if n_picks < n_own + n_model - (events.moves & (events.misfit.depth_weight > 0)).sum():
        raise InputError(
            f"too few picks: {n_picks} cannot fix {n_model} model parameters and {n_own} "
            "coordinates and origin times. Add picks or priors, or free fewer parameters",
            events.project.picks.attrs.get("file"),
        )


def begin(events: Events, unknowns: Unknowns, progress: Progress) -> Solver:
    """A solver at the starting model, with the events located in it."""
    misfit = unknowns.apply(events.misfit, unknowns.start)
    minima = Search(misfit, events.region, events.starts).run(events.starts, events.moves, progress)
    if (blocked := events.index[np.isinf(misfit.at(minima.positions).cost)]).size:
        names = some_of(events.project.survey.source_ids[blocked])
        raise InputError(
            f"no ray reaches most of the picks of {names}, because of a fluid layer (vs0 = 0) or a "
            "shadow; delete those picks",
            events.project.picks.attrs.get("file"),
        )
    return Solver(events, unknowns, minima.positions, progress)


def solve(events: Events, unknowns: Unknowns, progress: Progress) -> tuple[Solver, Minima]:
    solver = _approach(events, unknowns, progress)
    return solver, settle(solver, progress)


def by_gauss_newton(events: Events, unknowns: Unknowns, progress: Progress) -> InversionResult:
    is_p = events.misfit.picks.is_p
    if is_p.any() and not is_p.all():  # lags of S behind P keep the valley short
        return conclude(*solve(events, unknowns, progress))
    solver = _approach(events, unknowns, progress)
    return conclude(solver, *explore(solver, lambda: settle(solver, progress)))


def _approach(events: Events, unknowns: Unknowns, progress: Progress) -> Solver:
    """A wrong model can leave an event in a wrong minimum, so better ones are searched again."""
    solver = begin(events, unknowns, progress)
    if (events.moves & events.is_guided).any():
        _try_trusting_the_starts(solver, progress)
    for _ in range(min(_MAX_ROUGH_STEPS, events.project.inversion.max_iterations // 2)):
        gain = solver.rough_step()
        has_jumped, _ = _search_again(solver, quiet, everyone=False)
        if gain < _ROUGH_GAIN and not has_jumped:
            break
    return solver


def settle(solver: Solver, progress: Progress) -> Minima:
    """Iterates to the end, and again while a search finds some event a better minimum."""
    for searches_left in reversed(range(_MAX_SEARCHES)):
        solver.finish()
        positions = solver.positions
        has_jumped, minima = _search_again(solver, progress, everyone=True)
        if not has_jumped or not searches_left or solver.is_spent:
            solver.positions = positions  # those that the model was fitted to
            break
    return minima


def _try_trusting_the_starts(solver: Solver, progress: Progress) -> None:
    """A wrong model can drag events from good starts into a wrong minimum, so fit it to them first.

    The result is kept only if it is better, as it is not when the starts are mere guesses.
    """
    events = solver.events
    positions = np.where(events.is_guided[:, None], events.starts, solver.positions)
    held = Solver(
        replace(events, moves=events.moves & ~events.is_guided), solver.unknowns, positions, quiet
    )
    for _ in range(_MAX_ROUGH_STEPS):
        if held.rough_step() < _ROUGH_GAIN:
            break
    misfit = solver.misfit(held.values)
    positions = (
        Search(misfit, events.region, events.starts)
        .run(held.positions, events.moves, progress)
        .positions
    )
    if misfit.at(positions).cost.sum() < solver.misfit().at(solver.positions).cost.sum():
        solver.values, solver.anchor, solver.positions = held.values, held.anchor, positions
        solver.record()


def _search_again(solver: Solver, progress: Progress, everyone: bool) -> tuple[bool, Minima]:
    """Moves events to clearly better minima: every event, or those that fit worst."""
    events, misfit = solver.events, solver.misfit()
    cost = misfit.at(solver.positions).cost
    level = 2 * cost / misfit.picks.counts
    chosen = events.moves & (everyone | (level > 1.5 * np.median(level)))
    minima = Search(misfit, events.region, events.starts).run(solver.positions, chosen, progress)
    jumps = chosen & (minima.cost < cost - 0.5 * np.median(level) - 1e-9)
    solver.positions = np.where(jumps[:, None], minima.positions, solver.positions)
    return bool(jumps.any()), minima
