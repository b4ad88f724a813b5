"""Travel times for picks, whatever the engine."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.models import LayeredModel, Parameters
from pyanray.rays import PHASES
from pyanray.rays._codes import KINDS
from pyanray.rays._request import Request
from pyanray.rays._trace import trace_request

PICK_KINDS = (*KINDS, "cusp")


@dataclass(frozen=True, eq=False)
class Arrivals:
    """An entry for each pair."""

    time: Floats
    kind: Ints
    """An index into `PICK_KINDS`."""
    source_slowness: Floats
    derivatives: Floats

    def put(self, rows: Ints, other: "Arrivals", which: Ints | slice = slice(None)) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)[which]


@dataclass(frozen=True, eq=False)
class Forward:
    model: LayeredModel
    arrivals: str
    threads: int | None

    def trace(
        self,
        sources: Floats,
        receivers: Floats,
        pairs: Ints,
        phase: Ints,
        parameters: Parameters | None = None,
        vectors: bool = True,
    ) -> Arrivals:
        """A pair in the shadow of the direct rays takes its first arrival instead."""
        n, width = len(pairs), 3 * vectors
        slowness = np.empty((width, n)).T  # each column is contiguous
        found = Arrivals(
            np.empty(n), np.empty(n, np.int8), slowness, np.empty((n, len(parameters or ())))
        )
        fallback = "first" if self.model.is_flat_monoclinic else self.arrivals
        for code, name in enumerate(PHASES):
            rows = np.flatnonzero(phase == code)
            for arrivals in dict.fromkeys([self.arrivals, fallback]):
                if not rows.size:
                    break
                request = Request(
                    sources,
                    receivers,
                    pairs.take(rows, axis=0),
                    arrivals,
                    parameters,
                    vectors,
                    threads=self.threads,
                )
                rays = trace_request(self.model, request, name)
                found.time[rows], found.kind[rows] = rays.time, rays._kind
                for axis in range(width):
                    slowness[:, axis][rows] = rays.source_slowness[:, axis]
                if rays.derivatives is not None:
                    found.derivatives[rows] = rays.derivatives
                rows = rows[np.isnan(rays.time)]
        return found

    def table(self, sources: Floats, receivers: Floats, phase: str) -> Floats:
        """First arrivals, with shape (sources, receivers)."""
        request = Request(sources, receivers, vectors=False, threads=self.threads)
        return trace_request(self.model, request, phase).time

    @cached_property
    def rough(self) -> Self:
        """A fast stand-in, for the coarse stages of a search."""
        return (
            self if self.model.is_flat_vti else replace(self, model=self.model.nearest_flat_vti())
        )
