"""The descent of the model and the events together, from a start that may be poor.

A wrong model can leave an event in a wrong minimum, and a few such events can drag the model. So
the first steps are cautious, and events are searched for again as the model improves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyanray._estimation import Loss, Noise, Point, Problem, Schedule, State, minimise
from pyanray._jobs import with_rows
from pyanray._terms import Minima
from pyanray._types import Bools, Floats, quiet
from pyanray.errors import InputError, some_of
from pyanray.inversion._angles import aim_idle_azimuths
from pyanray.inversion._setup import Setup, term_of, with_misfit

INDEPENDENT = 30
"""Residuals that a wrong model leaves are systematic, and worth about this many picks."""

_MAX_CAUTIOUS_STEPS = 10
_CAUTIOUS_SHARE = 0.15  # of the cost: a cautious step that gains less is the last
_MAX_SEARCHES = 4
_SLOWEST_RAY, _FEW_PICKS = 50, 1000  # the first by `ray_effort`
_MOVED = 5.0  # sigmas: an event that is nearer to where it was last searched for has not moved


@dataclass(frozen=True, eq=False)
class Fit:
    """Where an inversion stands."""

    problem: Problem
    """With the noise that the residuals last showed."""
    point: Point
    minima: Minima
    """Of each event, as its last search found them."""
    history: Sequence[tuple[float, float]] = ()
    converged: bool = True
    damping: float = np.inf

    @property
    def iterations(self) -> int:
        return max(len(self.history) - 1, 0)

    @property
    def mean_square(self) -> float:
        """Of the residuals, in their noise: about 1, or less if they beat the stated sigma."""
        counts = term_of(self.problem).misfit.picks.counts
        return min(2 * float(np.median(self.point.fits.cost / counts)), 1.0) + 1e-9

    @property
    def effort(self) -> int:
        return term_of(self.problem).misfit_at(self.point).effort

    def is_beaten_by(self, other: Point) -> bool:
        """By more than the kinks of a misfit leave in doubt."""
        cost, level = self.problem.damped_cost, self.mean_square
        margin = 0.1 * level * (1 + len(term_of(self.problem).misfit.picks) / 10_000) + 1e-7
        return cost(other, level) < cost(self.point, level) - margin

    def moved_to(self, point: Point) -> "Fit":
        """A leap, which counts as an iteration."""
        return replace(self, point=point, history=[*self.history, self.history[-1]])


def avoiding_slow_models(problem: Problem, at_least: float = 0.0) -> Problem:
    """For exploring: without models whose SV sheet folds in a gradient, unless picks are few."""
    term = term_of(problem)
    most = max(_SLOWEST_RAY * max(len(term.misfit.picks), _FEW_PICKS), at_least)
    return replace(problem, events=replace(term, most_effort=most))


def begin(setup: Setup, problem: Problem, values: Floats, knows_noise: bool = False) -> Fit:
    """At those values, with the events located there."""
    setup.progress("locating events", 0, total := int(setup.misfit.moves.sum()))
    state = State(problem.unknowns, values, setup.starts)
    misfit, starts = term_of(problem).misfit_at(state), setup.starts[:, None]
    if not knows_noise and misfit.model._has_parallel_beds:
        # In a wrong model every event fits poorly, and only the worst merit a longer search.
        misfit = misfit.with_noise_of(misfit.search(starts, tolerance=1.0, tries_neighbours=0)[0])
    fits, minima = misfit.search(starts, tolerance=max(misfit.rough_tolerance, 1.0))
    setup.progress("locating events", total, total)
    if (blocked := setup.index[np.isinf(fits.cost)]).size:
        names = some_of(setup.project.survey.source_ids[blocked])
        raise InputError(
            f"no ray reaches most of the picks of {names}, because of a fluid layer (vs0 = 0) or a "
            "shadow; delete those picks",
            setup.project.picks.attrs.get("file"),
        )
    return Fit(problem, problem.at(values, fits.position, keeps_rays=True), minima)


def recorded(fit: Fit) -> Fit:
    """With its present point as the last of its history."""
    start = minimise(fit.problem, fit.point, Schedule(max_iterations=0, estimates_noise=False))
    return replace(fit, history=[*fit.history, *start.history])


def is_spent(setup: Setup, fit: Fit) -> bool:
    return fit.iterations >= setup.settings.max_iterations


def iterate(setup: Setup, fit: Fit, most: int | None = None, **schedule: Any) -> Fit:
    """By the project's scheme, within its limit on iterations."""
    settings, steps = setup.settings, iter(range(fit.iterations + 1, 10**9))

    def on_step() -> None:
        setup.heed()
        setup.progress("iterating", next(steps), None)

    setup.heed()
    left = settings.max_iterations - fit.iterations
    usual = Schedule(
        max_iterations=left if most is None else min(left, most),
        damping=min(fit.damping, settings.damping),
        alternates=settings.scheme == "alternating",
        on_step=on_step,
    )
    problem, point = aim_idle_azimuths(setup.model, fit.problem, fit.point)
    found = minimise(problem, point, replace(usual, **schedule))
    # Events may have been moved since the last entry, but the first is always the start's.
    history = [*fit.history[:-1], *found.history]
    history[:1] = fit.history[:1] or history[:1]
    return Fit(found.problem, found.point, fit.minima, history, found.converged, found.damping)


def approach(setup: Setup, fit: Fit) -> Fit:
    """Cautious steps, for a poor start.

    Huber's loss, as wide as the residuals, discounts mislocated events and SV picks on the wrong
    branch. Firm damping keeps them from dragging the weakly seen parameters away.
    """
    most = min(_MAX_CAUTIOUS_STEPS, setup.settings.max_iterations // 2) + fit.iterations
    firmness = max(len(setup.misfit.picks) / INDEPENDENT, 1.0)
    stated = term_of(fit.problem).misfit.noise[0].loss
    fit = _with_loss(fit, Loss.of("huber"), is_rough=True)
    for _ in range(_MAX_SEARCHES):
        cautious = {"firmness": firmness, "least_share": _CAUTIOUS_SHARE, "tolerance": 0.1}
        fit = iterate(setup, fit, most - fit.iterations, **cautious)
        mean_square = fit.point.fits.cost / setup.misfit.picks.counts
        fit, has_jumped = search_again(setup, fit, mean_square > 2 * np.median(mean_square))
        if not has_jumped or fit.iterations >= most:
            break
    return _with_loss(fit, stated, is_rough=False)


def trusting_the_starts(setup: Setup, fit: Fit) -> Fit:
    """A wrong model can drag events from good starts into a wrong minimum, so fit it to them first.

    The result is kept only if it is better, as it is not when the starts are mere guesses.
    """
    is_guided, misfit = setup.is_guided, term_of(fit.problem).misfit
    if not is_guided.any() or setup.settings.max_iterations < 2:
        return fit
    local = np.where(is_guided[:, None], setup.starts, fit.point.local)
    bounds = np.where(is_guided[:, None, None], local[:, None], misfit.priors["bounds"])
    held = replace(setup, misfit=misfit.with_priors(bounds=bounds), progress=quiet)
    problem = with_misfit(fit.problem, held.misfit)
    if np.isinf((point := problem.at(fit.point.values, local)).cost):
        return fit
    trusting = approach(held, Fit(problem, point, fit.minima))
    problem = replace(fit.problem, unknowns=trusting.problem.unknowns)
    found = begin(setup, problem, trusting.point.values)
    if found.point.cost >= fit.point.cost:
        return fit
    return recorded(replace(found, history=recorded(fit).history))


def settle(setup: Setup, fit: Fit, **schedule: Any) -> Fit:
    """Iterates to the end, and again while a search finds some event a better minimum."""
    for searches_left in reversed(range(_MAX_SEARCHES)):
        fit = iterate(setup, fit, **schedule)
        fits, noise = fit.point.fits, term_of(fit.problem).misfit.noise[0]
        moved = fit.point.local - fit.minima.position[:, 0]
        squares = np.einsum("ei,eij,ej->e", moved, fits.hessian, moved)
        doubtful = (squares > _MOVED**2) | (noise.excess_variance(fits.times) > 0)
        searched, has_jumped = search_again(setup, fit, doubtful)
        if not searches_left or is_spent(setup, fit):
            return replace(fit, minima=searched.minima)
        has_turned = aim_idle_azimuths(setup.model, fit.problem, fit.point)[1] is not fit.point
        if not has_jumped and not has_turned:
            return replace(fit, minima=searched.minima)
        fit = searched
    return fit


def search_again(setup: Setup, fit: Fit, which: Bools) -> tuple[Fit, bool]:
    """Moves the chosen events to any clearly better minima, and says whether one has moved."""
    (events,), point = np.nonzero(which & setup.misfit.moves), fit.point
    if not events.size:
        return fit, False
    misfit = term_of(fit.problem).misfit_at(point)
    level = fit.mean_square
    misfit = misfit.with_priors(handicap=misfit.priors["handicap"] * level)
    starts = np.hstack([point.local[events, None], fit.minima.position[events, 1:]])
    found, minima = misfit.search(starts, events)
    fit = replace(fit, minima=with_rows(fit.minima, events, minima))
    if not (found.cost < point.fits.cost[events] - 0.5 * level - 1e-9).any():
        return fit, False
    point = fit.problem.with_fits(point, with_rows(point.fits, events, found))
    return replace(fit, point=point), True


def _with_loss(fit: Fit, loss: Loss, is_rough: bool) -> Fit:
    """As wide as the residuals are."""
    misfit = term_of(fit.problem).misfit.with_noise_of(fit.point.fits)
    times, azimuths = (
        Noise(loss, each.scale if loss.is_robust else 1.0, each.scale**2, each.scale)
        for each in misfit.noise
    )
    term = replace(term_of(fit.problem), misfit=replace(misfit, noise=(times, azimuths)))
    problem = replace(fit.problem, events=replace(term, is_rough=is_rough))
    point = problem.at(fit.point.values, fit.point.local, keeps_rays=True)
    return replace(fit, problem=problem, point=point)
