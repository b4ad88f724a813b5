"""Where ANRAY puts a source, and what it makes of the medium there."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats
from pyanray.anray._conventions import KM, OUTSIDE
from pyanray.anray._deck import Wave
from pyanray.anray._ground import NEAR, Ground
from pyanray.anray._records import record_error
from pyanray.rays import is_isotropic

_ON_TOP = 1e-5  # km; a source with so small a z is moved onto interface 1
_INTO_LAYER = 1e-6  # m; a nanosecond, which LU2 does not show


@dataclass(frozen=True, eq=False)
class Source:
    position: Floats
    start: Floats
    """In metres. On an inner interface it is just below, so that an upward ray crosses it."""
    layer: int
    density: float
    is_isotropic: bool

    @classmethod
    def placed(cls, ground: Ground, given: tuple[float, ...]) -> Self:
        position = np.array(given)
        depths = ground.depths(*position[:2])
        if abs(position[2]) <= _ON_TOP:
            position[2] = depths[0]
        if not ground.holds(position):
            place = "({:g}, {:g}, {:g})".format(*given)
            raise record_error(
                "R4", f"the source at {place} km is outside the model (IND = {OUTSIDE})"
            )
        layer, start = ground.layer_at(position), KM * position
        for interface, side in ((layer, 1), (layer + 1, -1)):
            if interface <= len(depths) and abs(position[2] - depths[interface - 1]) <= NEAR:
                start[2] = KM * depths[interface - 1] + side * _INTO_LAYER * (interface > 1)
        (moduli,), (density,) = ground.medium(position, layer)
        return cls(position, start, layer, float(density), is_isotropic(moduli))

    def has_free_polarisation(self, wave: Wave) -> bool:
        """An S wave may leave an isotropic layer with any polarisation."""
        return self.is_isotropic and wave.code[0][1] != 3
