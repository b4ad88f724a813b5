"""The shooting engine beside LayTracer, in graded VTI layers and in wedges."""

import sys
import warnings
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

# Lubocino's layers, with each interface a plane of its own dip and azimuth under the sources.
DIPS = {2: (2.0, 90), 3: (2.5, 80), 4: (2.2, 100), 5: (3.0, 90)}
WEDGES = pa.Model3D(
    layered.MODEL,
    {k: pa.Surface.dipping((475, 0, layered.MODEL.top[k - 1]), *dip) for k, dip in DIPS.items()},
)
SCATTERED = layered.SOURCES[:500]


def through_wedges() -> None:
    for phase in layered.PHASES:
        pa.trace(WEDGES, SCATTERED, layered.RECEIVERS, phase, threads=1)


def ours(threads: int = 1) -> list[pa.Rays]:
    return [
        pa.trace(MODEL, SOURCES, RECEIVERS, phase, arrivals="all", threads=threads)
        for phase in layered.PHASES
    ]


def run() -> None:
    warnings.simplefilter("ignore", pa.HeadWaveWarning)
    tasks = {
        "peer": layered.peer,
        "one": ours,
        "two": partial(ours, threads=2),
        "wedges": through_wedges,
    }
    seconds = best_seconds(tasks, rounds=12)
    results = ours()
    arrivals = sum(int(np.isfinite(rays.time).sum()) for rays in results)
    trials = sum(int(rays.trials.sum()) for rays in results)
    rate, peer_rate = arrivals / seconds["one"], layered.PEER_RAYS / seconds["peer"]
    print(f"Shooting engine: {rate:,.0f} two-point rays/s; LayTracer: {peer_rate:,.0f}")
    show("rays per second, over LayTracer's", rate / peer_rate, "at least 1")
    show("trial rays for each arrival, after the fan", trials / arrivals, "at most 5")
    show("speed on two threads", seconds["one"] / seconds["two"], "at least 1.8")
    rate = len(layered.PHASES) * len(SCATTERED) * len(layered.RECEIVERS) / seconds["wedges"]
    show("wedges with scattered sources, over LayTracer", rate / peer_rate, "at least 1")
