"""The three ways in which record R2 gives receivers, and where each puts them."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pyanray._types import Floats
from pyanray.anray._fields import check_numbers, freeze
from pyanray.anray._records import MOST_VALUES, record_error


@dataclass(frozen=True)
class OneReceiver:
    """MEP = 1: a receiver at (x, y), on the top surface or on an interface."""

    x: float
    y: float

    def __post_init__(self) -> None:
        check_numbers("R2", XREC=self.x, YREC=self.y)


@dataclass(frozen=True)
class EvenProfile:
    """MEP > 1: receivers at the distances DST = rmin, rmin + rstep, ...

    The profile runs from (xprf, yprf), or from the source if both are 0, toward the azimuth
    `prof`. In a well, the distances are depths.
    """

    count: int
    rmin: float
    rstep: float
    prof: float = 0.0
    xprf: float = 0.0
    yprf: float = 0.0

    def __post_init__(self) -> None:
        check_numbers("R2", RMIN=self.rmin, RSTEP=self.rstep)
        _check_profile(self, self.count)

    @property
    def dst(self) -> Floats:
        return self.rmin + self.rstep * np.arange(self.count, dtype=float)


@dataclass(frozen=True)
class ListedProfile:
    """MEP < 0: as an `EvenProfile`, at any distances or depths."""

    dst: tuple[float, ...]
    prof: float = 0.0
    xprf: float = 0.0
    yprf: float = 0.0

    def __post_init__(self) -> None:
        freeze(self, "R2", dst=None)
        _check_profile(self, len(self.dst))


Receivers: TypeAlias = OneReceiver | EvenProfile | ListedProfile


def _check_profile(profile: EvenProfile | ListedProfile, count: int) -> None:
    check_numbers("R2", PROF=profile.prof, XPRF=profile.xprf, YPRF=profile.yprf)
    if count not in range(1, MOST_VALUES + 1):
        raise record_error("R2", f"a profile has from 1 to {MOST_VALUES:,} receivers, not {count}")


@dataclass(frozen=True, eq=False)
class Spread:
    """Receivers after ANRAY's replacements, as LU1 and LU2 describe them."""

    prof: float
    xprf: float
    yprf: float
    dst: Floats
    rstep: float
    xy: Floats


def spread_out(
    receivers: Receivers, source: tuple[float, ...], well: tuple[float, ...] | None
) -> Spread:
    x, y = source[:2]
    if isinstance(receivers, OneReceiver):
        east, north = receivers.x - x, receivers.y - y
        dst, xy = np.array([math.hypot(east, north)]), np.array([[receivers.x, receivers.y]])
        return Spread(math.atan2(north, east), x, y, dst, 100.0, xy)

    dst = np.array(receivers.dst)
    rstep = float(dst[-1] - dst[0]) / (len(dst) - 1) if len(dst) > 1 else 1.0
    if well is not None:
        bearing = math.atan2(well[1] - y, well[0] - x)
        return Spread(bearing, x, y, dst, rstep, np.tile(well, (len(dst), 1)))
    if max(abs(receivers.xprf), abs(receivers.yprf)) >= 1e-6:
        x, y = receivers.xprf, receivers.yprf
    heading = [math.cos(receivers.prof), math.sin(receivers.prof)]
    return Spread(receivers.prof, x, y, dst, rstep, np.outer(dst, heading) + np.array([x, y]))
