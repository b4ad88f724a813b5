"""VTI first-arrival tables of 800 by 400 points, beside fteikpy's isotropic ones."""

from functools import partial

import fteikpy
import numba
import numpy as np
from timing import best_seconds, show

import pyanray as pa
from pyanray.rays import travel_time_table

# The fourth layer is a slow shale, so there are head waves from above and from below.
CONSTANT = pa.LayeredModel(
    top=[0, 300, 700, 1000, 1400, 1700],
    vp0=[2500, 3200, 4100, 3600, 4600, 5000],
    vs0=[1300, 1750, 2300, 2000, 2600, 2900],
    epsilon=[0.05, 0.1, 0.15, 0.25, 0.1, 0.05],
    delta=[0.02, 0.05, 0.08, 0.1, 0.05, 0.02],
    gamma=[0.04, 0.1, 0.12, 0.25, 0.1, 0.05],
)
GRADED = CONSTANT.replace(
    vp0_bottom=[*(1.07 * CONSTANT.vp0[:-1]), None], vs0_bottom=[*(1.07 * CONSTANT.vs0[:-1]), None]
)
SPACING, DEPTH = 5.0, 1200.0
OFFSETS, DEPTHS = SPACING * np.arange(800), SPACING * np.arange(400)
POINTS = np.stack(np.meshgrid(OFFSETS, 0, DEPTHS), axis=-1).reshape(-1, 3)
PHASES = ("P", "SV", "SH")


def compare(title: str, model: pa.LayeredModel) -> None:
    cells = np.tile(model.profile("vp0", DEPTHS[1:] - SPACING / 2)[:, None], len(OFFSETS) - 1)
    solver = fteikpy.Eikonal2D(cells, (SPACING, SPACING))
    peer = partial(solver.solve, np.array([DEPTH, 0.0]), nsweep=1)  # half its default work
    table = partial(travel_time_table, depth=DEPTH, offsets=OFFSETS, depths=DEPTHS, threads=1)
    isotropic = model.replace(epsilon=0, delta=0, gamma=0)
    error = np.abs(peer().grid.T - table(isotropic)).max()  # which also compiles the peer

    tasks = {"peer": peer}
    for phase in PHASES:
        tasks[f"{phase} table"] = partial(table, model, phase=phase)
        tasks[f"{phase} trace"] = partial(pa.trace, model, [0, 0, DEPTH], POINTS, phase, threads=1)
    seconds = best_seconds(tasks, rounds=5)
    print(
        f"{title}: fteikpy {fteikpy.__version__} takes {1000 * seconds['peer']:.0f} ms, "
        f"and is up to {1000 * error:.2f} ms off"
    )
    for phase in PHASES:
        ours, plain = seconds[f"{phase} table"], seconds[f"{phase} trace"]
        show(f"{phase}: speed of travel_time_table over it", seconds["peer"] / ours, "at least 1")
        show(f"{phase}: speed of trace, with its vectors, over it", seconds["peer"] / plain)


def run() -> None:
    numba.set_num_threads(1)
    compare("Tables in constant layers", CONSTANT)
    compare("Tables with gradients", GRADED)
