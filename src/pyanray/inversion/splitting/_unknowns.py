"""The free parameters, and the medium that each choice of them gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyanray._estimation.sampling import Box
from pyanray._types import Bools, Floats
from pyanray.elastic import Thomsen
from pyanray.elastic._fractures import penny_shear_compliance, slip_compliance, soften
from pyanray.elastic._thomsen import VTI_BASIS
from pyanray.inversion.splitting._settings import (
    FABRIC,
    OF_A_SET,
    SUFFIXES,
    SplittingInversionSettings,
    kind_of,
    names_of,
)

_BOUNDS = {
    "strike": (0.0, 180.0),
    "crack_density": (0.0, 0.3),
    "zn_zt": (0.0, 3.0),
    "gamma": (-0.1, 0.6),
    "delta": (-0.2, 0.4),
    "epsilon": (-0.1, 0.6),
}
_ROOM = 0.1  # that default bounds leave about the background's fabric


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A point gives each of `names`, from 0 to 1 between its bounds."""

    rock: Thomsen
    sets: int
    equal_slip: bool
    held: Mapping[str, float]
    names: tuple[str, ...]
    box: Box

    @classmethod
    def of(cls, rock: Thomsen, settings: SplittingInversionSettings, sets: int) -> Self:
        held, bounds = {}, {}
        for name in names_of(sets):
            least, most = _BOUNDS[kind_of(name)]
            if name in settings.fixed:
                held[name] = float(settings.fixed[name])
            elif name in FABRIC and name not in settings.free:
                held[name] = getattr(rock, name)
            elif name in settings.bounds:
                bounds[name] = tuple(settings.bounds[name])
            elif name in FABRIC:
                given = getattr(rock, name)
                bounds[name] = min(least, given - _ROOM), max(most, given + _ROOM)
            else:
                bounds[name] = least, most
        box = Box(*np.reshape(list(bounds.values()), (-1, 2)).T)
        return cls(rock, sets, settings.equal_slip, held, tuple(bounds), box)

    @property
    def is_strike(self) -> Bools:
        return np.array([kind_of(name) == "strike" for name in self.names], dtype=bool)

    @property
    def is_periodic(self) -> Bools:
        """Whether it is a strike that may point anywhere, and so leave its bounds."""
        return np.asarray(self.is_strike & (self.box.width == 180))

    def values(self, points: Floats) -> dict[str, Any]:
        """Of every parameter, free or held."""
        free = (self.box.lower + points * self.box.width).T
        return dict(self.held) | dict(zip(self.names, free, strict=True))

    def point(self, values: Mapping[str, float]) -> Floats:
        """The nearest that the bounds allow."""
        unit = self.box.to_unit(np.array([values[name] for name in self.names]))
        return np.where(self.is_periodic, unit % 1, np.clip(unit, 0, 1))

    def difference(self, points: Floats, others: Floats) -> Floats:
        """The short way round, for a strike."""
        apart = points - others
        return np.asarray(apart - self.is_periodic * np.round(apart))

    def moduli(self, points: Floats) -> tuple[Floats, Bools]:
        """Stiffness over density, and whether the rock can exist; if not, it is a stand-in."""
        values, count = self.values(points), len(points)
        a33, a55 = self.rock.vp0**2, self.rock.vs0**2
        gamma, delta, epsilon = (np.broadcast_to(values[name], count) for name in FABRIC)
        a11, a66 = a33 * (1 + 2 * epsilon), a55 * (1 + 2 * gamma)
        square = (a33 - a55) * (a33 * (1 + 2 * delta) - a55)
        a13 = np.sqrt(np.abs(square)) - a55
        exists = (square > 0) & (a11 > a55) & (a66 > 0) & (a13**2 < a33 * (a11 - a66))
        five = np.column_stack(np.broadcast_arrays(a11, a13, a33, a55, a66))
        five[~exists] = self.rock.moduli

        # The vectorised form of `crack_set`.
        down: Any = penny_shear_compliance(1.0, a33, a55)
        along = down if self.equal_slip else penny_shear_compliance(1.0, *five.T[[0, 4]])
        compliance = np.zeros((count, 6, 6))
        for suffix in SUFFIXES[: self.sets]:
            strike, density, ratio = (values[name + suffix] for name in OF_A_SET)
            zv, zh = density * down, density * along
            compliance += slip_compliance(ratio * zh, zv, zh, strike, 90)
        return soften(np.tensordot(five, VTI_BASIS, axes=1), compliance), exists
