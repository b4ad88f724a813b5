"""Picks as arrays, grouped by source."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from pyanray._types import Bools, Floats, Ints
from pyanray.rays import PHASES


@dataclass(frozen=True, eq=False)
class Picks:
    """An entry for each pick, in order of source. Times count from each source's first pick."""

    source: Ints
    receiver: Ints
    phase: Ints
    """An index into `PHASES`."""
    time: Floats
    sigma: Floats
    t0: Floats
    """The origin time of the pick's source if it is held, else NaN."""
    azimuth: Floats
    """In radians, or NaN."""
    azimuth_sigma: Floats
    row: Ints
    """The position in the user's table."""
    n_sources: int

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.source, minlength=self.n_sources)

    @cached_property
    def channel(self) -> Ints:
        """A number for each combination of receiver and phase."""
        return self.receiver * len(PHASES) + self.phase

    @cached_property
    def is_p(self) -> Bools:
        return np.asarray(self.phase == PHASES.index("P"))

    def by_source(self, values: Floats | Bools) -> Floats:
        """Sums along the first axis over each source's picks."""
        totals = np.zeros((self.n_sources, *values.shape[1:]))
        picked = self.counts > 0
        starts = (np.cumsum(self.counts) - self.counts)[picked]
        totals[picked] = np.add.reduceat(values, starts, axis=0, dtype=float)
        return totals

    def take(self, sources: Ints) -> Self:
        """The picks of the given sources, which are numbered anew from 0 and may repeat."""
        counts = self.counts[sources]
        shift = np.cumsum(self.counts)[sources] - np.cumsum(counts)
        source = np.repeat(np.arange(len(sources)), counts)
        picks = np.arange(len(source)) + shift[source]
        arrays = {f.name: getattr(self, f.name)[picks] for f in fields(self)[1:-1]}
        return type(self)(source=source, **arrays, n_sources=len(sources))

    def batches(self, most: int) -> list[Ints]:
        """Runs of sources that have about `most` picks each."""
        batch = np.cumsum(self.counts) // max(most, 1)
        return np.split(np.arange(self.n_sources), np.flatnonzero(np.diff(batch)) + 1)
