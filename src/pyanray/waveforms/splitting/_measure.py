"""`measure_splitting`: one pair of traces."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.waveforms._frames import wrapped
from pyanray.waveforms._record import Record
from pyanray.waveforms.splitting._pair import Pair
from pyanray.waveforms.splitting._result import Splitting, Workings
from pyanray.waveforms.splitting._settings import METHODS, SplittingSettings
from pyanray.waveforms.splitting._statistics import Residual
from pyanray.waveforms.splitting._surface import Minimum, Surface
from pyanray.waveforms.splitting._windows import Windows

_CONFIDENCE = 0.95
_SIGMAS_ACROSS = 2 * np.sqrt(-2 * np.log(1 - _CONFIDENCE))  # that region, for a normal law
_NULL_QUALITY, _FAIR_QUALITY = -0.5, 0.7
_ROUNDING = 1e-10  # of a misfit, with the interpolation between lags
_FEWEST_SAMPLES = 8
_MOST_PRODUCTS = 1e10  # of samples and lags; some seconds' work


def measure_splitting(traces: ArrayLike, interval: float, settings: SplittingSettings) -> Splitting:
    """The fast direction and the delay of a shear wave, with errors and a quality.

    Parameters
    ----------
    traces : array_like, shape (2, samples) or (3, samples)
        North and east, or SV and SH; or P, SV and SH, of which the first is only for the plot. A
        fault in them, such as a gap, gives a status and no error.
    interval : float
        Between samples, in seconds.
    settings : SplittingSettings
        How to measure, and what to accept.

    Returns
    -------
    Splitting
        `fast` is in degrees, and `delay` in seconds.

    Examples
    --------
    >>> time = np.arange(400) / 1000
    >>> fast, slow = (np.sinc(60 * (time - onset)) for onset in (0.2, 0.2073))
    >>> north, east = 0.8 * fast - 0.6 * slow, 0.6 * fast + 0.8 * slow
    >>> found = measure_splitting([north, east], 0.001, SplittingSettings((0.15, 0.26), 0.02))
    >>> round(found.fast, 1), round(found.delay, 5), found.status
    (36.9, 0.0073, 'ok')
    """
    rows = _as_rows(traces)
    record = Record("", np.vstack([np.zeros_like(rows[: 3 - len(rows)]), rows]), interval)
    (start, end), (earliest, latest) = settings.window, settings.span
    # In a ray's frame, one trace of a noiseless null is as flat as a dead one.
    faults = {record.fault(start, end, [row]) for row in (1, 2)}
    if fault := max(faults - {"dead-component"}, default="dead-component"):
        return Splitting(fault)
    if end - start < (_FEWEST_SAMPLES - 1) * interval:
        return Splitting("too-few-samples")
    if (end - start) * settings.max_delay > _MOST_PRODUCTS * interval**2:
        return Splitting("too-many-samples")
    if settings.band and settings.band[0] >= 0.5 / interval:
        return Splitting("band-above-nyquist")

    gaps = interval * np.flatnonzero(np.isnan(record.data[1:]).any(axis=0))
    earliest = (gaps[gaps < start] + interval).max(initial=earliest)
    last = (gaps[gaps > end] - interval).min(initial=latest)
    record = record.cut(earliest, last).filtered(settings.band)
    pair = Pair.of(record.data[1:], interval, record.start, settings)
    if pair is None:
        return Splitting("gap" if last < latest else "outside-record")
    return _measured(pair, settings, record.data[-len(rows) :], record.start + record.times)


def _as_rows(traces: ArrayLike) -> Floats:
    try:
        rows = np.asarray(traces, dtype=float)
    except (TypeError, ValueError):
        raise InputError("traces must be rows of numbers, all of one length") from None
    if rows.ndim != 2 or len(rows) not in (2, 3):
        raise InputError(f"traces need shape (2, samples) or (3, samples), not {rows.shape}")
    return rows


def _measured(pair: Pair, settings: SplittingSettings, record: Floats, times: Floats) -> Splitting:
    windows = Windows.search(pair, settings.method, settings.angles)
    first, last = windows.edges[windows.chosen].tolist()
    surface = Surface.of(pair, first, last, settings.angles, settings.method)
    best = surface.minimum()
    other = replace(surface, method=METHODS[settings.method == "eigenvalue"])
    minima = {surface.method: best, other.method: other.minimum()}
    by_eigenvalue, by_correlation = minima["eigenvalue"], minima["correlation"]

    parts = pair.parts(by_eigenvalue.angle, by_eigenvalue.lag, first, last)
    smaller, larger = surface.uncorrected_eigenvalues
    depth = smaller / max(by_eigenvalue.misfit, _ROUNDING) - 1
    residual = Residual.of(parts, depth)
    rise = residual.rise(_CONFIDENCE)
    region = surface.region(best, max(best.misfit, _ROUNDING) * (1 + rise))
    polarisation = wrapped(by_eigenvalue.angle + residual.polarisation)

    quality = _quality(by_eigenvalue, by_correlation)
    # Where no delay fits as well as any, the minima lie by chance, and linear motion marks a null.
    if depth < (residual.plain_rise(_CONFIDENCE) if quality > _FAIR_QUALITY else rise):
        quality = min(quality, smaller / larger - 1)
    # Motion that is far from linear is no null. It may be two waves, further apart than max_delay.
    if (nullness := smaller / larger - 1) > _NULL_QUALITY:
        quality = max(quality, nullness)
    if quality <= _NULL_QUALITY:
        status = "null-result"
    elif depth < rise:  # the region holds a delay of zero
        status = "unconstrained"
    else:
        status = "ok" if best.lag < pair.longest else "boundary"

    fast_sigma = region.angle_width / _SIGMAS_ACROSS
    delay_sigma = region.lag_width * pair.interval / _SIGMAS_ACROSS
    trials = np.column_stack([windows.angle, windows.lag * pair.interval])
    return Splitting(
        status,
        *(best.angle, best.lag * pair.interval, float(fast_sigma), float(delay_sigma)),
        *(quality, residual.snr, polarisation),
        window=(pair.origin + first * pair.interval, pair.origin + (last - 1) * pair.interval),
        degrees_of_freedom=residual.freedom,
        accepted=bool(
            status == "ok"
            and quality > settings.min_quality
            and residual.snr > settings.min_snr
            and fast_sigma < settings.max_fast_sigma
            and delay_sigma < settings.max_delay_sigma
        ),
        _workings=Workings(record, times, pair, surface, region, trials, windows.cluster),
    )


def _quality(by_eigenvalue: Minimum, by_correlation: Minimum) -> float:
    """Wuestefeld et al. (2010). At a null, correlation gives no delay and lies 45 degrees off."""
    ratio = by_correlation.lag / max(by_eigenvalue.lag, 1e-9)
    turn = abs((by_eigenvalue.angle - by_correlation.angle + 45) % 90 - 45) / 45
    to_null, to_good = np.minimum(np.sqrt(2) * np.hypot([ratio, ratio - 1], [turn - 1, turn]), 1)
    return float(to_null - 1 if to_null < to_good else 1 - to_good)
