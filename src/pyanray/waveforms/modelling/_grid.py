"""A section as the kernel has it: staggered, and inside its absorbing edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats, Ints
from pyanray.waveforms.modelling._edges import edge_profiles
from pyanray.waveforms.modelling._section import Section

# These are those of fortran/waveforms/wavefield.f90.
SIDE, RIM = 8, 2
FIELDS = ("vx", "vz", "sxx", "szz", "sxz")
MEDIUM = ("vx", "vz", "c11", "c13", "c33", "c55", "xx", "zz", "xz")

STAGGER = {"vx": (0.5, 0), "vz": (0, 0.5), "sxx": (0, 0), "szz": (0, 0), "sxz": (0.5, 0.5)}
REACH = 4
"""Of an interpolation, in nodes. So much plain rock lies between the section and an edge."""


@dataclass(frozen=True, eq=False)
class Grid:
    section: Section
    time_step: float
    edge: int

    @cached_property
    def is_tilted(self) -> bool:
        rock = self.section.compact()
        return bool(rock["c15"].any() or rock["c35"].any())

    @property
    def first(self) -> tuple[int, int]:
        """The row and column of the section's first node."""
        margin = self.edge + REACH
        return 0 if self.section.free_surface else margin, margin

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns, of which the second fill whole vectors."""
        nz, nx = (
            size + self.edge + REACH for size in np.add(self.section.shape, self.first).tolist()
        )
        return nz, nx + -nx % SIDE

    @property
    def field_shape(self) -> tuple[int, int, int]:
        nz, nx = self.shape
        return len(FIELDS) + 2 * self.is_tilted, nz + 2 * RIM, nx + 2 * SIDE

    @property
    def memory(self) -> float:
        """In bytes, with the medium and the work of making it where it varies with x."""
        planes, nz, nx = self.field_shape
        varying = len(self.section.compact()["c11"][0])
        return 4.0 * nz * ((planes + len(MEDIUM)) * nx + 30 * varying)

    @cached_property
    def profiles(self) -> tuple[Floats, Floats]:
        """Along z and along x."""
        nz, nx = self.shape
        has_top = not self.section.free_surface
        return edge_profiles(nz, self.edge, has_top), edge_profiles(nx, self.edge, True)

    @cached_property
    def medium(self) -> tuple[NDArray[np.float32], Ints]:
        """The planes of `MEDIUM` for each kind of row, and the kind of each row."""
        planes, (nz, nx) = self._staggered(), self.shape
        is_new = np.arange(nz) == 0
        for plane in planes:
            is_new[1:] |= (plane[1:] != plane[:-1]).any(axis=1)
        medium = aligned((len(planes), int(is_new.sum()), nx))
        for target, plane in zip(medium, planes, strict=True):
            target += plane[is_new]
        if self.is_tilted:
            medium[6:] /= np.sqrt(self.profiles[1][[0, 0, 1], None])
        return medium, np.cumsum(is_new, dtype=np.int32) - 1

    def row_of(self, nodes: Ints) -> Ints:
        """From flat places in the field."""
        _, height, width = self.field_shape
        return nodes // width % height - RIM

    def value(self, name: str, nodes: Ints) -> Floats:
        """A plane of the medium at flat places in a plane of the field, with no time step in it."""
        rows, columns = np.divmod(nodes, self.field_shape[2])
        medium, kinds = self.medium
        values = medium[MEDIUM.index(name), kinds[np.maximum(rows - RIM, 0)], columns - SIDE]
        power = 0.5 if name in MEDIUM[6:] else 1
        return np.asarray(values / np.float64(self._scale) ** power)

    @property
    def _scale(self) -> float:
        return 9 / 8 * self.time_step / self.section.spacing

    def _staggered(self) -> list[NDArray[Any]]:
        """With a row more and a column more, from which the half nodes take their means."""
        rock = self.section.compact()
        after = np.array(self.shape) - self.first - self.section.shape + 1
        pads = list(zip(self.first, after, strict=True))
        is_flat = rock["c11"].shape[1] == 1
        padded = {
            key: np.pad(each.astype(np.float32), [pads[0], (0, 1) if is_flat else pads[1]], "edge")
            for key, each in rock.items()
        }
        density, c55 = padded["density"], padded["c55"]
        c11, c13, c33, c15, c35 = (
            padded[key][:-1, :-1] for key in ("c11", "c13", "c33", "c15", "c35")
        )
        with np.errstate(divide="ignore"):
            slack = 1 / c55
        between = 4 / (slack[:-1, :-1] + slack[1:, :-1] + slack[:-1, 1:] + slack[1:, 1:])
        if self.section.free_surface:  # where szz = 0
            c11[0] = np.maximum(c11[0] - c13[0] ** 2 / c33[0], 0)
            c13[0] = c33[0] = c15[0] = c35[0] = 0

        scale = np.float32(self._scale)
        buoyancies = (
            2 / (density[:-1, :-1] + other) for other in (density[:-1, 1:], density[1:, :-1])
        )
        planes = [scale * each for each in (*buoyancies, c11, c13, c33, between)]
        if self.is_tilted:
            whole, half = np.sqrt(scale / self.profiles[0][:2, :, None])
            root = np.sqrt(np.maximum(c55[:-1, :-1], 1e-30))
            planes += [whole * c15 / root, whole * c35 / root, half * np.sqrt(between)]
        return planes


def aligned(shape: tuple[int, ...]) -> NDArray[np.float32]:
    """Zeros that start on a cache line."""
    size = int(np.prod(shape))
    room = np.zeros(size + 16, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][:size].reshape(shape)
