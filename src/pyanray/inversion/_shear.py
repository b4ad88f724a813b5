"""One meaning for S, S1 and S2 picks, with fractures and without.

`trace` ranks the whole SV and SH rays in an unfractured model, but the sheets within each layer
once there is any fracture. Where SV is the faster in one layer and SH in another the two differ,
so a fit that crossed from one to the other would take the jump for an effect of the fractures.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from pyanray._types import Bools, Floats, Ints
from pyanray.errors import counted
from pyanray.inversion._gauss_newton import Solver
from pyanray.location._forward import Arrivals, Forward
from pyanray.location._misfit import Misfit
from pyanray.models import Parameters
from pyanray.models._parameters import COMPLIANCE_PARAMETERS
from pyanray.rays import PHASES

_SV, _SH, _S, _S1, _S2 = map(PHASES.index, ("SV", "SH", "S", "S1", "S2"))
_VANISHING = 1e-18  # 1/Pa; it delays a wave by nanoseconds
_NOTICEABLE = 0.1  # of a pick's sigma
_ADVICE = "Name them SV and SH if you can"


@dataclass(frozen=True, eq=False)
class WholeWaves(Forward):
    """S and S1 are the earlier of SV and SH, and S2 the later, even with fractures."""

    def trace(
        self,
        sources: Floats,
        receivers: Floats,
        pairs: Ints,
        phase: Ints,
        parameters: Parameters | None = None,
        vectors: bool = True,
    ) -> Arrivals:
        is_ranked = np.isin(phase, (_S, _S1, _S2))
        rows, n = np.flatnonzero(is_ranked), len(pairs)
        phases = np.concatenate([np.where(is_ranked, _SH, phase), np.full(len(rows), _SV)])
        both = super().trace(
            sources, receivers, np.concatenate([pairs, pairs[rows]]), phases, parameters, vectors
        )
        sh, sv = both.time[rows], both.time[n:]
        sv_is_first = (sh - sv > 1e-12 * sv) | np.isnan(sh)
        is_sv = np.flatnonzero(sv_is_first ^ (phase[rows] == _S2))
        both.put(rows[is_sv], both, n + is_sv)
        return Arrivals(*(getattr(both, field.name)[:n] for field in fields(both)))


@dataclass(frozen=True, eq=False)
class RankedSheets(Forward):
    """S1 is the faster sheet in each layer, and S2 the slower, even with no fractures."""

    layers: Bools
    """Those that may have fractures."""

    def trace(
        self,
        sources: Floats,
        receivers: Floats,
        pairs: Ints,
        phase: Ints,
        parameters: Parameters | None = None,
        vectors: bool = True,
    ) -> Arrivals:
        return self._fractured.trace(sources, receivers, pairs, phase, parameters, vectors)

    @cached_property
    def _fractured(self) -> Forward:
        model = self.model
        if not model.is_fractured.any():
            model = model.replace(
                zn=np.where(self.layers, _VANISHING, model.zn),
                zt=np.where(self.layers, _VANISHING, model.zt),
                fracture_strike=np.where(
                    self.layers, np.nan_to_num(model.fracture_strike), model.fracture_strike
                ),
            )
        return Forward(model, self.arrivals, self.threads)

    @cached_property
    def rough(self) -> Forward:  # type: ignore[override]
        return self._fractured.rough


@dataclass(frozen=True, eq=False)
class ShearJump:
    """The picks whose time depends on the reading, and a forward model for each reading."""

    count: int
    largest: float
    """In seconds."""
    waves: WholeWaves
    sheets: RankedSheets

    @classmethod
    def find(cls, misfit: Misfit, positions: Floats, layers: Bools) -> Self | None:
        """Between the misfit's model and the same with a vanishing fracture in those layers."""
        picks, forward = misfit.picks, misfit.forward
        rows = np.flatnonzero(np.isin(picks.phase, (_S, _S1, _S2)))
        if not rows.size or forward.model.is_fractured.any():
            return None
        parts = forward.model, forward.arrivals, forward.threads
        sheets = RankedSheets(*parts, layers)
        rays = positions, misfit.receivers, picks.pairs[rows], picks.phase[rows]
        before, after = (each.trace(*rays).time for each in (Forward(*parts), sheets))
        jump = np.nan_to_num(np.abs(after - before))
        jumps = (jump > _NOTICEABLE * picks.sigma[rows]) | (np.isnan(before) != np.isnan(after))
        if not jumps.any():
            return None
        return cls(int(jumps.sum()), float(jump.max()), WholeWaves(*parts), sheets)

    @property
    def cause(self) -> str:
        return (
            f"The time of {counted(self.count, 'pick')} named S, S1 or S2 jumps, by up to "
            f"{1000 * self.largest:.2g} ms, when a vanishing fracture is added: SV is the faster "
            "in one layer and SH in another, and with fractures those names rank the sheets in "
            "each layer, not the whole waves."
        )

    def warning(self, used: Forward, is_clear: bool) -> str:
        reading = "ranked sheets" if used is self.sheets else "the earlier and later of SV and SH"
        if is_clear:
            choice = f"The picks fit better as {reading}, and were read so throughout."
        else:
            choice = (
                f"The picks fit either way. They were read as {reading} throughout, and the "
                "limits hold only for that reading."
            )
        return f"{self.cause} {choice} {_ADVICE}, as other commands do not make this choice."


def jump_warnings(solver: Solver) -> Iterator[str]:
    """For an inversion that frees compliances, and has not settled on a reading."""
    misfit, parameters = solver.misfit(), solver.unknowns.parameters
    moving = [name for name in COMPLIANCE_PARAMETERS if name in parameters.names]
    if not moving or isinstance(misfit.forward, WholeWaves | RankedSheets):
        return
    layers = np.any([parameters.places(name) >= 0 for name in moving], axis=0)
    closed = solver.values.copy()
    closed[np.flatnonzero(np.isin(parameters.names, moving))] = 0
    if jump := ShearJump.find(solver.misfit(closed), solver.positions, layers):
        yield (
            f"{jump.cause} If the picks are the earlier and later of SV and SH, the compliances "
            f"are stuck at 0 or biased, whatever their error bars say. {_ADVICE}; "
            "pyanray fractures tries both readings."
        )
