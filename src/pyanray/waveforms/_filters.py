"""The band-pass filter."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.waveforms._runs import runs_of

_CORNERS = 4


def bandpass(
    data: ArrayLike, interval: float, band: tuple[float, float], zero_phase: bool = True
) -> Floats:
    """ObsPy's Butterworth filter of four corners, along the last axis, after taking off the mean.

    NaN stays NaN, and each stretch between gaps is filtered alone.

    Parameters
    ----------
    data : array_like, shape (..., samples)
        The traces.
    interval : float
        Between samples, in seconds.
    band : (float, float)
        In Hz. From 0 it is a low-pass, and up to Nyquist's frequency or more a high-pass.
    zero_phase : bool, optional
        With it the filter runs both ways; without, it puts nothing ahead of an onset.

    Returns
    -------
    ndarray
        With the shape of `data`.
    """
    sections = _sections(*check_band(band), interval)
    result = np.array(data, dtype=float)
    for trace in result.reshape(-1, result.shape[-1]) if result.size else ():
        for first, last in runs_of(np.isfinite(trace)):
            part = trace[first:last] - trace[first:last].mean()
            if len(sections):
                # As if the first value had always held, so that the start is no step.
                part = signal.sosfilt(sections, part - part[0] * (band[0] > 0))
                part = signal.sosfilt(sections, part[::-1])[::-1] if zero_phase else part
            trace[first:last] = part
    return result


def check_band(band: tuple[float, float]) -> tuple[float, float]:
    try:
        low, high = map(float, band)
    except (TypeError, ValueError):
        raise InputError(f"band must be two frequencies in Hz, not {band!r}") from None
    if not 0 <= low < high:
        raise InputError(f"band must run upward from 0 Hz or more, not from {low:g} to {high:g}")
    return low, high


@lru_cache(maxsize=16)
def _sections(low: float, high: float, interval: float) -> Floats:
    nyquist = 0.5 / interval
    if low >= nyquist:
        raise InputError(f"the band starts at {low:g} Hz, but the record ends at {nyquist:g} Hz")
    corners: float | list[float]
    if high < nyquist:
        corners, kind = ([low, high], "bandpass") if low else (high, "lowpass")
    elif low:
        corners, kind = low, "highpass"
    else:
        return np.empty((0, 6))
    return np.asarray(signal.butter(_CORNERS, corners, kind, fs=1 / interval, output="sos"))
