"""The ranges of take-off angles in records R5 and R6."""

import math
from typing import TypeAlias

import numpy as np

from pyanray._types import Floats
from pyanray.anray._conventions import take_off_angles
from pyanray.anray._records import record_error

Angles: TypeAlias = tuple[float, ...]
"""The first angle, the step and the last, in radians."""

_MOST_RAYS = 1_000_000
_ROUNDING = 1e-6  # rad


def _count(record: str, angles: Angles) -> float:
    first, step, last = angles
    if first == last:
        return 1
    if step == 0 or (step > 0) != (last > first):
        raise record_error(record, f"steps of {step:g} never lead from {first:g} to {last:g}")
    return math.floor(min((last - first) / step + 1e-6, 1e18)) + 1


def _azimuths_about(prof: float, azimuths: Angles) -> Angles:
    """BSTEP = 0 asks for two rays astride the profile."""
    return azimuths if azimuths[1] else (prof - 0.3, 0.6, prof + 0.4)


def check_fan(declinations: Angles, azimuths: Angles) -> None:
    rays = _count("R5", declinations) * _count("R6", _azimuths_about(0, azimuths))
    if rays > _MOST_RAYS:
        raise record_error("R5", f"the fan has {rays:.3g} rays; {_MOST_RAYS:,} are allowed")


def fan_angles(declinations: Angles, azimuths: Angles, prof: float) -> tuple[Floats, Floats]:
    """The declination and azimuth of each ray. Azimuth varies fastest."""
    a, b = (
        angles[0] + angles[1] * np.arange(_count(record, angles))
        for record, angles in (("R5", declinations), ("R6", _azimuths_about(prof, azimuths)))
    )
    return np.repeat(a, len(b)), np.tile(b, len(a))


def angles_in_range(
    slowness: Floats, declinations: Angles, azimuths: Angles, prof: float, mori: int
) -> tuple[float, float, bool]:
    """A direction's angles nearest the ranges, and whether its declination is within its own.

    A direction has two pairs of angles, one on each side of the pole.
    """
    a, b = map(float, take_off_angles(slowness, mori))
    pairs = [(a, b), (a + math.pi, math.pi - b) if mori else (math.pi - a, b + math.pi)]
    centres = [(each[0] + each[2]) / 2 for each in (declinations, _azimuths_about(prof, azimuths))]
    offsets = [
        [math.remainder(x - c, math.tau) for x, c in zip(p, centres, strict=True)] for p in pairs
    ]
    offsets.sort(key=lambda offset: abs(offset[1]))
    # With the pole on the y axis, the far pair's declination points the opposite way.
    offsets = offsets[:1] if mori else offsets
    reach = abs(declinations[2] - declinations[0]) / 2 + _ROUNDING
    inside = [offset for offset in offsets if abs(offset[0]) <= reach]
    if not (inside or mori):
        return a, b, False
    declination, azimuth = np.add(centres, (inside or offsets)[0]).tolist()
    return declination, azimuth, bool(inside)
