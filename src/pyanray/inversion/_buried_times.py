"""Travel times to a buried array, exact or as Zhang et al. (2011) linearise them."""

from dataclasses import dataclass, replace

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.location._forward import Arrivals, Forward
from pyanray.models import Parameters

_NUDGE = 1e-3  # m


@dataclass(frozen=True, eq=False)
class ExactTimes(Forward):
    """Exact rays. They have no derivative by the epicentre, so that no step moves it."""

    def trace(
        self,
        sources: Floats,
        receivers: Floats,
        pairs: Ints,
        phase: Ints,
        parameters: Parameters | None = None,
        vectors: bool = True,
    ) -> Arrivals:
        found = super().trace(sources, receivers, pairs, phase, parameters, vectors)
        found.source_slowness[:, :2] = 0
        return found


@dataclass(frozen=True, eq=False)
class LinearisedTimes(Forward):
    """T = T_iso + delta A + (epsilon - delta) B, along the isotropic rays.

    A and B are minus the integrals of sin^2 and sin^4 over time. So B is the isotropic ray's
    derivative by epsilon, and A - B that by delta.
    """

    anisotropy: Parameters

    def trace(
        self,
        sources: Floats,
        receivers: Floats,
        pairs: Ints,
        phase: Ints,
        parameters: Parameters | None = None,
        vectors: bool = True,
    ) -> Arrivals:
        values = self.anisotropy.values(self.model)
        isotropic = ExactTimes(
            self.anisotropy.apply(self.model, np.zeros(len(values))), self.arrivals, self.threads
        )
        found, deeper = (
            isotropic.trace(points, receivers, pairs, phase, self.anisotropy)
            for points in (sources, sources + np.array([0, 0, _NUDGE]))
        )
        # The kernel has no second derivatives, which are how A and B change with depth.
        found.source_slowness[:, 2] -= (deeper.derivatives - found.derivatives) @ values / _NUDGE
        return replace(
            found,
            time=found.time + found.derivatives @ values,
            derivatives=found.derivatives[:, : len(parameters or ())],
        )
