"""What `invert` and `locate` cost, in forward passes: `trace` over the project's own picks.

The surveys are synthetic: the demo with many events, and a fibre along a deviated well.
"""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
from timing import best_seconds, show

import pyanray as pa
from pyanray.rays import PHASES

EARTH = pa.LayeredModel(
    top=[1400, 1610, 1685, 1745, 1805, 1865],
    vp0=[3400, 3650, 4000, 3700, 3500, 5100],
    vs0=[1750, 2000, 2400, 2200, 1980, 2750],
    epsilon=[0.30, 0.22, 0.12, 0.18, 0.26, 0.02],
    delta=[0.10, 0.10, 0.04, 0.08, 0.13, 0.0],
    gamma=[0.35, 0.26, 0.11, 0.18, 0.32, 0.02],
    density=2550,
)
SHOTS = np.linspace([100, 280, 1772], [450, 430, 1784], 6)


def demo(n_events: int) -> tuple[pa.Project, np.ndarray]:
    made = pa.synthetic.horn_river(n_events=n_events)
    return made.project, made.sources[[*"xyz"]].to_numpy()


def fibre(channels: int, n_events: int = 40) -> tuple[pa.Project, np.ndarray]:
    """It runs down, round a bend of 300 m radius, and east. Its picks are P and S."""
    rng, along = np.random.default_rng(0), np.linspace(0, 1300, channels)
    about = SHOTS[rng.integers(len(SHOTS), size=n_events)]
    places = np.vstack([SHOTS, about + rng.uniform(-1, 1, (n_events, 3)) * [60, 110, 70]])
    bend = np.clip((along - 100) / 300, 0, np.pi / 2)
    east = 100 - 300 * np.cos(bend) + np.maximum(along - 100 - 150 * np.pi, 0)
    depth = 1370 + np.minimum(along, 100) + 300 * np.sin(bend)
    receivers = pd.DataFrame({"receiver": np.arange(channels), "x": east, "y": 0.0, "z": depth})
    sources = pd.DataFrame(places, columns=[*"xyz"]).assign(source=np.arange(len(places)))
    picks = pa.synthetic.synthetic_picks(EARTH, sources, receivers, ("P", "S"), noise=0.001)
    start = EARTH.replace(epsilon=0.2, delta=0.1, gamma=0.2)
    project = pa.Project(start, receivers, picks, sources[: len(SHOTS)].assign(kind="shot"))
    return project.replace(side=0), places


def forward_pass(project: pa.Project, sources: np.ndarray) -> Callable[[], object]:
    picks, receivers = project.survey.picks, project.survey.receivers
    legs = {PHASES[code]: picks.pairs[picks.phase == code] for code in np.unique(picks.phase)}
    return lambda: [
        pa.trace(project.model, sources, receivers, phase, pairs=pairs, threads=1)
        for phase, pairs in legs.items()
    ]


def measure(
    name: str, solve: Callable, project: pa.Project, sources: np.ndarray, most: int
) -> float:
    one_pass, seconds = {"": forward_pass(project, sources)}, []
    tasks = {str(threads): partial(solve, project, threads=threads) for threads in (1, 2)}
    for _ in range(4):
        seconds.append([*best_seconds(one_pass, 8).values(), *best_seconds(tasks, 1).values()])
    forward, one, two = np.min(seconds, axis=0)
    print(f"{name}, {len(project.picks):,} picks: {one:.2f} s")
    show("cost on one thread, in forward passes", one / forward, f"at most {most}")
    show("speed on two threads", one / two, "at least 1.6")
    return float(one)


def peak_gigabytes(channels: int) -> float:
    pa.invert(fibre(channels)[0], threads=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def run() -> None:
    project, sources = demo(1000)
    located = project.replace(model=pa.synthetic.horn_river().model)
    measure("Locating 1,000 events", pa.locate, located, sources, 25)
    many = measure("Inverting 1,000 events", pa.invert, project, sources, 100)
    (few,) = best_seconds({"": partial(pa.invert, demo(100)[0], threads=1)}, rounds=2).values()
    show("time over that of 100 events", many / few, "at most 12")
    measure("Inverting a fibre of 1,000 channels", pa.invert, *fibre(1000), 100)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # so that the peak is its own
        peak = pool.submit(peak_gigabytes, 3000).result()
    show("peak memory of the process with 3,000 channels, GB", peak, "under 0.8")
