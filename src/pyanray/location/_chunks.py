"""The two jobs that a chunk of events goes through. Each holds all that it needs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._jobs import joined, rows_of
from pyanray._types import Bools, Floats, Ints
from pyanray.location._blocks import invert_blocks, outer
from pyanray.location._densities import Densities
from pyanray.location._events import count_unknowns
from pyanray.location._facts import Facts
from pyanray.location._grid import Grid
from pyanray.location._misfit import Misfit
from pyanray.location._posterior import Posterior, as_least_squares
from pyanray.location._region import Region
from pyanray.location._residuals import PickFit
from pyanray.location._search import Minima, Search
from pyanray.models import Parameters
from pyanray.survey import Project


@dataclass(frozen=True, eq=False)
class Found:
    """Of the sources that have enough picks."""

    index: Ints
    facts: Facts
    minima: Minima
    picks: PickFit


@dataclass(frozen=True, eq=False)
class Searching:
    index: Ints
    misfit: Misfit
    region: Region
    grid: Grid | None
    starts: Floats
    moves: Bools

    def run(self) -> Found:
        n_unknowns, needed = count_unknowns(self.misfit, self.moves)
        is_usable, parts = self.misfit.picks.counts >= needed, []
        for moves in (False, True):
            (some,) = np.nonzero(is_usable & (self.moves == moves))
            if moves and not some.size:
                continue
            misfit, starts = self.misfit.take(some), self.starts[some]
            if moves:
                is_quick = misfit.forward.model.is_flat_monoclinic
                search = Search(misfit, self.region, starts, self.grid, tries_every_image=is_quick)
                minima, fit = search.locate(misfit, starts, starts)
            else:
                fit = misfit.at(starts)
                minima = replace(Minima.at(starts), cost=fit.cost)
            facts = Facts.of(misfit, fit, self.moves[some], n_unknowns[some])
            parts.append(Found(self.index[some], facts, minima, PickFit.of(misfit.picks, fit)))
        return joined(parts)


@dataclass(frozen=True, eq=False)
class ModelErrors:
    parameters: Parameters
    covariance: Floats

    @classmethod
    def of(cls, project: Project) -> Self | None:
        if project.covariance is None:
            return None
        return cls(project.parameters(), project.covariance.to_numpy(dtype=float))

    def in_positions(self, misfit: Misfit, positions: Floats) -> Floats:
        """The covariance of where the events would go, were the model drawn anew."""
        fit = misfit.at(positions, self.parameters)
        by_model = misfit.origin.centred(fit.by_model, fit.share) * fit.weight[:, None]
        pull = [misfit.picks.by_source(column[:, None] * by_model) for column in fit.by_position.T]
        shift = invert_blocks(fit.hessian) @ np.stack(pull, axis=1)
        return np.asarray(shift @ self.covariance @ shift.swapaxes(1, 2))


@dataclass(frozen=True, eq=False)
class Weighing:
    misfit: Misfit
    weights: Floats
    """Of the picks, from the loss."""
    region: Region
    found: Found
    widening: Floats
    azimuth_factor: float
    model_errors: ModelErrors | None
    confidence: float

    def run(self) -> Densities:
        """They name sources by their places in the chunk."""
        (some,) = np.nonzero(self.found.facts.moves & np.isfinite(self.found.minima.cost))
        facts, minima = rows_of(self.found.facts, some), rows_of(self.found.minima, some)
        misfit = as_least_squares(self.misfit, self.weights).take(some)
        if self.azimuth_factor > 1:
            misfit = misfit.with_wider_azimuths(self.azimuth_factor)
            facts = replace(facts, hessian=misfit.at(minima.positions).hessian)
        widening = self.widening[some]
        blur = outer(facts.drift) * widening[:, None, None]
        if self.model_errors is not None:
            blur += self.model_errors.in_positions(misfit, minima.positions)
        posterior = Posterior(misfit, self.region, facts, minima, widening, blur, self.confidence)
        densities = posterior.densities()
        return replace(densities, source=some[densities.source])
