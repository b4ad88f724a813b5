"""The box that is searched, and the points that were tried in it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats, Ints

Cost: TypeAlias = Callable[[Floats], Floats]


class Box:
    """The least and greatest value of each coordinate."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower: Floats = np.asarray(lower, dtype=float)
        self.upper: Floats = np.asarray(upper, dtype=float)
        self.width: Floats = self.upper - self.lower
        if self.width.ndim != 1 or not (np.isfinite(self.width) & (self.width > 0)).all():
            raise ValueError("each side of a box must be finite, and longer than 0")

    def __len__(self) -> int:
        return len(self.width)

    def to_unit(self, points: Floats) -> Floats:
        return (points - self.lower) / self.width

    def from_unit(self, unit: Floats) -> Floats:
        return np.clip(self.lower + unit * self.width, self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Every point that a search tried, in order."""

    box: Box
    points: Floats
    costs: Floats
    rounds: Ints
    """The round of the search, from 0, that tried each point."""

    @property
    def best(self) -> Floats:
        return np.asarray(self.points[self.costs.argmin()])
