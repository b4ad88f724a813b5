"""What starts the waves. A point of the section is a line across it, so strengths are per metre."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from pyanray._types import Floats
from pyanray.errors import InputError, check_choice
from pyanray.survey import check_positive, is_number
from pyanray.waveforms._wavelet import Wavelet
from pyanray.waveforms.modelling._fractures import as_point
from pyanray.waveforms.modelling._grid import FIELDS, Grid
from pyanray.waveforms.modelling._points import (
    Rows,
    acceleration,
    no_rows,
    on_surface,
    spreading,
    stress,
    weighted,
    whole_field,
)

_TAPER = 0.15  # of the section's width, at each end of an oblique plane wave


@dataclass(frozen=True, eq=False)
class Emission:
    """Rates of the field. Each row goes as the wavelet does, after its delay."""

    rows: Rows
    delays: Floats

    @classmethod
    def of(cls, rows: Rows, delays: Floats | float = 0.0) -> Self:
        """Rows of one delay become one."""
        distinct, group = np.unique(np.broadcast_to(delays, rows.shape[0]), return_inverse=True)
        members = (np.ones(len(group)), (group, np.arange(len(group))))
        return cls(sparse.csr_array(members, shape=(len(distinct), len(group))) @ rows, distinct)


@dataclass(frozen=True)
class Force:
    """A force in a section.

    `force` is along x and z, in N/m, times the wavelet.
    """

    position: tuple[float, float]
    force: tuple[float, float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        vars(self).update({key: as_point(key, value) for key, value in vars(self).items()})
        if self.force == (0, 0):
            raise InputError("a force cannot be zero")

    def _emit(self, grid: Grid, wavelet: Wavelet) -> tuple[Emission, Emission]:
        point = grid.section.inside("the source", self.position)
        return Emission.of(acceleration(grid, point, np.array([self.force]))), Emission.of(
            no_rows(grid)
        )


@dataclass(frozen=True)
class Explosion:
    """An explosion in a section.

    Its moment peaks at `moment`, in N m per metre, and its rate has the wavelet's shape.
    """

    position: tuple[float, float]
    moment: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(position=as_point("position", self.position))
        check_positive("moment", self.moment)

    def _emit(self, grid: Grid, wavelet: Wavelet) -> tuple[Emission, Emission]:
        point = grid.section.inside("the source", self.position)
        sxx, szz = (spreading(grid, name, point) for name in ("sxx", "szz"))
        # A free surface bears no szz, and gives way so that it relieves sxx too.
        column = np.abs(grid.section.x - self.position[0]).argmin()
        sxx.data[on_surface(grid, sxx)] *= (
            1 - grid.section.c13[0, column] / grid.section.c33[0, column]
        )
        szz.data[on_surface(grid, szz)] = 0
        rows = whole_field(grid, {"sxx": sxx, "szz": szz}) * -self.moment / wavelet.greatest_area
        return Emission.of(no_rows(grid)), Emission.of(rows)


@dataclass(frozen=True)
class PlaneWave:
    """A plane wave in a section.

    It leaves `depth` in one direction, and its particle velocity in m/s is the wavelet.

    `angle` is its normal's, in degrees from straight up toward +x. P moves along the normal, and SV
    90 degrees further round. An oblique one enters at time 0 and fades toward the section's sides.
    """

    depth: float
    angle: float = 0.0
    wave: str = "P"

    def __post_init__(self) -> None:
        if not is_number(self.depth):
            raise InputError(f"a plane wave's depth must be a number, not {self.depth!r}")
        check_choice("wave", self.wave, ("P", "SV"))
        if not (
            is_number(self.angle) and abs(self.angle) <= 360 and abs(self.angle % 180 - 90) >= 5
        ):
            raise InputError(
                f"a plane wave's angle must be 5 degrees off horizontal, not {self.angle!r}"
            )

    def _emit(self, grid: Grid, wavelet: Wavelet) -> tuple[Emission, Emission]:
        section = grid.section
        left, right = section.extent[:2]
        if not section.z[0] - 1e-9 <= self.depth <= section.z[-1] + 1e-9:
            limits = f"z = {section.z[0]:g} to {section.z[-1]:g}"
            raise InputError(
                f"the plane wave at z = {self.depth:g} is outside the section, {limits}"
            )
        slowness, motion, traction = self._solution(grid)
        # Twice as many points as columns, so that the whole and half nodes each have their own.
        x = left + section.spacing * (np.arange(2 * grid.shape[1]) / 2 - grid.first[1])
        points, is_half = np.column_stack([x, np.full_like(x, self.depth)]), np.arange(len(x)) % 2
        share = np.full_like(x, section.spacing * np.sign(-traction @ motion))  # toward the energy
        if slowness[0]:
            ramp = np.minimum(x - left, right - x) / (_TAPER * (right - left))
            share *= np.sin(np.pi / 2 * np.clip(ramp, 0, 1)) ** 2
        delays = np.maximum(slowness[0] * (x - (left if slowness[0] > 0 else right)), 0)

        # The jumps in traction and velocity across the line are those of the wave.
        forces = -share[:, None] * traction * np.column_stack([is_half, 1 - is_half])
        strains = 0, -share * motion[1] * (1 - is_half), -share * motion[0] * is_half
        spread = (
            weighted(spreading(grid, name, points), each)
            for name, each in zip(FIELDS[2:], strains, strict=True)
        )
        return Emission.of(acceleration(grid, points, forces), delays), Emission.of(
            stress(grid, *spread), delays
        )

    def _solution(self, grid: Grid) -> tuple[Floats, Floats, Floats]:
        """Slowness, velocity and traction on a horizontal plane, in the middle of the section."""
        section = grid.section
        node = int(np.abs(section.z - self.depth).argmin()), section.shape[1] // 2
        c11, c13, c33, c55, c15, c35 = (
            getattr(section, f"c{ij}")[node] for ij in (11, 13, 33, 55, 15, 35)
        )
        if self.wave == "SV" and c55 == 0:
            raise InputError(f"an SV wave cannot start at z = {self.depth:g}, in a fluid")
        stiffness = np.array([[c11, c13, c15], [c13, c33, c35], [c15, c35, c55]])
        x, z = normal = np.round(
            [np.sin(np.radians(self.angle)), -np.cos(np.radians(self.angle))], 15
        )
        strain = np.array([[x, 0], [0, z], [z, x]])
        squares, motions = np.linalg.eigh(strain.T @ stiffness @ strain / section.density[node])
        index, toward = (1, normal) if self.wave == "P" else (0, np.array([-z, x]))
        speed, motion = (
            np.sqrt(squares[index]),
            motions[:, index] * np.sign(motions[:, index] @ toward),
        )
        return normal / speed, motion, -(stiffness @ strain @ motion)[[2, 1]] / speed
