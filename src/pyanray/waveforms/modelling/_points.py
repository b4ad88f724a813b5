"""Points between the nodes, as sparse rows over the field.

Reading the field at a point and acting on it there use the same weights, so reciprocity holds.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from pyanray._types import Floats
from pyanray.waveforms.modelling._grid import FIELDS, RIM, SIDE, STAGGER, Grid
from pyanray.waveforms.modelling._weights import TAPS, Weights, lagrange

Rows: TypeAlias = Any
"""A `scipy.sparse.csr_array`, over one plane of the field or over all of it."""

_MIDWAY = np.array([-1, 9, 9, -1]) / 16


def reading(grid: Grid, name: str, points: Floats, weigh: Weights = lagrange) -> Rows:
    """What gives that field at each point, over its own plane."""
    section = grid.section
    x, z = ((points - section.origin) / section.spacing + grid.first[::-1] - STAGGER[name]).T
    columns, rows = (np.floor(each).astype(int)[:, None] + TAPS for each in (x, z))
    across, down = (weigh(each - np.floor(each)) for each in (x, z))
    if section.free_surface:  # as the kernel mirrors the field there
        down = np.where((rows < 0) & (name in ("szz", "sxz")), -down, down)
        rows = np.where(rows < 0, -rows - round(2 * STAGGER[name][1]), rows)
    _, height, width = grid.field_shape
    nodes = (rows[:, :, None] + RIM) * width + (columns[:, None] % grid.shape[1]) + SIDE
    weights = down[:, :, None] * across[:, None]
    places = np.repeat(np.arange(len(points)), len(TAPS) ** 2), nodes.ravel()
    matrix = sparse.csr_array((weights.ravel(), places), shape=(len(points), height * width))
    matrix.data[np.abs(matrix.data) < 1e-9] = 0
    matrix.eliminate_zeros()
    return matrix


def spreading(grid: Grid, name: str, points: Floats, weigh: Weights = lagrange) -> Rows:
    """A delta function at each point. A node on the free surface has only half a cell."""
    matrix = reading(grid, name, points, weigh) / grid.section.spacing**2
    if STAGGER[name][1] == 0:
        matrix.data[on_surface(grid, matrix)] *= 2
    return matrix


def on_surface(grid: Grid, rows: Rows) -> Any:
    return (grid.row_of(rows.indices) == 0) & grid.section.free_surface


def acceleration(grid: Grid, points: Floats, forces: Floats) -> Rows:
    """From a force (x, z) at each point."""
    return whole_field(
        grid,
        {
            name: _times(grid, name, weighted(spreading(grid, name, points), force))
            for name, force in zip(FIELDS, forces.T, strict=False)
        },
    )


def stress(grid: Grid, xx: Rows, zz: Rows, xz: Rows) -> Rows:
    """From strains on their planes, as the kernel has it. The last is twice the tensor's."""
    planes = {
        "sxx": _times(grid, "c11", xx) + _times(grid, "c13", zz),
        "szz": _times(grid, "c13", xx) + _times(grid, "c33", zz),
        "sxz": _times(grid, "c55", xz),
    }
    if grid.is_tilted:
        shear = _midway(grid, _times(grid, "xz", xz), 1)
        normal = _midway(grid, _times(grid, "xx", xx) + _times(grid, "zz", zz), -1)
        for name, other in (("xx", shear), ("zz", shear), ("xz", normal)):
            planes[f"s{name}"] += _times(grid, name, other)
    return whole_field(grid, planes)


def whole_field(grid: Grid, planes: Mapping[str, Rows]) -> Rows:
    empty = sparse.csr_array(next(iter(planes.values())).shape)
    return sparse.hstack([planes.get(name, empty) for name in FIELDS], format="csr")


def no_rows(grid: Grid) -> Rows:
    return sparse.csr_array((0, len(FIELDS) * int(np.prod(grid.field_shape[1:]))))


def weighted(rows: Rows, factors: Floats | float) -> Rows:
    return sparse.diags_array(np.broadcast_to(factors, rows.shape[0]).astype(float)) @ rows


def _times(grid: Grid, name: str, rows: Rows) -> Rows:
    data = rows.data * grid.value(name, rows.indices)
    return sparse.csr_array((data, rows.indices, rows.indptr), shape=rows.shape)


def _midway(grid: Grid, rows: Rows, sign: int) -> Rows:
    """From the shear nodes to the normal ones, or with a sign of -1 back."""
    entries, (nz, nx), width = rows.tocoo(), grid.shape, grid.field_shape[2]
    row, column = np.divmod(entries.col[:, None, None], width)
    steps = sign * np.arange(-1, 3)
    row, column = np.broadcast_arrays(row + steps[:, None], (column - SIDE + steps) % nx + SIDE)
    data = entries.data[:, None, None] * np.outer(_MIDWAY, _MIDWAY) * (row >= RIM)
    nodes = np.clip(row, RIM, nz + RIM - 1) * width + column
    places = np.repeat(entries.row, len(steps) ** 2), nodes.ravel()
    return sparse.csr_array((data.ravel(), places), shape=rows.shape)
