"""Gajek's search of 51,000 models and 9 parameters, against the ray tracing that it asks for."""

import numpy as np
from timing import best_seconds, show

import pyanray as pa
from pyanray.synthetic import lubocino

MODELS = 51_000
PHASES = ("P", "SV", "SH")
EVERY = 25  # the bare tracing is timed on one model in this many


def run() -> None:
    survey = lubocino()
    project = survey.project.replace(method="neighbourhood", models=MODELS)
    shots, receivers = project.survey.positions, project.survey.receivers
    some = MODELS // EVERY
    many_shots = np.tile(shots, (some, 1))

    def trace(sources: np.ndarray) -> None:
        for phase in PHASES:
            pa.trace(survey.model, sources, receivers, phase, threads=1)

    def trace_each() -> None:
        for _ in range(some):
            trace(shots)

    tasks = {
        "search": lambda: pa.invert(project, threads=1),
        "at once": lambda: trace(many_shots),
        "each": trace_each,
    }
    search, at_once, each = best_seconds(tasks, rounds=2).values()
    rays = MODELS * len(project.picks)
    print(f"Neighbourhood search of {MODELS:,} models, {rays:,} rays, appraised: {search:.1f} s")
    show(
        "over those rays in one model, in large calls of trace",
        search / EVERY / at_once,
        "at most 3",
    )
    show("over a call of trace for each model and phase", search / EVERY / each)
