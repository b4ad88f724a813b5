"""The shooting engine beside LayTracer, in the five graded VTI layers of a reference case."""

import sys
from functools import partial
from pathlib import Path

import layered
import numpy as np
from timing import best_seconds, show

import pyanray as pa

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.reference_rays import read_case

MODEL, _, TABLE = read_case("vti_layers_vsp")
RECEIVERS = 1e3 * TABLE.drop_duplicates("receiver")[["xr", "yr", "zr"]].to_numpy()
SOURCES = np.tile([5000.0, 5000, 1800], (24, 1))  # each has a fan of its own


def ours(threads: int = 1) -> list[pa.Rays]:
    return [
        pa.trace(MODEL, SOURCES, RECEIVERS, phase, arrivals="all", threads=threads)
        for phase in layered.PHASES
    ]


def run() -> None:
    tasks = {"peer": layered.peer, "one": ours, "two": partial(ours, threads=2)}
    seconds = best_seconds(tasks, rounds=12)
    results = ours()
    arrivals = sum(int(np.isfinite(rays.time).sum()) for rays in results)
    trials = sum(int(rays.trials.sum()) for rays in results)
    rate, peer_rate = arrivals / seconds["one"], layered.PEER_RAYS / seconds["peer"]
    print(f"Shooting engine: {rate:,.0f} two-point rays/s; LayTracer: {peer_rate:,.0f}")
    show("rays per second, over LayTracer's", rate / peer_rate, "at least 1")
    show("trial rays for each arrival, after the fan", trials / arrivals, "at most 5")
    show("speed on two threads", seconds["one"] / seconds["two"], "at least 1.8")
