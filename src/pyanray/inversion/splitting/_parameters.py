"""The free parameters, and the medium that each choice of them gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pyanray._estimation import Block, Unknowns
from pyanray._estimation.sampling import Box
from pyanray._types import Bools, Floats
from pyanray.elastic import VTI_BASIS, Thomsen, penny_shear_compliance, slip_compliance, soften
from pyanray.inversion.splitting._forward import MONOCLINIC
from pyanray.inversion.splitting._settings import (
    FABRIC,
    OF_A_SET,
    SUFFIXES,
    SplittingInversionSettings,
    kind_of,
    names_of,
)
from pyanray.waveforms import wrapped

BLOCK = "medium"

_BOUNDS = {
    "strike": (0.0, 180.0),
    "crack_density": (0.0, 0.3),
    "zn_zt": (0.0, 3.0),
    "gamma": (-0.1, 0.6),
    "delta": (-0.2, 0.4),
    "epsilon": (-0.1, 0.6),
}
_ROOM = 0.1  # that default bounds leave about the background's fabric
_NUDGE = 1e-6  # of the range between the bounds
_SWAP = {name + a: name + b for name in OF_A_SET for a, b in (SUFFIXES, SUFFIXES[::-1])}


@dataclass(frozen=True, eq=False)
class FreeParameters:
    """A point gives a value for each of `names`, and `box` holds their bounds."""

    rock: Thomsen
    sets: int
    equal_slip: bool
    bounds: Mapping[str, tuple[float, float]]
    """Of every parameter. Those of one that is held are equal."""

    @classmethod
    def of(cls, rock: Thomsen, settings: SplittingInversionSettings, sets: int) -> Self:
        bounds = {}
        for name in names_of(sets):
            least, most = _BOUNDS[kind_of(name)]
            if name in FABRIC:
                given = getattr(rock, name)
                wide = min(least, given - _ROOM), max(most, given + _ROOM)
                least, most = wide if name in settings.free else (given, given)
            if name in settings.fixed:
                least = most = settings.fixed[name]
            least, most = settings.bounds.get(name, (least, most))
            bounds[name] = float(least), float(most)
        return cls(rock, sets, settings.equal_slip, bounds)

    @cached_property
    def names(self) -> list[str]:
        return [name for name, (least, most) in self.bounds.items() if least < most]

    @cached_property
    def box(self) -> Box:
        return Box(*np.reshape([self.bounds[name] for name in self.names], (-1, 2)).T)

    @property
    def is_strike(self) -> Bools:
        return np.array([kind_of(name) == "strike" for name in self.names], dtype=bool)

    @property
    def wraps(self) -> Bools:
        """Whether it is a strike that may point anywhere, and so leave its bounds."""
        return np.asarray(self.is_strike & (self.box.width == 180))

    @cached_property
    def unknowns(self) -> Unknowns:
        box, period = self.box, 180 * self.wraps
        lower, upper = np.where(self.wraps, [[-np.inf], [np.inf]], [box.lower, box.upper])
        block = Block.of(
            BLOCK, box.lower, box.width, labels=self.names, lower=lower, upper=upper, period=period
        )
        return Unknowns(block)

    def values(self, points: Floats) -> dict[str, Any]:
        """Of every parameter, free or held."""
        held = {name: least for name, (least, _) in self.bounds.items()}
        return held | dict(zip(self.names, points.T, strict=True))

    def reported(self, point: Floats) -> dict[str, float]:
        """With strikes from 0 to 180, and the denser of two interchangeable sets first."""
        values = {name: float(value) for name, value in self.values(point).items()}
        if self._sets_are_alike and values["crack_density2"] > values["crack_density"]:
            values = {_SWAP.get(name, name): value for name, value in values.items()}
        # A tiny negative strike needs the second turn.
        return {n: v % 180 % 180 if kind_of(n) == "strike" else v for n, v in values.items()}

    def samples_table(self, points: Floats, best: Floats) -> pd.DataFrame:
        """With each set named after the best set of the nearest strike, and kept beside it."""
        table, values = pd.DataFrame(points, columns=self.names), self.reported(best)
        strikes = table.columns[self.is_strike]
        wanted = np.array([values[name] for name in strikes])
        if self._sets_are_alike:
            found = points[:, self.is_strike]
            kept, swapped = ((wrapped(found - w) ** 2).sum(axis=1) for w in (wanted, wanted[::-1]))
            table.loc[swapped < kept] = table.rename(columns=_SWAP)[self.names]
        table[strikes] = wanted + wrapped(table[strikes] - wanted)
        return table

    @property
    def _sets_are_alike(self) -> bool:
        return self.sets == 2 and all(self.bounds[n] == self.bounds[_SWAP[n]] for n in OF_A_SET)

    def derivatives(self, point: Floats) -> Floats:
        """Of the `MONOCLINIC` moduli, with shape (parameter, 13)."""
        nudges = _NUDGE * self.box.width
        moduli, exists = self.moduli(np.vstack([point, point + np.diag(nudges)]))
        return np.asarray((moduli[1:] - moduli[0])[:, *MONOCLINIC] * (exists[1:] / nudges)[:, None])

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
