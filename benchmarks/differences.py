"""Finite differences on 1000 by 1000 cells, in single precision, beside Devito's."""

from collections.abc import Callable

import devito
import numpy as np
from timing import best_seconds, show

from pyanray.waveforms import REACH, DiscreteFracture, Grid, Section, Wavefield, acceleration

CELLS, EDGE, STEPS, TIME_STEP = 1000, 40, 120, 1e-4
RNG = np.random.default_rng(0)


def rough(value: float, size: int) -> np.ndarray:
    """Every cell has its own rock, so that neither program can skip reading it."""
    return value * RNG.uniform(0.99, 1.01, (size, size))


def peer() -> Callable[[], object]:
    """The same scheme, but with no absorbing edges and no source."""
    devito.configuration["log-level"], devito.configuration["language"] = "ERROR", "C"
    grid = devito.Grid((CELLS, CELLS), extent=(CELLS - 1.0,) * 2, dtype=np.float32)
    x, z = grid.dimensions

    def rock(name: str, value: float, staggered: object = devito.NODE) -> devito.Function:
        function = devito.Function(name=name, grid=grid, space_order=0, staggered=staggered)
        function.data[:] = rough(TIME_STEP * value, CELLS)
        return function

    bx, bz, c55 = rock("bx", 1 / 2100, x), rock("bz", 1 / 2100, z), rock("c55", 6e9, (x, z))
    c11, c13, c33 = rock("c11", 2.4e10), rock("c13", 6e9), rock("c33", 1.9e10)
    vx, vz = devito.VectorTimeFunction(name="v", grid=grid, space_order=4)
    sxx, sxz, _, szz = devito.TensorTimeFunction(name="s", grid=grid, space_order=4)
    equations = [
        devito.Eq(vx.forward, vx + bx * (sxx.dx + sxz.dy)),
        devito.Eq(vz.forward, vz + bz * (sxz.dx + szz.dy)),
        devito.Eq(sxx.forward, sxx + c11 * vx.forward.dx + c13 * vz.forward.dy),
        devito.Eq(szz.forward, szz + c13 * vx.forward.dx + c33 * vz.forward.dy),
        devito.Eq(sxz.forward, sxz + c55 * (vx.forward.dy + vz.forward.dx)),
    ]
    operator = devito.Operator(equations, subs=grid.spacing_map)
    operator.apply(time_M=1)  # which compiles it
    return lambda: operator.apply(time_M=STEPS - 1)


def ours(threads: int = 1, **more: object) -> Callable[[], object]:
    size = CELLS - 2 * (EDGE + REACH)
    rock = (rough(value, size) for value in (2100, 2.4e10, 6e9, 1.9e10, 6e9))
    grid = Grid(Section(1.0, *rock, **more), TIME_STEP, EDGE)
    assert grid.shape == (CELLS, CELLS)
    force = acceleration(grid, np.array([[450.0, 450.0]]), np.ones((1, 2)))
    wave = Wavefield(grid, force, threads=threads)
    return lambda: wave.advance(np.sin(0.06 * np.arange(STEPS))[:, None])


def run() -> None:
    cracks = [DiscreteFracture.centred((40 + 43 * i, 450), 100, 70) for i in range(20)]
    tasks = {"peer": peer(), "plain": ours(), "two": ours(2)}
    tasks |= {"fractured": ours(fractures=cracks), "tilted": ours(c15=1e9, c35=1e9)}
    seconds = best_seconds(tasks, rounds=6)
    rates = (CELLS**2 * STEPS / seconds[name] / 1e6 for name in ("peer", "plain"))
    print("Finite differences, in millions of cell updates a second:")
    print("  Devito {} makes {:.0f}, and pyanray {:.0f}".format(devito.__version__, *rates))
    show("speed over Devito's, on one thread", seconds["peer"] / seconds["plain"], "at least 2")
    show("speed on two threads", seconds["plain"] / seconds["two"])
    show("cost with 2,000 cells of dipping fracture", seconds["fractured"] / seconds["plain"])
    show("cost with c15 and c35", seconds["tilted"] / seconds["plain"])
