"""The shape of the array that recorded each source, which decides what it can tell."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats
from pyanray.location._blocks import normal_blocks
from pyanray.survey import Picks, Survey

VERTICAL = 0.01  # m: receivers this close in map view are one vertical well


def middle_of(survey: Survey) -> Floats:
    """Of the receivers that have picks."""
    is_used = np.zeros(len(survey.receivers), bool)
    is_used[survey.picks.receiver] = True
    return np.asarray(survey.receivers[is_used if is_used.any() else ~is_used].mean(axis=0))


@dataclass(frozen=True, eq=False)
class ArrayShape:
    """An entry for each source."""

    centre: Floats
    moments: Floats

    @classmethod
    def of(cls, picks: Picks, receivers: Floats) -> Self:
        points, counts = receivers.T.take(picks.receiver, axis=1), np.maximum(picks.counts, 1)
        centre = np.column_stack([picks.by_source(axis) for axis in points]) / counts[:, None]
        points -= np.repeat(centre.T, picks.counts, axis=1)
        moments, _ = normal_blocks(picks, points.T, np.ones(1), np.zeros(1))
        return cls(centre, moments / counts[:, None, None])

    @property
    def length(self) -> Floats:
        """The root-mean-square extent in map view."""
        return np.sqrt(self.moments[:, 0, 0] + self.moments[:, 1, 1])

    def mirror(self, positions: Floats, upright: bool) -> Floats:
        """Images in the array's plane, or its vertical plane: a planar array confuses the two."""
        axes = slice(2 if upright else 3)
        normal = np.zeros_like(positions)
        normal[:, axes] = np.linalg.eigh(self.moments[:, axes, axes])[1][:, :, 0]
        distance = np.einsum("ij,ij->i", positions - self.centre, normal)
        return np.asarray(positions - 2 * distance[:, None] * normal)
