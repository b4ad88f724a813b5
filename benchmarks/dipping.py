"""Dipping beds beside the same rays in flat ones: the model and survey of `layered`, turned."""

from functools import partial

import layered
import numpy as np
from timing import best_seconds, show

import pyanray as pa
from pyanray.elastic import tilt_rotation

DIP, AZIMUTH = 5.0, 115.0
FLAT = layered.MODEL
DIPPING = FLAT.replace(
    top=FLAT.top / np.cos(np.radians(DIP)), dip=DIP, dip_azimuth=AZIMUTH, top_x=0, top_y=0
)
ENDS = layered.SOURCES, layered.RECEIVERS
TURNED_ENDS = [points @ tilt_rotation(-DIP, AZIMUTH).T for points in ENDS]


def trace_all(model: pa.LayeredModel, *ends: np.ndarray, derivatives: bool) -> None:
    for phase in layered.PHASES:
        pa.trace(model, *ends, phase, threads=1, derivatives=derivatives)


def run() -> None:
    print(f"Beds that dip {DIP:g} degrees, as time over that of the same rays in flat beds")
    for label, derivatives in (("times and vectors", False), ("with derivatives", True)):
        tasks = {
            "flat": partial(trace_all, FLAT, *ENDS, derivatives=derivatives),
            "dipping": partial(trace_all, DIPPING, *TURNED_ENDS, derivatives=derivatives),
        }
        seconds = best_seconds(tasks, rounds=12)
        show(label, seconds["dipping"] / seconds["flat"], "at most 1.3")
