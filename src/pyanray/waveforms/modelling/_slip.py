"""Discrete fractures on the grid, by the cells of Coates and Schoenberg (1995).

A cell's strain is its rock's, plus the fracture's slip times the fracture's length in it over its
area (Nihei Eq. 1-3). On a staggered grid the stresses of one cell lie on different nodes, which it
shares with its neighbours. So the compliance is not inverted cell by cell, as in Eq. 4, but for all
the pieces of the fractures at once. That holds at any dip, and for an infinite compliance.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from pyanray._memory import check_memory
from pyanray._types import Floats, Ints
from pyanray.waveforms.modelling._grid import FIELDS, Grid
from pyanray.waveforms.modelling._points import (
    Rows,
    no_rows,
    reading,
    spreading,
    stress,
    weighted,
    whole_field,
)
from pyanray.waveforms.modelling._weights import massless

_STRESSES = FIELDS[2:]
_VISCOSITY = 1e-6  # of the rock's resistance; it lets open fractures overlap, or lie in a fluid
_BYTES_A_PIECE = 60_000  # while the factor is made


@dataclass(frozen=True, eq=False)
class Slips:
    """A row each for a piece's opening and slip: see fortran/waveforms/attachments.f90."""

    tractions: Rows
    relief: Rows
    resistance: Rows
    stiffness: Floats
    pieces_before: Ints
    tallest: int

    @classmethod
    def of(cls, grid: Grid) -> Self:
        pieces = _pieces(grid)
        if not len(pieces):
            return cls(
                no_rows(grid),
                no_rows(grid),
                no_rows(grid),
                np.zeros(0),
                np.zeros(grid.shape[0] + 1, int),
                0,
            )
        points, shares, stiffness = pieces[:, :2], pieces[:, 2:5].T, pieces[:, 5]
        weigh = partial(massless, dips=pieces[:, 6])
        read, spread = (
            [
                weighted(weights(grid, name, points, weigh), share)
                for name, share in zip(_STRESSES, shares, strict=True)
            ]
            for weights in (reading, spreading)
        )
        tractions = whole_field(grid, dict(zip(_STRESSES, read, strict=True)))
        relief = -stress(grid, *spread)

        viscosity = _VISCOSITY * grid.section.compact()["c33"].min() / grid.section.spacing
        matrix = sparse.diags_array(stiffness + viscosity) - tractions @ relief.T
        symmetric = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        factors = linalg.splu(((matrix + matrix.T) / 2).tocsc(), "MMD_AT_PLUS_A", **symmetric)
        lower = sparse.csr_array(factors.L @ sparse.diags_array(np.sqrt(factors.U.diagonal())))
        order = np.argsort(factors.perm_c)

        # Groups that do not touch have no entries in common, so they may go in any order.
        top, bottom = (rows[order] for rows in _rows_spanned(grid, abs(tractions) + abs(relief)))
        by_depth = np.argsort(bottom, kind="stable")
        lower, order = lower[by_depth][:, by_depth], order[by_depth]
        lower.eliminate_zeros()
        lower.sort_indices()
        before = np.searchsorted(bottom[by_depth], np.arange(grid.shape[0] + 1))
        return cls(
            tractions[order],
            relief[order],
            lower,
            stiffness[order],
            before,
            int((bottom - top).max(initial=0)),  # a piece on the free surface has no rows
        )


def _rows_spanned(grid: Grid, nodes: Rows) -> tuple[Ints, Ints]:
    """For each piece, the first and last row of all the pieces that it is joined to by nodes."""
    count, group = csgraph.connected_components(nodes @ nodes.T, directed=False)
    entries = nodes.tocoo()
    top, bottom = np.full(count, grid.shape[0] - 1), np.zeros(count, int)
    np.minimum.at(top, group[entries.row], grid.row_of(entries.col))
    np.maximum.at(bottom, group[entries.row], grid.row_of(entries.col))
    return top[group], bottom[group]


def _pieces(grid: Grid) -> Floats:
    """Rows of x, z, the shares of sxx, szz and sxz in the traction, the stiffness and the dip.

    The shares are times the root of the piece's length, which keeps the system symmetric.
    """
    fractures, spacing = grid.section.fractures, grid.section.spacing
    counts = [max(round(each.length / spacing), 1) for each in fractures]
    what, remedy = f"{sum(counts):,} cells of fracture", "take fewer, or a wider spacing"
    check_memory(f"a total of {what}", _BYTES_A_PIECE * sum(counts), remedy)
    blocks = [np.zeros((0, 7))]
    for each, count in zip(fractures, counts, strict=True):
        points = np.linspace(each.start, each.end, 2 * count + 1)[1::2]
        nx, nz = normal = each.direction[::-1] * [1, -1]
        for compliance, (x, z) in ((each.bn, normal), (each.bt, each.direction)):
            if compliance > 1e-100:
                shares = np.sqrt(each.length / count) * np.array([nx * x, nz * z, nx * z + nz * x])
                blocks.append(
                    np.hstack(
                        [points, np.tile([*shares, 1 / compliance, np.arctan2(nx, nz)], (count, 1))]
                    )
                )
    return np.vstack(blocks)
