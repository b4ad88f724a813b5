"""Locating a catalogue of any size, a chunk of events at a time.

There are two passes. The first finds the minima, from which the whole catalogue says how good
the picks are. The second makes densities as wide as that calls for, and an inversion ends with it.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn, TypeVar

import numpy as np

from pyanray._estimation import Noise, NormalEquations, State, Unknowns, event_errors
from pyanray._jobs import Checkpoint, joined, rows_of
from pyanray._terms import (
    EventFits,
    Minima,
    Misfit,
    ModelEffect,
    Modes,
    PickFits,
    PickTerm,
)
from pyanray._types import Floats, Ints, Progress, quiet
from pyanray.errors import InputError
from pyanray.location._residuals import Residuals
from pyanray.location._sources import Located, poor_fits, source_table
from pyanray.survey import Project

_CHUNK_PICKS, _CHUNK_EVENTS = 500_000, 2000
_SHOOTING_CHUNK_EVENTS = 10
_SAMPLE_PICKS, _SAMPLE_EVENTS = 3000, 15  # from which the noise is first estimated

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Found:
    """Of the sources that have enough picks."""

    index: Ints
    fits: EventFits
    minima: Minima


@dataclass(frozen=True, eq=False)
class Searching:
    """The first job for a chunk. Like the second, it holds all that it needs."""

    index: Ints
    misfit: Misfit
    starts: Floats

    def run(self) -> Found:
        tolerance = self.misfit.rough_tolerance  # the second pass finishes each descent
        fits, minima = self.misfit.search(self.starts[:, None], tolerance=tolerance)
        return rows_of(Found(self.index, fits, minima), self.misfit.picks.counts >= fits.needed)


@dataclass(frozen=True, eq=False)
class Weighed:
    fits: EventFits
    picks: PickFits
    modes: Modes
    """They name sources by their places in the chunk."""


@dataclass(frozen=True, eq=False)
class Weighing:
    """The second job for a chunk."""

    term: PickTerm
    values: Floats
    """Of the term's effects."""
    covariance: Floats
    found: Found
    confidence: float
    blur: Floats | None = None
    """What the shared unknowns add to each event's first minimum, if that is known already."""

    def run(self) -> Weighed:
        term, minima = self.term, self.found.minima.position
        unknowns = Unknowns(*(effect.block for effect in term.effects))
        blur = np.zeros((*minima.shape, 3))
        is_wanted = ~np.isnan(minima[..., 0]) & term.misfit.moves[:, None]
        if self.blur is not None:
            blur[:, 0], is_wanted[:, 0] = self.blur, False
        # Each minimum has its own: in a mirror image, the model's error is mirrored too.
        if is_wanted.any() and (len(unknowns) or term.misfit.takes_t0_from_few):
            events, state = is_wanted.nonzero()[0], State(unknowns, self.values, minima[is_wanted])
            some = replace(term, misfit=term.misfit.take(events))
            rows, own = some.linearise(state, rows_of(self.found.fits, events))
            blur[is_wanted] = event_errors(NormalEquations.of(rows, unknowns, own), self.covariance)

        misfit = term.misfit_at(State(unknowns, self.values, minima[:, 0]))
        kinds = zip(misfit.noise, (self.found.fits.times, self.found.fits.azimuths), strict=True)
        excess = np.column_stack([noise.excess_variance(sums) for noise, sums in kinds])
        misfit = misfit.with_priors(variance=1 + excess)
        return Weighed(*misfit.posterior(minima, blur, self.confidence))


def tabulate(project: Project, misfit: Misfit, chunks: Iterable[tuple[Ints, Weighed]]) -> Located:
    """From the weighed chunks, each with its sources' places in the survey.

    The misfit has the final noise, and an entry for each of the survey's sources.
    """
    residuals, indices, fits, modes = Residuals(project.survey), [], [], []
    for index, weighed in chunks:
        residuals.put(index, weighed.fits, weighed.picks)
        indices.append(index)
        fits.append(weighed.fits)
        modes.append(replace(weighed.modes, source=index[weighed.modes.source]))
    index, every_fit, every_mode = np.concatenate(indices), joined(fits), joined(modes)
    sources = source_table(project.survey, misfit, index, every_fit, every_mode)
    fits_poorly = np.zeros(len(sources), bool)
    fits_poorly[index] = poor_fits(misfit, every_fit) & np.isfinite(every_fit.cost)
    return Located(sources, residuals.table(), every_mode, misfit.noise, fits_poorly)


def refuse_too_few(project: Project, misfit: Misfit) -> NoReturn:
    best = int(misfit.picks.counts.argmax())
    (needed,) = misfit.take(np.array([best])).count().needed
    raise InputError(
        f"too few picks: no source has enough. The best, {project.survey.source_ids[best]!r}, has "
        f"{misfit.picks.counts[best]} and needs {needed:.0f}",
        project.picks.attrs.get("file"),
    )


@dataclass(frozen=True, eq=False)
class Catalogue:
    project: Project
    threads: int | None = None
    progress: Progress = quiet
    executor: Executor | None = None
    checkpoint: Checkpoint = field(default_factory=Checkpoint)

    def locate(self) -> Located:
        project, survey = self.project, self.project.survey
        misfit = Misfit.of(project, self.threads)
        misfit = replace(misfit, noise=self._first_noise(misfit))

        def searching(number: int) -> Searching:
            chunk = self._chunks[number]
            return Searching(chunk, misfit.take(chunk), survey.positions[chunk])

        parts = list(self._each("locating events", Searching.run, Found, searching))
        whole = joined(parts)
        if not whole.index.size:
            refuse_too_few(project, misfit)
        if not misfit.moves[whole.index].any() and survey.picks.counts[~survey.is_shot].any():
            cause = "too few picks: no event has enough to be located"
            raise InputError(cause, project.picks.attrs.get("file"))

        final = misfit.with_noise_of(whole.fits, widens=False)
        effects, values, covariance = [], np.zeros(0), np.zeros((0, 0))
        if project.covariance is not None:
            effects = [ModelEffect.held(project.model, project.parameters())]
            values, covariance = effects[0].block.start, project.covariance.to_numpy(dtype=float)

        def weighing(number: int) -> Weighing:
            term = PickTerm(final.take(parts[number].index), effects)
            return Weighing(term, values, covariance, parts[number], project.location.confidence)

        weighed = self._each("weighing errors", Weighing.run, Weighed, weighing)
        return tabulate(project, final, zip([each.index for each in parts], weighed, strict=True))

    def _first_noise(self, misfit: Misfit) -> tuple[Noise, Noise]:
        """From a sample of the events. It sets a robust loss's width, and guides the search."""
        if not misfit.model._has_parallel_beds and not misfit.noise[0].loss.is_robust:
            return misfit.noise  # shooting is too slow to do twice what matters little
        (picked,) = np.nonzero(misfit.picks.counts)
        wanted = max(_SAMPLE_EVENTS, _SAMPLE_PICKS * len(picked) // max(len(misfit.picks), 1))
        some = picked[:: 1 + len(picked) // (wanted + 1)]
        sample = misfit.take(some).thinned(_SAMPLE_PICKS // _SAMPLE_EVENTS)
        found = Searching(np.arange(len(some)), sample, self.project.survey.positions[some]).run()
        sample = sample.take(found.index).with_noise_of(found.fits)
        for _ in range(3 * misfit.noise[0].loss.is_robust):
            sample = sample.with_noise_of(sample.descend(found.fits.position))
        return sample.noise

    def _each(
        self,
        task: str,
        function: Callable[[_Job], _Result],
        kind: type[_Result],
        job_for: Callable[[int], _Job],
    ) -> Iterator[_Result]:
        """A result for each chunk in turn, from the checkpoint if it is there."""
        names = [f"{kind.__name__.lower()}-chunk-{number}" for number in range(len(self._chunks))]
        results = self.checkpoint.run(function, kind, names, job_for, self.executor)
        total = self._chunks[-1][-1] + 1
        for chunk in self._chunks:
            self.progress(task, int(chunk[0]), int(total))
            yield next(results)
        self.progress(task, int(total), int(total))

    @cached_property
    def _chunks(self) -> list[Ints]:
        """They depend on the project alone, so a result does not depend on how it was run."""
        most = _CHUNK_EVENTS if self.project.model._has_parallel_beds else _SHOOTING_CHUNK_EVENTS
        batches = self.project.survey.picks.batches(_CHUNK_PICKS)
        return [part for batch in batches for part in np.array_split(batch, -(-len(batch) // most))]
