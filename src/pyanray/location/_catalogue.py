"""Locating a catalogue of any size, a chunk of events at a time.

There are two passes. The first finds the minima, from which the whole catalogue says how good
the picks are. The second makes densities as wide as that calls for.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from pyanray._jobs import Checkpoint, joined, rows_of
from pyanray._types import Floats, Ints, Progress, quiet
from pyanray.errors import InputError
from pyanray.location._blocks import quadratic
from pyanray.location._chunks import Found, ModelErrors, Searching, Weighing
from pyanray.location._densities import Densities
from pyanray.location._events import refuse_too_few
from pyanray.location._facts import Facts
from pyanray.location._grid import Grid
from pyanray.location._losses import variance_factor
from pyanray.location._misfit import Misfit, azimuth_factor
from pyanray.location._region import Region
from pyanray.location._residuals import Residuals
from pyanray.location._search import NEARBY, start_rules_out
from pyanray.location._sources import AMBIGUOUS, source_table
from pyanray.survey import Project

_CHUNK_PICKS, _CHUNK_EVENTS = 500_000, 2000
_SHOOTING_CHUNK_EVENTS = 10
_UNDERSTATED = 1.2  # times their sigma, that the residuals scatter

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Located:
    sources: pd.DataFrame
    residuals: pd.DataFrame
    densities: Densities
    """They name sources by their rows in the table."""
    variance_factor: float
    azimuth_factor: float
    loss_scale: float


@dataclass(frozen=True, eq=False)
class Catalogue:
    project: Project
    threads: int | None = None
    progress: Progress = quiet
    executor: Executor | None = None
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    loss_widening: float = 1.0
    """Of a robust loss, so that it is as wide as the residuals."""

    def locate(self) -> Located:
        survey, residuals, parts = self.project.survey, Residuals(self.project.survey), []
        for found in self._each("locating events", Searching.run, Found, self._searching):
            residuals.put(survey.picks.rows_of(found.index), found.picks)
            parts.append(replace(found, picks=rows_of(found.picks, np.zeros(0, int))))
        whole = joined(parts)
        if not whole.index.size:
            refuse_too_few(self.project, self._misfit)
        if not whole.facts.moves.any() and survey.picks.counts[~survey.is_shot].any():
            cause = "too few picks: no event has enough to be located"
            raise InputError(cause, self.project.picks.attrs.get("file"))

        # A loss much narrower than the noise wastes the picks, and hides that from the errors.
        has_spare_picks = survey.picks.counts[whole.index] > whole.facts.n_unknowns
        scatter = whole.facts.robust_scatter[has_spare_picks]
        if scatter.size and np.median(scatter) > _UNDERSTATED * self.loss_widening:
            return replace(self, loss_widening=float(np.median(scatter))).locate()

        factor, widening = _judge_picks(whole.facts, survey.picks.counts[whole.index])
        azimuths = azimuth_factor(whole.facts.azimuth_scatter)
        starts = np.cumsum([0, *(len(part.index) for part in parts)])

        def weighing(number: int) -> Weighing:
            part, own = parts[number], slice(*starts[number : number + 2])
            return Weighing(
                self._misfit.take(part.index),
                residuals.weights(survey.picks.rows_of(part.index)),
                self._region,
                part,
                widening[own],
                azimuths,
                ModelErrors.of(self.project),
                self.project.location.confidence,
            )

        weighed = zip(
            self._each("weighing errors", Weighing.run, Densities, weighing),
            starts[:-1],
            strict=True,
        )
        densities = joined([replace(each, source=each.source + start) for each, start in weighed])
        doubt = _doubt(densities, whole, survey.positions[whole.index], widening)
        parts_of_table = whole.index, whole.facts, whole.minima, densities, doubt > AMBIGUOUS
        sources = source_table(survey, self._region, *parts_of_table)
        densities = replace(densities, source=whole.index[densities.source])
        return Located(
            sources, residuals.table(), densities, factor, azimuths, self._misfit.loss.scale
        )

    def _each(
        self,
        task: str,
        function: Callable[[_Job], _Result],
        kind: type[_Result],
        job_for: Callable[[int], _Job],
    ) -> Iterator[_Result]:
        """A result for each chunk in turn, from the checkpoint if it is there."""
        stem = f"{kind.__name__.lower()}-{self.loss_widening:.6g}"
        names = [f"{stem}-{number}" for number in range(len(self._chunks))]
        results = self.checkpoint.run(function, kind, names, job_for, self.executor)
        total = self._chunks[-1][-1] + 1
        for chunk in self._chunks:
            self.progress(task, int(chunk[0]), int(total))
            yield next(results)
        self.progress(task, int(total), int(total))

    def _searching(self, number: int) -> Searching:
        survey, chunk = self.project.survey, self._chunks[number]
        moves = ~survey.is_shot[chunk]
        grid = self._grid if moves.any() else None
        return Searching(
            chunk, self._misfit.take(chunk), self._region, grid, survey.positions[chunk], moves
        )

    @cached_property
    def _chunks(self) -> list[Ints]:
        """They depend on the project alone, so a result does not depend on how it was run."""
        most = _CHUNK_EVENTS if self.project.model.is_flat_monoclinic else _SHOOTING_CHUNK_EVENTS
        batches = self.project.survey.picks.batches(_CHUNK_PICKS)
        return [part for batch in batches for part in np.array_split(batch, -(-len(batch) // most))]

    @cached_property
    def _misfit(self) -> Misfit:
        misfit = Misfit.of(self.project, self.threads)
        loss = replace(misfit.loss, scale=misfit.loss.scale * self.loss_widening)
        return replace(misfit, loss=loss)

    @cached_property
    def _region(self) -> Region:
        return Region.of(self.project)

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self._misfit, self._region)


def _doubt(densities: Densities, found: Found, starts: Floats, widening: Floats) -> Floats:
    """The probability of each source's other modes, less distant ones that its start rules out."""
    source, best = densities.source, found.minima.positions[densities.source]
    sigmas2 = quadratic((densities.mode - best)[:, None], found.facts.hessian[source])[:, 0]
    is_settled = sigmas2 > NEARBY**2 * widening[source]
    is_settled &= start_rules_out(starts[source], best, densities.mode)
    counts = ~densities.is_first & ~is_settled
    return np.bincount(source, densities.probability * counts, len(starts)).astype(float)


def _judge_picks(facts: Facts, counts: Ints) -> tuple[float, Floats]:
    """The variance factor, and what each source's variances are multiplied by.

    The typical event decides how good the picks are, so that one bad event widens only itself.
    """
    level = facts.squares / np.maximum(counts - facts.n_unknowns, 1)
    is_typical = level <= 9 * max(float(np.median(level)), 1)
    factor = variance_factor(
        facts.scatter[is_typical].sum(axis=0), int(facts.n_unknowns[is_typical].sum())
    )
    return factor, np.maximum(np.where(is_typical, 1, facts.level), max(factor, 1))
