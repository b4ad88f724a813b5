"""A wavefield that the kernel steps through time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats, Ints
from pyanray.errors import ComputationError
from pyanray.rays import kernel
from pyanray.waveforms.modelling._grid import RIM, SIDE, Grid, aligned
from pyanray.waveforms.modelling._points import Rows, no_rows
from pyanray.waveforms.modelling._slip import Slips

_UPDATES_A_CALL = 2e8  # so that Ctrl-C is heard


class Wavefield:
    """After n steps its stresses are those of time n dt, and its velocities of (n - 1/2) dt.

    `forces` and `stresses` are rows of rates, each driven by a history of its own. The field is in
    single precision, and is scaled so that histories of about 1 are far from its limits.
    """

    def __init__(
        self,
        grid: Grid,
        forces: Rows,
        stresses: Rows | None = None,
        receivers: Rows | None = None,
        threads: int | None = None,
    ) -> None:
        stresses, receivers = (
            no_rows(grid) if each is None else each for each in (stresses, receivers)
        )
        peaks = (np.abs(each.data).max(initial=0) for each in (forces, stresses / 1e7))
        self._unit = grid.time_step * max(peaks) or 1.0
        slips = Slips.of(grid)
        scales = grid.time_step / self._unit, grid.time_step / self._unit, self._unit
        by_row = [
            _by_grid_row(grid, each * scale)
            for each, scale in zip((forces, stresses, receivers), scales, strict=True)
        ]
        parts = [part for part, _ in by_row]
        parts += [
            (each.indptr, each.indices, each.data)
            for each in (slips.tractions, slips.relief, slips.resistance)
        ]
        starts, columns, weights = zip(*parts, strict=True)
        counts = np.concatenate([[0], *map(np.diff, starts)])

        self.grid, self._field = grid, aligned(grid.field_shape)
        self._n_receivers: int = receivers.shape[0]
        (medium, kinds), (nz, nx) = grid.medium, grid.shape
        along_z, along_x = (each.astype(np.float32) for each in grid.profiles)
        self._step: Callable[..., None] = kernel.prepared(
            "advance",
            nx=nx,
            nz=nz,
            edge=grid.edge,
            tilted=int(grid.is_tilted),
            free_surface=int(grid.section.free_surface),
            **kernel.sized(
                field=self._field.reshape(-1),
                weights=np.concatenate(weights),
                owners=np.concatenate([owners for _, owners in by_row], dtype=np.int32),
            ),
            n_kinds=medium.shape[1],
            medium=medium,
            kind_of_row=kinds + np.int32(1),
            along_x=along_x,
            along_z=along_z,
            n_forces=forces.shape[0],
            n_stresses=stresses.shape[0],
            n_receivers=self._n_receivers,
            n_pieces=len(slips.stiffness),
            starts=counts.cumsum(dtype=np.int32),
            columns=np.concatenate(columns, dtype=np.int32),
            pieces_before=slips.pieces_before.astype(np.int32),
            tallest=slips.tallest,
            stiffness=slips.stiffness,
            slip=np.zeros_like(slips.stiffness),
            n_threads=kernel.thread_count(threads),
        )
        self.steps_a_call = int(np.clip(_UPDATES_A_CALL // (nz * nx + 4 * counts.sum()), 1, 500))

    def advance(self, forces: Floats, stresses: Floats | None = None) -> Floats:
        """Takes histories of shape (steps, rows), and returns the receivers' likewise.

        Step n takes the forces at n dt, and the stresses' rates at (n + 1/2) dt, which is also the
        time of what it returns.
        """
        traces = np.empty((len(forces), self._n_receivers))
        arrays = {
            "forces": forces,
            "stresses": np.zeros(0) if stresses is None else stresses,
            "traces": traces,
        }
        flat = {name: np.ravel(each) if each.size else np.zeros(1) for name, each in arrays.items()}
        self._step(n_steps=len(forces), **flat)
        if not np.isfinite(traces[-1:]).all():
            self.check()
        return traces

    def check(self) -> None:
        if not np.isfinite(self._field[:2].sum()):
            raise ComputationError(
                "the finite differences grew without bound; take a shorter time step"
            )

    def staggered_velocity(self) -> tuple[NDArray[np.float32], float]:
        """A view of vx and vz, from two nodes before the section to one after; and their unit."""
        (row, column), (nz, nx) = self.grid.first, self.grid.section.shape
        rows, columns = (
            slice(RIM + row - 2, RIM + row + nz + 1),
            slice(SIDE + column - 2, SIDE + column + nx + 1),
        )
        return self._field[:2, rows, columns], self._unit

    def velocity(self) -> NDArray[np.float32]:
        """In m/s on the section's nodes, with shape (x or z, rows, columns)."""
        (vx, vz), unit = self.staggered_velocity()
        return np.stack([_midway(vx[2:-1].T).T, _midway(vz[:, 2:-1])]) * np.float32(unit)


def _by_grid_row(grid: Grid, rows: Rows) -> tuple[tuple[Ints, Ints, Floats], Ints]:
    """The same weights as compressed rows of the grid, and the row that each came from."""
    entries = rows.tocoo()
    depth = grid.row_of(entries.col)
    order = np.argsort(depth, kind="stable")
    starts = np.searchsorted(depth[order], np.arange(grid.shape[0] + 1))
    return (starts, entries.col[order], entries.data[order]), entries.row[order]


def _midway(values: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray((9 * (values[1:-2] + values[2:-1]) - (values[:-3] + values[3:])) / 16)
