"""Offsets from a point that bend around the array, where that is small and far away.

Seen from one well, an event is known in offset and depth and far less in azimuth. Its density is
then an arc, which is close to a Gaussian only when measured along that arc.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats, Ints

_SMALL = 0.25  # of the offset: an array whose extent in map view is less acts as one well


@dataclass(frozen=True, eq=False)
class Chart:
    """An entry for each point. Offsets have shape (point, any, 3), and are x, y, z when small."""

    origin: Floats
    outward: Floats
    """The way from the array to the origin, as x + i y; 0 where the chart is flat."""

    @classmethod
    def about(cls, points: Floats, centres: Floats, lengths: Floats) -> Self:
        way = (points - centres)[:, :2] @ np.array([1, 1j])
        return cls(points, np.where(lengths < _SMALL * np.abs(way), way, 0))

    def take(self, which: Ints) -> Self:
        return type(self)(self.origin[which], self.outward[which])

    def points(self, offsets: Floats) -> Floats:
        flat, way = self._in_map(offsets)
        bent = way * ((1 + (flat / way).real) * np.exp(1j * (flat / way).imag) - 1)
        return self.origin[:, None] + self._in_space(bent, offsets)

    def offsets(self, points: Floats) -> Floats:
        apart = points - self.origin[:, None]
        flat, way = self._in_map(apart)
        ratio = 1 + flat / way
        return self._in_space(way * (np.abs(ratio) - 1 + 1j * np.angle(ratio)), apart)

    def volume(self, offsets: Floats) -> Floats:
        """Of space, for a unit volume of offsets; 0 past the array, or past half a turn."""
        flat, way = self._in_map(offsets)
        ratio = np.where(self.outward[:, None] == 0, 0, flat / way)
        return np.asarray(np.maximum(1 + ratio.real, 0) * (np.abs(ratio.imag) < np.pi))

    @property
    def around(self) -> Floats:
        """The gradient of the azimuth, in radians for a metre; 0 where the chart is flat."""
        turn = 1j * self.outward / np.maximum(np.abs(self.outward), 1e-9) ** 2
        return np.column_stack([turn.real, turn.imag, np.zeros(len(turn))])

    def _in_map(self, offsets: Floats) -> tuple[Floats, Floats]:
        way = np.where(self.outward == 0, 1, self.outward)[:, None]
        return offsets[..., 0] + 1j * offsets[..., 1], way

    def _in_space(self, curved: Floats, straight: Floats) -> Floats:
        bent = np.stack([curved.real, curved.imag, straight[..., 2]], axis=-1)
        return np.where((self.outward == 0)[:, None, None], straight, bent)
