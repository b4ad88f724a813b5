"""Levenberg-Marquardt on many hypocentres at once, each with its own damping."""

from collections.abc import Callable

import numpy as np

from pyanray._types import Bools, Floats, Ints
from pyanray.location._blocks import invert_blocks
from pyanray.location._misfit import Fit, Misfit
from pyanray.location._region import Region

_LEAST_DAMPING = 1e-9
_LEAST_STEP = 1e-7  # m
_ROUNDING = 1e-16  # of the cost
_SETTLED = 3e-4  # of the cost: a step that gains so little needs no new rays
_LINEAR = 1e-4  # of the region, and nor does one so short


def refine(
    misfit: Misfit,
    starts: Floats,
    region: Region,
    moves: Bools | None = None,
    max_steps: int = 60,
    tolerance: float = 1e-7,
    floor: float = 0.0,
    holds_depth: bool = False,
    is_futile: Callable[[Ints, Floats, Floats, Floats], Bools] | None = None,
) -> tuple[Floats, Floats]:
    """The nearest minimum of each source that `moves`, and the cost of every source.

    A source stops when a full step would gain less than `tolerance` times its cost, or `floor`.
    One is given up, at an infinite cost, if `is_futile` of its index, position, step, and the
    cost less the promised gain.
    """
    positions = starts.copy()
    fit = misfit.at(positions)
    cost, hessian, descent = fit.cost, fit.hessian, fit.descent
    damping = np.full(len(positions), _LEAST_DAMPING)
    failures = np.zeros(len(positions), dtype=int)
    active = np.arange(len(positions)) if moves is None else np.flatnonzero(moves)

    for _ in range(max_steps):
        # Time has a kink at each interface. An event caught on one can still slide along it.
        held = region.touches(positions[active])
        held &= (positions[active] - region.allowed.mean(axis=0)) * descent[active] > 0
        held[:, 2] |= holds_depth
        gain = np.einsum("ij,ij->i", descent[active], _step(hessian[active], descent[active], held))
        held[:, 2] |= failures[active] % 3 == 2
        step = _step(hessian[active], descent[active], held, damping[active])
        if is_futile is not None:
            ends = is_futile(active, positions[active], step, cost[active] - gain)
            cost[active[ends]], gain[ends] = np.inf, 0
        length = np.linalg.norm(step, axis=1)
        goes_on = (gain > tolerance * cost[active] + floor) & ((length > _LEAST_STEP) | held[:, 2])
        goes_on &= (failures[active] < 12) & (gain > _ROUNDING)
        active, step, length = active[goes_on], step[goes_on], length[goes_on]
        if not active.size:
            break

        step *= np.minimum(0.25 * region.size / np.maximum(length, _LEAST_STEP), 1)[:, None]
        trial = misfit.take(active).at(region.clip(positions[active] + step))
        is_better = trial.cost < cost[active]
        is_worthwhile = trial.cost < cost[active] * (1 - tolerance)
        better = active[is_better]
        positions[better], cost[better] = trial.positions[is_better], trial.cost[is_better]
        hessian[better], descent[better] = trial.hessian[is_better], trial.descent[is_better]
        damping[active] = np.where(
            is_better, damping[active] / 5, np.maximum(8 * damping[active], 1e-3)
        )
        failures[active] = np.where(is_worthwhile, 0, failures[active] + 1)
    return positions, cost


def polish(misfit: Misfit, starts: Floats, region: Region) -> Fit:
    """The fit at the minima, from starts so near that one step usually gets there."""
    first = misfit.at(starts)
    step = _step(first.hessian, first.descent, region.touches(starts), _LEAST_DAMPING)
    fit = misfit.at(region.clip(starts + step))
    is_worse = ~(fit.cost <= first.cost)
    unsettled = np.flatnonzero(is_worse | (fit.gain > _SETTLED * fit.cost + _ROUNDING))
    if unsettled.size:
        some = misfit.take(unsettled)
        nearer = np.where(is_worse[:, None], starts, fit.positions)[unsettled]
        positions, _ = refine(some, nearer, region, max_steps=30, tolerance=_SETTLED / 10)
        fit.put(unsettled, misfit.picks.rows_of(unsettled), some.at(positions))
    step = _step(fit.hessian, fit.descent, region.touches(fit.positions), _LEAST_DAMPING)
    step = region.clip(fit.positions + step) - fit.positions
    is_small = (fit.gain <= _SETTLED * fit.cost) & (
        np.abs(step).max(axis=1) < _LINEAR * region.size
    )
    return misfit.nudged(fit, step * is_small[:, None])


def _step(hessian: Floats, descent: Floats, held: Bools, damping: Floats | float = 0.0) -> Floats:
    free = ~held
    reduced = hessian * (free[:, :, None] & free[:, None, :])
    return np.asarray(np.einsum("ijk,ik->ij", invert_blocks(reduced, damping), descent * free))
