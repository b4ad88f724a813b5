"""What a model costs in a search: Gauss-Newton's misfit, at the best hypocentres for that model."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._estimation import Problem, State, Unknowns, invert_scaled
from pyanray._estimation.sampling import Cost
from pyanray._jobs import run_jobs
from pyanray._terms import ModelEffect, PickTerm
from pyanray._types import Floats, Progress
from pyanray.errors import ModelError
from pyanray.inversion._setup import Setup
from pyanray.inversion.search._bulk import FixedSources, packed_models
from pyanray.models import LayeredModel

_EVENT_STEPS = 10
_EVENT_TOLERANCE = 0.03


@dataclass(frozen=True, eq=False)
class ModelCosts:
    """All that a worker needs. The costs are without the priors on the model."""

    model: ModelEffect
    others: PickTerm
    """With the effects that are linear, such as station terms."""
    positions: Floats
    """Where the events set out from, in every model."""
    bulk: FixedSources | None

    @classmethod
    def of(cls, setup: Setup, positions: Floats) -> Self:
        # Looking across cusps guides a descent. A search needs no guide, and it is costly.
        misfit = replace(
            setup.model.apply(setup.misfit, setup.model.block.start), matches_cusps=False
        )
        others = PickTerm(replace(misfit, parameters=None), setup.effects[1:])
        costs = cls(setup.model, others, positions, None)
        return (
            replace(costs, bulk=FixedSources.of(others.misfit, positions))
            if costs._is_plain
            else costs
        )

    @property
    def job_size(self) -> int:
        """Models for a job of some tens of milliseconds or more."""
        return max((15_000 if self.bulk is None else 64_000) // len(self.others.misfit.picks), 1)

    def __call__(self, values: Floats) -> Floats:
        if not self._is_plain:
            return np.array([self.of_one(each) for each in values])
        exists, models = packed_models(self.model, values)
        found = np.full(len(models), np.nan) if self.bulk is None else self.bulk.costs(models)
        if (rest := np.isnan(found)).any():
            descent = {"max_steps": _EVENT_STEPS, "tolerance": _EVENT_TOLERANCE}
            found[rest] = self.others.misfit.costs_in(models[rest], self.positions, **descent)
        costs = np.full(len(values), np.inf)
        costs[exists] = found
        return costs

    def of_one(self, values: Floats) -> float:
        try:
            model = self.model.model_at(values[: len(self.model.block)])
        except ModelError:
            return np.inf
        misfit = replace(self.others.misfit, model=model)
        fits = misfit.descend(self.positions, max_steps=_EVENT_STEPS, tolerance=_EVENT_TOLERANCE)
        cost = float(fits.cost.sum())
        if np.isinf(cost) or not self.others.effects:
            return cost
        # Times are linear in the station terms, so one step fits them.
        unknowns = Unknowns(*(effect.block for effect in self.others.effects))
        problem = Problem(unknowns, events=replace(self.others, misfit=misfit))
        point = problem.with_fits(State(unknowns, unknowns.start, fits.position), fits)
        reduced = problem.linearise(point).for_errors
        inverse = invert_scaled(reduced.hessian + unknowns.prior_precision, unknowns.scale)
        return cost - float(reduced.downhill @ inverse @ reduced.downhill) / 2

    @property
    def _is_plain(self) -> bool:
        """Whether the models can stay rows of one array."""
        model = self.model.model
        is_vti = type(model) is LayeredModel and model._in_beds.is_flat_vti
        return is_vti and self.model.parameters.are_thomsen and not self.others.effects


@dataclass
class Tally:
    """Sends models to an executor, and counts them."""

    executor: Executor | None
    progress: Progress
    total: int
    done: int = 0

    def run(self, cost: Cost, values: Floats, job_size: int) -> Floats:
        """The jobs are cut the same way for any executor, so even the rounding is the same."""
        jobs = (values[start : start + job_size] for start in range(0, len(values), job_size))
        costs = []
        for some in run_jobs(cost, jobs, self.executor):
            costs.append(some)
            if self.done < self.total:
                self.done += len(some)
                self.progress("trying models", self.done, self.total)
        return np.concatenate(costs)
