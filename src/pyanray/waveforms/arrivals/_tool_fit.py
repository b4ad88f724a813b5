"""One geophone's azimuth and wiring, from the P waves of sources whose directions are known."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from pyanray._types import Floats
from pyanray.waveforms.arrivals._rotation import WIRINGS

_GRID = np.arange(0, 360, 0.5)[:, None]
_FAULTY = 0.005  # the prior on each reversed component
_FIRST_MOTION = 0.98  # the chance that a shot's clear first motion is read rightly
_STEEPNESS = 0.99  # the most that one ray can say about whether it rises
_DIP_SIGMA = 10.0  # degrees, by which a predicted ray may be too steep or too flat
_TAILS = 4  # degrees of freedom of Student's t, so that one bad record does little harm
_SURE = 0.95


@dataclass(frozen=True)
class Sightings:
    """An entry for each source. Angles are in degrees, in the frame of the upright tool."""

    measured: Floats
    """The back-azimuth from component 1, as if the wave rose."""
    expected: Floats
    """The true one, from north."""
    sigma: Floats
    rises: Floats
    """The chance that the wave does travel the way that the measured axis rises."""
    first_motion: Floats
    """As in `BackAzimuth`, but 0 unless the source is a shot."""

    @classmethod
    def of(cls, rows: pd.DataFrame, direction_sigma: float) -> Self:
        measured, expected = rows["incidence"].to_numpy(), rows["expected_incidence"].to_numpy()
        level = np.maximum(np.sin(np.radians(expected)), 1e-6)
        seen = special.ndtr((90 - measured) / np.hypot(rows["incidence_sigma"], direction_sigma))
        known = special.ndtr((90 - expected) / _DIP_SIGMA)
        rises = np.clip(seen * known + (1 - seen) * (1 - known), 1 - _STEEPNESS, _STEEPNESS)
        sigma = np.hypot(rows["sigma"], direction_sigma / level)
        columns = (rows["azimuth"], rows["expected_azimuth"], sigma, rises, rows["first_motion"])
        return cls(*(np.asarray(each, dtype=float) for each in columns))


@dataclass(frozen=True)
class ToolFit:
    azimuth: float
    sigma: float
    wiring: str
    is_ambiguous: bool
    """Whether it may be 180 degrees out."""
    is_handedness_known: bool
    residuals: Floats


def fit_tool(seen: Sightings) -> ToolFit:
    """The wiring that is most probable, and its azimuth. Scatter beyond the sigmas widens them."""
    widening = min(_mean_azimuth(seen, hand, 1.0)[2] for hand in (1, -1))
    logs = {name: _log_likelihood(seen, signs, widening) for name, signs in WIRINGS.items()}
    evidence = {name: float(special.logsumexp(each)) for name, each in logs.items()}
    wiring = max(
        logs, key=lambda name: evidence[name] + WIRINGS[name].count(-1) * math.log(_FAULTY)
    )
    hand, _, vertical = WIRINGS[wiring]

    axis, sigma, _, residuals = _mean_azimuth(seen, hand, widening)
    weight = np.exp(logs[wiring] - evidence[wiring])
    this_way = float(weight[np.cos(np.radians(_GRID[:, 0] - axis)) > 0].sum())
    (mirrored,) = (name for name, signs in WIRINGS.items() if signs == (-hand, 1, vertical))
    return ToolFit(
        (axis + 180 * (this_way < 0.5)) % 360,
        sigma,
        wiring,
        max(this_way, 1 - this_way) < _SURE,
        evidence[wiring] - evidence[mirrored] > math.log(_SURE / (1 - _SURE)),
        residuals,
    )


def _log_likelihood(seen: Sightings, signs: tuple[int, int, int], widening: float) -> Floats:
    """At each azimuth of the grid. Each wave may travel along its measured axis, or against it."""
    hand, _, vertical = signs
    rises = seen.rises if vertical > 0 else 1 - seen.rises
    pushes = 0.5 + seen.first_motion * (_FIRST_MOTION - 0.5)
    miss, sigma = _GRID + hand * seen.measured - seen.expected, widening * seen.sigma
    along = rises * pushes * _student(_wrapped(miss, 360), sigma)
    against = (1 - rises) * (1 - pushes) * _student(_wrapped(miss + 180, 360), sigma)
    return np.asarray(np.log(along + against).sum(axis=1))


def _mean_azimuth(
    seen: Sightings, hand: int, widening: float
) -> tuple[float, float, float, Floats]:
    """To within 180 degrees: with its sigma, the scatter in sigmas, and the residuals."""
    each, sigma = seen.expected - hand * seen.measured, widening * seen.sigma
    fits = np.log(_student(_wrapped(each - _GRID, 180), sigma)).sum(axis=1)
    axis = float(_GRID[np.argmax(fits), 0])
    for _ in range(20):
        residuals = _wrapped(each - axis, 180)
        weight = (_TAILS + 1) / (_TAILS * sigma**2 + residuals**2)
        axis += float(np.average(residuals, weights=weight))
    residuals, count = _wrapped(each - axis, 180), len(each)
    typical = 1.48 * float(np.median(np.abs(residuals) / seen.sigma))
    scatter = max(typical * math.sqrt(count / max(count - 1, 1)), 1)
    return axis, float(np.minimum(weight, sigma**-2).sum() ** -0.5), scatter, residuals


def _student(miss: Floats, sigma: Floats) -> Floats:
    sigma = np.maximum(sigma, _GRID[1, 0])
    return np.asarray((1 + (miss / sigma) ** 2 / _TAILS) ** (-(_TAILS + 1) / 2))


def _wrapped(angle: Floats, period: float) -> Floats:
    return (angle + period / 2) % period - period / 2
