"""Moments of a density that is not Gaussian, by adaptive importance sampling.

Samples are drawn from Student's t about the latest moments, and weighted against the mixture of
all the draws so far. They are quasi-random and the same for every event, so results repeat.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from pyanray._types import Floats, Ints
from pyanray.location._blocks import invert_blocks, quadratic, root_of

_FREEDOM = 6  # of the t distribution, whose tails reach what a Gaussian's would miss
_MAX_ROUNDS = 6
_ENOUGH = 0.5  # effective samples, as a share of one round's

LogDensity = Callable[[Ints, Floats], Floats]
"""Of some of the densities, at offsets of shape (density, sample, 3)."""


@dataclass(frozen=True, eq=False)
class Samples:
    which: Ints
    offsets: Floats
    weights: Floats
    """They sum to 1 for each density."""
    log_mass: Floats


@cache
def _uniform(count: int) -> Floats:
    """An additive recurrence of low discrepancy, in four dimensions."""
    root = 1.1673039782614187  # of x**5 = x + 1
    return np.asarray((0.5 + np.outer(np.arange(1, count + 1), root ** -np.arange(1.0, 5))) % 1)


@cache
def normal_points(count: int) -> Floats:
    """Standard normal vectors whose mean and covariance are exact."""
    half = special.ndtri(_uniform(count // 2)[:, :3])
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return np.vstack([half, -half])


def _t_points(count: int, round_number: int) -> Floats:
    uniform = _uniform(_MAX_ROUNDS * count // 2)[round_number * count // 2 :][: count // 2]
    half = special.ndtri(uniform[:, :3]) * np.sqrt(
        _FREEDOM / special.chdtri(_FREEDOM, uniform[:, 3:])
    )
    return np.vstack([half, -half])


def _log_t(offsets: Floats, centre: Floats, spread: Floats) -> Floats:
    scale = special.gammaln((_FREEDOM + 3) / 2) - special.gammaln(_FREEDOM / 2)
    scale = scale - 1.5 * np.log(_FREEDOM * np.pi) - np.linalg.slogdet(spread)[1] / 2
    distance = quadratic(offsets - centre[:, None], np.asarray(np.linalg.inv(spread), float))
    return np.asarray(scale[:, None] - (_FREEDOM + 3) / 2 * np.log1p(np.abs(distance) / _FREEDOM))


def moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = np.einsum("ds,dsi->di", weights, points)
    apart = points - mean[:, None]
    return mean, (apart * weights[..., None]).swapaxes(1, 2) @ apart


def reach_of(points: Floats, weights: Floats, confidence: float) -> Floats:
    """The size, in sigmas about the mean, of the ellipsoid that holds so much of the weight."""
    mean, covariance = moments(points, weights)
    distance = np.sqrt(np.abs(quadratic(points - mean[:, None], invert_blocks(covariance))))
    order = np.argsort(distance, axis=1)
    is_enough = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1) >= confidence
    rows = np.arange(len(points))
    return np.asarray(distance[rows, order[rows, is_enough.argmax(axis=1)]])


def sample(log_density: LogDensity, covariance: Floats, count: int) -> list[Samples]:
    """Of densities that are about zero offset with about that covariance, in groups.

    One whose samples all fall where it is zero is left out.
    """
    which, groups = np.arange(len(covariance)), []
    draws = [(np.zeros((len(which), 3)), covariance)]
    offsets, logs = np.empty((len(which), 0, 3)), np.empty((len(which), 0))
    for number in range(_MAX_ROUNDS):
        if not which.size:
            break
        centre, spread = draws[-1]
        new = centre[:, None] + _t_points(count, number) @ root_of(spread).swapaxes(1, 2)
        offsets, logs = np.hstack([offsets, new]), np.hstack([logs, log_density(which, new)])
        drawn = special.logsumexp([_log_t(offsets, *draw) for draw in draws], axis=0) + np.log(
            count
        )
        top = np.max(logs - drawn, axis=1, keepdims=True, initial=-1e300)
        weights = np.exp(logs - drawn - top)
        total = weights.sum(axis=1, keepdims=True)
        weights /= np.maximum(total, 1e-300)
        effective = (total[:, 0] > 0) / np.maximum((weights**2).sum(axis=1), 1e-300)

        mean, found = moments(offsets, weights)
        # A density much wider than the draw goes on beyond the samples.
        has_grown = np.einsum("dij,dji->d", np.linalg.inv(spread), found) > 5
        is_last = number == _MAX_ROUNDS - 1
        is_done = (effective > 0) & (is_last | ((effective >= _ENOUGH * count) & ~has_grown))
        log_mass = top[is_done, 0] + np.log(total[is_done, 0])
        groups.append(Samples(which[is_done], offsets[is_done], weights[is_done], log_mass))

        # Few effective samples say little, so the next draw leans on the last.
        trust = (effective / (effective + 3))[:, None]
        spread = (
            trust[..., None] * found * (1 + has_grown)[:, None, None]
            + (1 - trust[..., None]) * spread / 3
        )
        draws.append((np.where(trust > 0, mean, centre), spread))
        draws = [(centre[~is_done], spread[~is_done]) for centre, spread in draws]
        which, offsets, logs = which[~is_done], offsets[~is_done], logs[~is_done]
    return groups
