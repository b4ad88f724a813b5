"""Fractured stacks beside LayTracer: the model and survey of `layered`, with vertical fractures."""

from functools import partial

import layered
from timing import best_seconds, show

import pyanray as pa

SOURCES = layered.SOURCES[:4000]
PHASES = ("P", "SH", "SV", "S1", "S2")
FRACTURES = {"density": 2550, "fracture_strike": 40}
RESERVOIR = {"zn": [0, 0, 0, 3e-12, 0], "zt": [0, 0, 0, 4e-12, 0], **FRACTURES}
MODELS = {
    "one fractured layer": (layered.MODEL.replace(**RESERVOIR), SOURCES),
    "all five fractured": (layered.MODEL.replace(zn=3e-12, zt=4e-12, **FRACTURES), SOURCES),
    "one, and gradients in every layer": (layered.GRADED.replace(**RESERVOIR), SOURCES[:300]),
}


def run() -> None:
    tasks = {
        f"{name}, {phase}": partial(pa.trace, model, sources, layered.RECEIVERS, phase, threads=1)
        for name, (model, sources) in MODELS.items()
        for phase in PHASES
    }
    seconds = best_seconds({"peer": layered.peer} | tasks, rounds=6)
    peer_rate = layered.PEER_RAYS / seconds["peer"]
    print(f"Fractured stacks, in rays per second over LayTracer's {peer_rate:,.0f}")
    for name, task in tasks.items():
        rate = len(task.args[1]) * len(layered.RECEIVERS) / seconds[name]
        show(name, rate / peer_rate, "at least 50")
