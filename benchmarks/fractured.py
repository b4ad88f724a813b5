"""Fractured and tilted stacks beside LayTracer, in the model and survey of `layered`."""

import time
from functools import partial

import layered
from timing import best_seconds, show

import pyanray as pa

SOURCES = layered.SOURCES[:4000]
PHASES = ("P", "SH", "SV", "S1", "S2")
FRACTURES = {"density": 2550, "fracture_strike": 40}
RESERVOIR = {"zn": [0, 0, 0, 3e-12, 0], "zt": [0, 0, 0, 4e-12, 0], **FRACTURES}
FRACTURED = layered.MODEL.replace(zn=3e-12, zt=4e-12, **FRACTURES)
TILT = {"tilt": 20, "tilt_azimuth": 70}
MODELS = {
    "one fractured layer": (layered.MODEL.replace(**RESERVOIR), SOURCES),
    "all five fractured": (FRACTURED, SOURCES),
    "one, and gradients in every layer": (layered.GRADED.replace(**RESERVOIR), SOURCES[:300]),
    "all five tilted": (layered.MODEL.replace(**TILT), SOURCES),
    "all five tilted and fractured": (FRACTURED.replace(**TILT), SOURCES[:100]),
}
TARGETS = {"all five fractured": "at least 100", "all five tilted": "at least 20"}


def run() -> None:
    tasks = {
        f"{name}, {phase}": partial(pa.trace, model, sources, layered.RECEIVERS, phase, threads=1)
        for name, (model, sources) in MODELS.items()
        for phase in PHASES
    }
    seconds = best_seconds({"peer": layered.peer} | tasks, rounds=5, clock=time.process_time)
    peer_rate = layered.PEER_RAYS / seconds["peer"]
    print(f"Fractured and tilted stacks, in rays per second over LayTracer's {peer_rate:,.0f}")
    for name, (_, sources) in MODELS.items():
        peer_seconds = len(sources) * len(layered.RECEIVERS) / peer_rate
        for phase in PHASES:
            show(f"{name}, {phase}", peer_seconds / seconds[f"{name}, {phase}"])
        mean = sum(seconds[f"{name}, {phase}"] for phase in layered.PHASES) / len(layered.PHASES)
        show(f"{name}, P, SV and SH together", peer_seconds / mean, TARGETS.get(name, ""))
