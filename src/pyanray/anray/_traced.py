"""What running a deck yields, ray by ray."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats
from pyanray.anray._conventions import KM
from pyanray.anray._deck import RunBlock, Wave
from pyanray.anray._receivers import Spread
from pyanray.anray._source import Source
from pyanray.rays import Ray


@dataclass(frozen=True, eq=False)
class TracedRay:
    """A ray of a fan, or one that reaches a receiver."""

    declination: float
    azimuth: float
    ind: int | None
    """None where ANRAY's code for its ending is not known."""
    ending: str
    points: Floats
    """A row of t, x, y, z, px, py, pz for each point. An interface has one on each side."""


@dataclass(frozen=True, eq=False)
class Arrival(TracedRay):
    receiver: int
    a11: Floats
    """At each point."""
    spreading: float
    kmah: int
    amplitudes: NDArray[np.complex128]
    """A row for each of the polarisations: two for an S wave from an isotropic layer."""
    polarisations: Floats
    """At the source."""


@dataclass(frozen=True, eq=False)
class TracedWave:
    number: int
    """Counted through the whole deck."""
    wave: Wave
    is_skipped: bool = False
    fan: list[TracedRay] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)
    misses: dict[int, str] = field(default_factory=dict)
    """Why each missed receiver, by number, has no arrival."""

    @property
    def code_text(self) -> str:
        return " ".join(f"{layer}:{kind}" for layer, kind in self.wave.code)


@dataclass(frozen=True, eq=False)
class TracedBlock:
    number: int
    block: RunBlock
    source: Source
    spread: Spread | None
    receivers: Floats
    waves: list[TracedWave]


def points_of(ray: Ray, origin_time: float) -> Floats:
    return np.column_stack([ray.time + origin_time, ray.position / KM, ray.slowness * KM])
