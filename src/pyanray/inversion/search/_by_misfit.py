"""The Neighbourhood Algorithm or a nested grid; then Gauss-Newton from the best model."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from pyanray._estimation.sampling import Cost, Ensemble, appraise, neighbourhood_search, nested_grid_search
from pyanray._types import Floats, Progress, quiet
from pyanray.inversion._invert import begin, conclude, settle
from pyanray.inversion._result import InversionResult
from pyanray.inversion._unknowns import Unknowns
from pyanray.inversion.search._costs import ModelCosts, prior_costs
from pyanray.inversion.search._findings import Findings
from pyanray.inversion.search._space import Space, nothing_exists, refuse_too_large
from pyanray.inversion.search._tally import Tally
from pyanray.location._events import Events
from pyanray.location._search import Search

_SPOT_CHECKS = 40  # samples of the appraisal whose true cost is computed


class _Judge:
    """The cost function of a search. Events set out from where the best model yet puts them."""

    def __init__(self, events: Events, space: Space, positions: Floats, tally: Tally) -> None:
        self._events, self._space, self._tally = events, space, tally
        self.costs = ModelCosts.of(events, space.unknowns, positions)
        self._least = np.inf

    def __call__(self, points: Floats) -> Floats:
        events, unknowns, values = self._events, self._space.unknowns, self._space.values(points)
        costs = self.of_picks(points) + prior_costs(unknowns, values)
        if events.moves.any() and costs.min() < self._least:
            self._least = costs.min()
            misfit = unknowns.apply(events.misfit, values[costs.argmin()])
            search = Search(misfit, events.region, events.starts)
            found = search.run(self.costs.positions, events.moves, quiet)
            self.costs = replace(self.costs, positions=found.positions)
        return costs

    def of_picks(self, points: Floats) -> Floats:
        return self._tally.run(self.costs, self._space.values(points), self.costs.job_size)


def search_by_misfit(
    events: Events, unknowns: Unknowns, progress: Progress, executor: Executor | None
) -> InversionResult:
    space = Space.of(events.project, unknowns)
    search, total = _plan(events, space)
    solver = begin(events, space.unknowns, progress)
    judge = _Judge(events, space, solver.positions, Tally(executor, progress, total))
    ensemble = search(judge)
    if np.isinf(ensemble.costs).all():
        raise nothing_exists(events.project)

    solver.values = solver.anchor = space.values(ensemble.best)
    solver.positions = judge.costs.positions
    solver.record()
    result = conclude(solver, settle(solver, progress))

    # As for the error bars, picks that scatter more than their sigma says count for less.
    widening = max(result.variance_factor, 1.0)

    def widened(points: Floats, of_picks: Floats) -> Floats:
        return of_picks / widening + prior_costs(unknowns, space.values(points))

    of_picks = ensemble.costs - prior_costs(unknowns, space.values(ensemble.points))
    weighed = replace(ensemble, costs=widened(ensemble.points, of_picks))
    appraisal = appraise(weighed, events.project.inversion.seed)

    final = solver.values[space.places]
    judge.costs = replace(judge.costs, positions=solver.positions)
    checked = np.vstack([final, appraisal.samples[-_SPOT_CHECKS:]])
    truly = widened(checked, judge.of_picks(checked))
    return Findings(
        space,
        ensemble,
        appraisal,
        final,
        shortfall=float(weighed.costs.min() - truly[0]),
        blur=float(np.median(truly[1:] - appraisal.costs[-_SPOT_CHECKS:])),
    ).added_to(result)


def _plan(events: Events, space: Space) -> tuple[Callable[[Cost], Ensemble], int]:
    """The search, and how many models it will try."""
    project, settings, picks = events.project, events.project.inversion, len(events.misfit.picks)
    refuse_too_large(project, "models", settings.models, picks)
    if settings.method == "neighbourhood":
        spare = max(picks - events.n_unknowns.sum() - len(space.unknowns), 1)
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
