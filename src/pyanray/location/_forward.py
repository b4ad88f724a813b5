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
    receiver_slowness: Floats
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
    ) -> Arrivals:
        """A pair in the shadow of the direct rays takes its first arrival instead."""
        n = len(pairs)
        found = Arrivals(
            np.full(n, np.nan),
            np.zeros(n, dtype=np.int8),
            np.empty((n, 3)),
            np.empty((n, 3)),
            np.empty((n, len(parameters or ()))),
        )
        for code in np.flatnonzero(np.bincount(phase)):
            for arrivals in dict.fromkeys(
                [self.arrivals, "first" if self.model.is_flat_monoclinic else self.arrivals]
            ):
                rows = np.flatnonzero((phase == code) & np.isnan(found.time))
                if not rows.size:
                    break
                request = Request(
                    sources, receivers, pairs[rows], arrivals, parameters, threads=self.threads
                )
                rays = trace_request(self.model, request, PHASES[code])
                derivatives = np.empty((len(rows), 0)) if parameters is None else rays.derivatives
                assert derivatives is not None
                slownesses = rays.source_slowness, rays.receiver_slowness
                found.put(rows, Arrivals(rays.time, rays._kind, *slownesses, derivatives))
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
