"""The onset of an arrival and its error, by Akaike's information criterion."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.survey import check_positive
from pyanray.waveforms.arrivals._polarisation import as_motion

EDGE = 3  # the fewest samples on either side of an onset
_FAINTEST = 1e-8  # of the greatest energy, so that no variance is zero
_HIDDEN_RISE = 0.35  # periods, at a signal-to-noise ratio of 1
_SAMPLING = 0.5  # samples: the grid, and the delay of a recorder's or our own low-pass
_SPREAD = 0.5  # the likelihood is wider than the errors of synthetic picks, by about this variance


@dataclass(frozen=True)
class Onset:
    """An arrival's time in seconds, with its error."""

    time: float
    sigma: float
    """In seconds, like the time."""
    snr: float
    """The arrival's peak over the RMS amplitude before it."""
    period: float
    """The arrival's dominant one, in seconds."""


def pick_onset(data: ArrayLike, interval: float) -> Onset:
    """Where noise gives way to an arrival, in seconds from the first sample.

    Parameters
    ----------
    data : array_like, shape (samples,) or (components, samples)
        It should hold one arrival, and end near its peak.
    interval : float
        Between samples, in seconds.

    Returns
    -------
    Onset
        Its `time` and `sigma` are in seconds.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=150)
    >>> onset = pick_onset(noise + 30 * np.sin(0.5 * (np.arange(150) - 120).clip(0)), 0.001)
    >>> abs(onset.time - 0.12) < 2 * onset.sigma < 0.002
    True
    """
    check_positive("interval", interval)
    rows = np.atleast_2d(as_motion("data", data))
    if rows.ndim != 2 or rows.shape[1] < 4 * EDGE:
        raise InputError(f"data need rows of at least {4 * EDGE} samples, not shape {rows.shape}")
    if np.isnan(rows).any() or (rows == rows[:, :1]).all():
        raise InputError("data with a gap, or with no motion, have no onset")
    return onset_of(rows - rows[:, : rows.shape[1] // 4].mean(axis=1, keepdims=True), interval)


def onset_of(rows: Floats, interval: float) -> Onset:
    """The same, for checked data whose mean is zero."""
    rows = rows / np.abs(rows).max()
    length, energy = rows.shape[1], np.cumsum(rows**2 + _FAINTEST, axis=1)
    split = np.arange(EDGE, length - EDGE + 1)
    before = energy[:, split - 1] / split
    after = (energy[:, -1:] - energy[:, split - 1]) / (length - split)
    after = np.maximum(after, _FAINTEST)
    # An arrival adds energy, so a drop counts as no change.
    whole = energy[:, -1:] / length
    before, after = np.minimum(before, whole), np.maximum(after, whole)
    criterion = (split * np.log(before) + (length - split) * np.log(after)).sum(axis=0)
    best = int(np.argmin(criterion))
    noise, signal = rows[:, : split[best]], rows[:, split[best] - 1 :]

    # Neighbouring samples of filtered noise are not independent, and count for less.
    alike = (noise[:, 1:] * noise[:, :-1]).sum() / energy[:, split[best] - 1].sum()
    weight = np.exp(-0.5 * (1 - alike**2) / (1 + alike**2) * (criterion - criterion[best]))
    spread = np.average((split - split[best]) ** 2, weights=weight)
    snr = math.sqrt(((signal**2).sum(axis=0).max() + _FAINTEST) / before[:, best].sum())
    period = dominant_period(signal)
    # The start of the rise is under the noise: for one that goes as t^2, this much of it.
    hidden = _HIDDEN_RISE * period / math.sqrt(snr)
    time = split[best] - 1 - hidden
    sigma = math.sqrt(_SPREAD * spread + (hidden / 2) ** 2 + _SAMPLING**2)
    return Onset(float(time * interval), sigma * interval, snr, period * interval)


def dominant_period(rows: Floats) -> float:
    """In samples: that of a sine whose steps are as large, for its size."""
    steps = (np.diff(rows) ** 2).mean() / ((rows**2).mean() or 1)
    half_angle = math.asin(min(math.sqrt(steps) / 2, 1))
    return math.pi / max(half_angle, math.pi / (4 * rows.shape[1]))
