"""The layered engine beside LayTracer, in the Lubocino model of Gajek (2021, Table 9)."""

from functools import partial

import laytracer
import numpy as np
import pandas as pd
from timing import best_seconds, show

import pyanray as pa

MODEL = pa.LayeredModel(
    top=[2615, 2889, 2906, 2914, 2938],
    vp0=[4241, 3938, 4492, 3677, 5200],
    vs0=[2423, 1825, 1841, 1800, 2730],
    epsilon=0.15,
    delta=0.02,
    gamma=0.27,
)
GRADED = MODEL.replace(
    **{
        f"{name}_bottom": [*(factor * getattr(MODEL, name)[:-1]), None]
        for name, factor in (("vp0", 1.05), ("vs0", 1.05), ("epsilon", 1.2), ("gamma", 1.2))
    }
)
RECEIVERS = np.column_stack([np.zeros((11, 2)), np.linspace(2615, 2765, 11)])
SOURCES = np.random.default_rng(0).uniform([250, -100, 2850], [700, 100, 2960], (20_000, 3))
PEER_SOURCES = SOURCES[:100]
PEER_RAYS = len(PEER_SOURCES) * len(RECEIVERS)
PHASES = ("P", "SV", "SH")


def peer() -> None:
    """Isotropic direct P rays, with only their times asked for: its fastest case."""
    model = pd.DataFrame({"Depth": MODEL.top, "Vp": MODEL.vp0, "Vs": MODEL.vs0})
    laytracer.trace_rays(
        PEER_SOURCES, RECEIVERS, model, requested=["travel_times"], n_jobs=1, verbose=False
    )


def ours(model: pa.LayeredModel = MODEL, threads: int = 1, derivatives: bool = False) -> None:
    for phase in PHASES:
        pa.trace(model, SOURCES, RECEIVERS, phase, threads=threads, derivatives=derivatives)


def run() -> None:
    tasks = {
        "peer": peer,
        "plain": ours,
        "derivatives": partial(ours, derivatives=True),
        "gradients": partial(ours, GRADED),
        "two threads": partial(ours, threads=2),
    }
    seconds = best_seconds(tasks, rounds=12)
    peer_rate = PEER_RAYS / seconds["peer"]
    rate = len(PHASES) * len(SOURCES) * len(RECEIVERS) / seconds["plain"]
    print(
        f"Layered engine: {rate:,.0f} rays/s; LayTracer {laytracer.__version__}: {peer_rate:,.0f}"
    )
    show("rays per second, over LayTracer's", rate / peer_rate, "at least 500")
    show("cost with all 25 derivatives", seconds["derivatives"] / seconds["plain"], "at most 2")
    show(
        "cost with gradients in every layer", seconds["gradients"] / seconds["plain"], "at most 10"
    )
    show("speed on two threads", seconds["plain"] / seconds["two threads"], "at least 1.8")
