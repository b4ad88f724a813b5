"""How an inversion's time and memory grow with the number of events."""

import tracemalloc
from functools import partial

from timing import best_seconds, show

import pyanray as pa

SIZES = (100, 1000)


def peak_bytes(project: pa.Project) -> int:
    """Of NumPy and Python. The kernel's own workspace does not grow with the events."""
    tracemalloc.start()
    pa.invert(project, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> None:
    projects = {str(n): pa.synthetic.horn_river(n_events=n).project for n in SIZES}
    tasks = {name: partial(pa.invert, project, threads=1) for name, project in projects.items()}
    few, many = best_seconds(tasks, rounds=2).values()
    small, large = (peak_bytes(project) for project in projects.values())
    print(
        f"Inversion of the demo with {SIZES[0]} and {SIZES[1]} events: "
        f"{few:.1f} and {many:.1f} s, {small / 1e6:.0f} and {large / 1e6:.0f} MB"
    )
    show("time for ten times the events", many / few, "at most 12")
    show("memory for ten times the events", large / small, "at most 12")
