"""The parabolic search for a step length (Yu Eq. 3.3)."""

import math
from collections.abc import Callable
from typing import Protocol, TypeVar


class Costed(Protocol):
    @property
    def cost(self) -> float: ...


Trial = TypeVar("Trial", bound=Costed)

_MAX_TRIALS = 5


def search_step(
    attempt: Callable[[float], Trial | None], cost: float, slope: float, longest: float = 4.0
) -> tuple[float, Trial | None]:
    """The best length found and its trial, which is None if nothing lowered the cost.

    A parabola through the cost and slope at zero and the cost at the last trial gives the next
    length. `attempt` returns None for an impossible model, and the step then shrinks.
    """
    length, best_length, best = 1.0, 0.0, None
    for _ in range(_MAX_TRIALS):
        trial = attempt(length)
        found = math.inf if trial is None else trial.cost
        had_one = best is not None
        if found < (cost if best is None else best.cost):
            best_length, best = length, trial
        if had_one:
            break
        bend = (found - cost - slope * length) / length**2
        vertex = -slope / (2 * bend) if bend > 0 else longest
        if best is None:
            length = max(vertex, 0.2 * length) if found < math.inf else 0.4 * length
        elif abs(vertex - length) < 0.2 * length:
            break
        else:
            length = min(vertex, longest)
    return best_length, best
