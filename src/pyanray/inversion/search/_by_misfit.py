"""The Neighbourhood Algorithm or a nested grid; then Gauss-Newton from the best model."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from pyanray._estimation import State, Unknowns
from pyanray._estimation.sampling import (
    Cost,
    Ensemble,
    appraise,
    neighbourhood_search,
    nested_grid_search,
)
from pyanray._types import Floats, Progress
from pyanray.inversion._conclude import conclude
from pyanray.inversion._errors import Errors
from pyanray.inversion._joint import begin, recorded, settle
from pyanray.inversion._result import InversionResult
from pyanray.inversion._setup import Setup
from pyanray.inversion.search._costs import ModelCosts, Tally
from pyanray.inversion.search._findings import Outcome
from pyanray.inversion.search._space import Space, nothing_exists, refuse_too_large

_SPOT_CHECKS = 40  # samples of the appraisal whose true cost is computed


class _Objective:
    """The cost function of a search. Events set out from where the best model yet puts them."""

    def __init__(self, setup: Setup, space: Space, positions: Floats, tally: Tally) -> None:
        self._setup, self._space, self._tally = setup, space, tally
        self.costs = ModelCosts.of(setup, positions)
        self._least = np.inf

    def __call__(self, points: Floats) -> Floats:
        unknowns, values = self._space.unknowns, self._space.values(points)
        costs = self.of_picks(points) + unknowns.prior_cost(values)
        if self._setup.misfit.moves.any() and costs.min() < self._least:
            self._least, positions = costs.min(), self.costs.positions
            misfit = self._setup.misfit_at(State(unknowns, values[costs.argmin()], positions))
            self.costs = replace(
                self.costs, positions=misfit.search(positions[:, None])[0].position
            )
        return costs

    def of_picks(self, points: Floats) -> Floats:
        return self._tally.run(self.costs, self._space.values(points), self.costs.job_size)


def search_by_misfit(
    events: Setup, unknowns: Unknowns, progress: Progress, executor: Executor | None
) -> InversionResult:
    setup, space = replace(events, progress=progress), Space.of(events, unknowns)
    search, total = _plan(setup, space)
    unknowns = space.unknowns
    fit = recorded(begin(setup, space.problem, unknowns.start))
    objective = _Objective(setup, space, fit.point.local, Tally(executor, setup.progress, total))
    ensemble = search(objective)
    if np.isinf(ensemble.costs).all():
        raise nothing_exists(setup.project)

    best = space.values(ensemble.best)
    problem = replace(space.problem, unknowns=unknowns.replace(start=best))
    fit = replace(fit, problem=problem).moved_to(problem.at(best, objective.costs.positions))
    errors = Errors.with_profiles(setup, settle(setup, fit))
    result, point = conclude(setup, errors), errors.fit.point

    # As for the error bars, picks that scatter more than their sigma says count for less.
    widening = max(result.variance_factor, 1.0)

    def widened(points: Floats, of_picks: Floats) -> Floats:
        return of_picks / widening + unknowns.prior_cost(space.values(points))

    of_picks = ensemble.costs - unknowns.prior_cost(space.values(ensemble.points))
    weighed = replace(ensemble, costs=widened(ensemble.points, of_picks))
    appraisal = appraise(weighed, setup.settings.seed)

    final = point.values[space.places]
    objective.costs = replace(objective.costs, positions=point.local)
    checked = np.vstack([final, appraisal.samples[-_SPOT_CHECKS:]])
    truly = widened(checked, objective.of_picks(checked))
    return Outcome(
        space,
        ensemble,
        appraisal,
        final,
        shortfall=float(weighed.costs.min() - truly[0]),
        surrogate_error=float(np.median(truly[1:] - appraisal.costs[-_SPOT_CHECKS:])),
    ).added_to(result)


def _plan(setup: Setup, space: Space) -> tuple[Callable[[Cost], Ensemble], int]:
    """The search, and how many models it will try."""
    project, settings, picks = setup.project, setup.settings, len(setup.misfit.picks)
    refuse_too_large(project, "models", settings.models, picks)
    if settings.method == "neighbourhood":
        spare = max(picks - setup.n_unknowns.sum() - len(space.unknowns), 1)
        sizes = {key: getattr(settings, key) for key in ("models", "batch", "cells", "seed")}
        search = partial(neighbourhood_search, box=space.box, noise_cost=spare / 2, **sizes)
        return search, settings.models

    dimensions, levels = len(space.box), int(settings.grid_levels)
    nodes = int(settings.grid_nodes or max((settings.models / levels) ** (1 / dimensions), 3))
    total = levels * nodes**dimensions
    refuse_too_large(project, "grid_nodes", total, picks)
    shrink = settings.grid_shrink
    return partial(
        nested_grid_search, box=space.box, nodes=nodes, levels=levels, shrink=shrink
    ), total
