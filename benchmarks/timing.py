"""Timing on a machine whose speed wanders."""

import time
from collections.abc import Callable, Mapping


def best_seconds(
    tasks: Mapping[str, Callable[[], object]],
    rounds: int,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """The shortest run of each task. They take turns, so a slow spell hits all of them alike."""
    best = dict.fromkeys(tasks, float("inf"))
    for _ in range(rounds):
        for name, task in tasks.items():
            start = clock()
            task()
            best[name] = min(best[name], clock() - start)
    return best


def show(label: str, ratio: float, target: str = "") -> None:
    print(f"  {label:<58}{ratio:>10,.2f}  {target}")
