"""The layered engine beside LayTracer, in the Lubocino model of Gajek (2021, Table 9)."""

import time
from collections.abc import Callable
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
RUNS = 5


def peer() -> None:
    """Isotropic direct P rays, with only their times asked for: its fastest case."""
    model = pd.DataFrame({"Depth": MODEL.top, "Vp": MODEL.vp0, "Vs": MODEL.vs0})
    laytracer.trace_rays(
        PEER_SOURCES, RECEIVERS, model, requested=["travel_times"], n_jobs=1, verbose=False
    )


def ours(model: pa.LayeredModel = MODEL, threads: int = 1, derivatives: bool = False) -> None:
    for phase in PHASES:
        pa.trace(model, SOURCES, RECEIVERS, phase, threads=threads, derivatives=derivatives)


def one_run() -> dict[str, float]:
    """The seconds that each task takes."""
    alone: dict[str, Callable[[], None]] = {
        "peer": peer,
        "plain": ours,
        "derivatives": partial(ours, derivatives=True),
        "gradients": partial(ours, GRADED),
    }
    # One thread is timed by the processor's clock, which other programs disturb less.
    threads = {"one thread": ours, "two threads": partial(ours, threads=2)}
    return best_seconds(alone, rounds=5, clock=time.process_time) | best_seconds(threads, rounds=3)


def run() -> None:
    seconds = pd.DataFrame([one_run() for _ in range(RUNS)])
    peer_rate = PEER_RAYS / seconds["peer"]
    rate = len(PHASES) * len(SOURCES) * len(RECEIVERS) / seconds["plain"]
    ratio, cost = rate / peer_rate, seconds.div(seconds["plain"], axis=0).median()
    print(
        f"Layered engine, median of {RUNS} runs: {rate.median():,.0f} rays/s; "
        f"LayTracer {laytracer.__version__}: {peer_rate.median():,.0f}"
    )
    spread = f"{ratio.min():,.0f} to {ratio.max():,.0f}"
    show(f"rays per second, over LayTracer's ({spread})", ratio.median(), "at least 1,000")
    show("cost with all 25 derivatives", cost["derivatives"], "at most 2")
    show("cost with gradients in every layer", cost["gradients"], "at most 10")
    gain = seconds["one thread"] / seconds["two threads"]
    show("speed on two threads", gain.median(), "at least 1.8")
