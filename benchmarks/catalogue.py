"""Locating a whole stimulation: as many events and receivers as Baird et al. (2017) had.

The survey is synthetic: the demo's rock, three wells of 32 receivers, and P, SV and SH picks with
1 ms of noise. Events have no starting positions. CATALOGUE_EVENTS sets their number.
"""

import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
from timing import show

import pyanray as pa

PHASES = ("P", "SV", "SH")
HEADS = [(0, 0), (650, 100), (250, 750)]
RECEIVERS = np.array([(x, y, z) for x, y in HEADS for z in np.linspace(1350, 1720, 32)])
AT_ONCE = 2000


def survey(n_events: int) -> tuple[pa.Project, np.ndarray]:
    model, rng = pa.synthetic.horn_river().model, np.random.default_rng(0)
    events = rng.uniform([50, 50, 1680], [600, 650, 1880], (n_events, 3))
    shape = (n_events, len(RECEIVERS), len(PHASES))
    times = rng.normal(0, 0.001, shape)
    for start in range(0, n_events, AT_ONCE):
        for i, phase in enumerate(PHASES):
            some = slice(start, start + AT_ONCE)
            times[some, :, i] += pa.trace(model, events[some], RECEIVERS, phase).time
    ids = [f"e{i}" for i in range(n_events)], [f"r{i}" for i in range(len(RECEIVERS))], PHASES
    picks = {
        name: pd.Categorical.from_codes(np.broadcast_to(codes, shape).ravel(), categories)
        for name, codes, categories in zip(
            ("source", "receiver", "phase"),
            np.indices(shape, np.int32, sparse=True),
            ids,
            strict=True,
        )
    }
    receivers = pd.DataFrame(RECEIVERS, columns=[*"xyz"]).assign(receiver=ids[1])
    table = pd.DataFrame(picks | {"time": times.ravel()}, copy=False)
    return pa.Project(model, receivers, table), events


def forward_pass(model: pa.LayeredModel, events: np.ndarray) -> float:
    start = time.process_time()
    for some in np.array_split(events, 1 + len(events) // AT_ONCE):
        for phase in PHASES:
            pa.trace(model, some, RECEIVERS, phase, threads=1)
    return time.process_time() - start


def measure() -> None:
    project, events = survey(int(os.environ.get("CATALOGUE_EVENTS", 92_000)))
    before = forward_pass(project.model, events)
    start = time.process_time()
    result = pa.locate(project, threads=1)
    seconds = time.process_time() - start
    one_pass = (before + forward_pass(project.model, events)) / 2
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(f"Locating {len(events):,} events from {len(project.picks):,} picks: {seconds:.0f} s")
    show("cost, in forward passes over those picks", seconds / one_pass, "at most 10")
    show("peak memory of the whole process, GB", peak / 1e9, "under 4")
    show("per cent of the 90% regions that hold the truth", 100 * result.contains(events).mean())
    print(" ", result.summary["sources"], flush=True)


def run() -> None:
    """In a process of its own, so that the peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(measure).result()
