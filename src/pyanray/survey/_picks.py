"""Picks as arrays, grouped by source."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Bools, Floats, Ints
from pyanray.rays import PHASES


@dataclass(frozen=True, eq=False)
class Picks:
    """An entry for each pick, in order of source. Times count from each source's first pick.

    A column that is the same throughout may be one broadcast value.
    """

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
    def starts(self) -> Ints:
        """Each source's first pick, and then one past the last."""
        return np.searchsorted(self.source, np.arange(self.n_sources + 1, dtype=self.source.dtype))

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def channel(self) -> Ints:
        """A number for each combination of receiver and phase."""
        return self.receiver.astype(np.intp) * len(PHASES) + self.phase

    @cached_property
    def channels(self) -> Ints:
        """Those that have any pick, in order."""
        is_used = np.zeros((self.receiver.max(initial=0) + 1, len(PHASES)), bool)
        is_used[self.receiver, self.phase] = True
        return np.flatnonzero(is_used)

    @cached_property
    def pairs(self) -> Ints:
        return np.stack([self.source, self.receiver], axis=1, dtype=np.int32)

    @cached_property
    def is_p(self) -> Bools:
        return np.asarray(self.phase == PHASES.index("P"))

    @cached_property
    def has_azimuths(self) -> bool:
        return not np.isnan(self.azimuth[: 1 if _is_constant(self.azimuth) else None]).all()

    def by_source(self, values: Floats | Bools) -> Floats:
        """Sums along the first axis over each source's picks."""
        totals, picked = np.zeros((self.n_sources, *values.shape[1:])), self.counts > 0
        totals[picked] = np.add.reduceat(values, self.starts[:-1][picked], axis=0, dtype=float)
        return totals

    def rows_of(self, sources: Ints) -> Ints:
        """The places of the given sources' picks."""
        counts = self.counts[sources]
        shift = self.starts[1:][sources] - np.cumsum(counts)
        return np.arange(counts.sum()) + np.repeat(shift, counts)

    def take(self, sources: Ints) -> Self:
        """The picks of the given sources, which are numbered anew from 0 and may repeat."""
        source = np.repeat(np.arange(len(sources), dtype=np.int32), self.counts[sources])
        return self._at(self.rows_of(sources), source, len(sources))

    def where(self, is_kept: Bools) -> Self:
        rows = np.flatnonzero(is_kept)
        return self._at(rows, self.source[rows], self.n_sources)

    def batches(self, most: int) -> list[Ints]:
        """Runs of sources that have about `most` picks each."""
        batch = self.starts[1:] // max(most, 1)
        return np.split(np.arange(self.n_sources), np.flatnonzero(np.diff(batch)) + 1)

    def _at(self, rows: Ints, source: Ints, n_sources: int) -> Self:
        def part(column: NDArray[Any]) -> NDArray[Any]:
            return (
                np.broadcast_to(column[0], len(rows)) if _is_constant(column) else column.take(rows)
            )

        arrays = {f.name: part(getattr(self, f.name)) for f in fields(self)[1:-1]}
        return type(self)(source=source, **arrays, n_sources=n_sources)


def _is_constant(column: NDArray[Any]) -> bool:
    return column.strides == (0,) and len(column) > 0
