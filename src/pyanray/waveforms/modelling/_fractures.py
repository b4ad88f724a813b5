"""A single fracture, as a linear-slip interface."""

from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.survey import as_numbers, check_positive, is_number


@dataclass(frozen=True)
class DiscreteFracture:
    """One straight fracture in a section.

    From one (x, z) to another, in metres. Its opening and slip are `bn` and `bt` times the
    traction across and along it, in m/Pa: the inverses of its stiffnesses.

    The defaults are those of an open fracture full of fluid, which slides freely and cannot open.
    """

    start: tuple[float, float]
    end: tuple[float, float]
    bn: float = 0.0
    bt: float = inf

    def __post_init__(self) -> None:
        vars(self).update({key: as_point(key, getattr(self, key)) for key in ("start", "end")})
        if self.start == self.end:
            raise InputError(f"a fracture starts and ends at {self.start}")
        for key in ("bn", "bt"):
            value = getattr(self, key)
            if not (is_number(value) and (0 <= value < 1 or value == inf)):
                cause = "must be a compliance in m/Pa, such as 1e-10, or 0 or inf"
                raise InputError(f"a fracture's {key} {cause}, not {value!r}")

    @classmethod
    def centred(
        cls,
        centre: tuple[float, float],
        length: float,
        dip: float,
        bn: float = 0.0,
        bt: float = inf,
    ) -> Self:
        """It dips toward +x by that many degrees, or toward -x if they are over 90."""
        check_positive("length", length)
        if not (is_number(dip) and abs(dip) <= 360):
            raise InputError(f"a fracture's dip must be an angle in degrees, not {dip!r}")
        middle, angle = np.array(as_point("centre", centre)), np.radians(dip)
        half = length / 2 * np.array([np.cos(angle), np.sin(angle)]).round(15)
        return cls(as_point("start", middle - half), as_point("end", middle + half), bn, bt)

    @property
    def length(self) -> float:
        return float(np.hypot(*np.subtract(self.end, self.start)))

    @property
    def direction(self) -> Floats:
        return np.asarray(np.subtract(self.end, self.start) / self.length)


def as_point(key: str, value: object) -> tuple[float, float]:
    point = as_numbers(key, value, "x and z")
    if point.shape != (2,) or not (np.abs(point) < 1e12).all():
        raise InputError(f"{key} must be two numbers, along x and z, not {value!r}")
    return float(point[0]), float(point[1])
