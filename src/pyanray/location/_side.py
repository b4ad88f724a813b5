"""A prior on which side of the array the events lie."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats
from pyanray.errors import setting_error
from pyanray.location._array import middle_of
from pyanray.survey import Project


@dataclass(frozen=True, eq=False)
class Side:
    """A half of the map, bounded by a line through the middle of the array."""

    centre: Floats
    toward: Floats
    penalty: float
    """In cost, for the other half."""

    @classmethod
    def of(cls, project: Project) -> Self | None:
        settings = project.location
        if settings.side is None:
            return None
        centre, side = (
            middle_of(project.survey)[:2],
            np.asarray(settings.side, float),
        )
        angle = np.radians(side)
        toward = side - centre if side.shape else np.array([np.sin(angle), np.cos(angle)])
        if np.abs(toward).max() < 1e-6:
            raise project.blame(
                setting_error("side", "is the middle of the array, and so on no side")
            )
        odds = settings.side_probability / (1 - settings.side_probability)
        return cls(centre, toward, float(np.log(odds)))

    def cost(self, positions: Floats) -> Floats:
        return np.asarray(self.penalty * ((positions[..., :2] - self.centre) @ self.toward < 0))
