"""Step 1 of Nihei's section 3.6: the direct P wave, and its coda. Times are in samples."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from pyanray._types import Floats, Ints
from pyanray.waveforms.imaging._array import ramp
from pyanray.waveforms.imaging._gather import SAMPLES_A_PERIOD as PERIOD

_FAINTEST = 0.02  # of a trace's peak, under which anything counts as noise
_CLEAR = 1.7  # times the noise; the best path through noise alone reaches about 1.5
_SLACK = 1.25  # on the steepest moveout that the model allows
_ENDED = 0.12  # of the pulse's peak
_LONGEST = 4 * PERIOD  # of a pulse, on either side of its peak
_SHEAR = 0.7  # of the direct P. Converted waves are not so strong along a quarter of an array
_SPEED_RATIOS = np.linspace(1.4, 2.6, 41).tolist()
_LOW_PASS = signal.firwin(2 * PERIOD + 1, 1.7, fs=PERIOD)


@dataclass(frozen=True, eq=False)
class Separated:
    """Arrays of shape (receivers, x or z, samples)."""

    direct: Floats
    coda: Floats
    pulse: float
    """From the direct P's peak to its end."""
    across: float
    """The sine of the usual angle between its motion and the section."""
    noise: float
    """The RMS before it, over its peak; inf if the records start too late to tell."""
    has_coda: bool
    """Whether the usual record goes on for a period after it."""


def first_arrival(data: Floats, reaches: Floats) -> Floats | None:
    """Its time at each receiver, or None if nothing stands out from the noise.

    `reaches` are the times that P takes from each receiver to the next. The strongest arrival is
    found first, and then the strongest before that, until there is none.
    """
    level = _envelope(data, is_matched=True)
    noise = np.maximum(np.nanmedian(level, axis=1), _FAINTEST * np.nanmax(level, axis=1))
    ratio = np.nan_to_num(level / np.maximum(noise, 1e-300)[:, None])
    rows, samples = np.arange(len(data)), np.arange(data.shape[-1])
    found, limit = None, np.full(len(data), data.shape[-1])
    while np.median(limit) > 0:
        path = _best_path(np.log1p(ratio) * (samples < limit[:, None]), reaches)
        # A path along the limit is only the flank of the later arrival.
        heights = ratio[rows, path] * (path < limit - 1)
        if np.median(heights) < _CLEAR + 1 / np.sqrt(len(data)):
            break
        found, limit = path.astype(float), np.minimum(path, limit) - 3 * PERIOD // 2
    return found


def separate(data: Floats, arrivals: Floats, interval: float, pulse: float | None) -> Separated:
    """`arrivals` may be onsets or peaks: the pulse is measured on the records, aligned by them."""
    level = np.nan_to_num(_envelope(data[:, ::2]))
    lags = np.arange(-_LONGEST, _LONGEST + 2 * PERIOD + 1)
    samples = np.arange(data.shape[-1])
    aligned = np.array(
        [np.interp(at + lags, samples, row, 0, 0) for at, row in zip(arrivals, level, strict=True)]
    )
    is_near = (lags >= -PERIOD / 2) & (lags <= 2 * PERIOD)
    heights = np.maximum(aligned[:, is_near].max(axis=1), 1e-300)
    shape = np.median(aligned / heights[:, None], axis=0)
    peak = _first_peak(shape * is_near)
    before = _duration(shape[peak::-1])
    after = _duration(shape[peak:]) if pulse is None else pulse / interval

    since = samples - (arrivals + lags[peak])[:, None]
    is_coda = ramp((since - after) / (PERIOD / 2))
    is_direct = ramp(1 + (since + before) / (PERIOD / 2)) * (1 - is_coda)
    is_coda *= _before_shear(level * is_coda, float(np.median(heights)), arrivals)
    # A record's end would be a step.
    held = ndimage.minimum_filter1d(~np.isnan(data[:, 0]), PERIOD + 1, mode="constant")
    is_coda *= ndimage.uniform_filter1d(held.astype(float), PERIOD + 1, mode="constant")
    motion = np.nan_to_num(data)
    direct = motion * is_direct[:, None]
    directions = np.linalg.eigh(direct @ direct.swapaxes(1, 2))[1][..., -1]
    across = float(np.median(np.abs(directions[:, 1])))
    coda = motion * is_coda[:, None]
    earlier = _muffled(motion[:, ::2]).swapaxes(1, 2)[held & (since < -before - PERIOD)]
    is_known = len(earlier) >= PERIOD * len(data) / 2
    noise = float(np.sqrt(np.mean(earlier**2)) / np.median(heights)) if is_known else np.inf
    waves = _muffled(direct[:, ::2]), _muffled(coda[:, ::2])
    return Separated(
        *waves, after * interval, across, noise, bool(np.median(is_coda.sum(axis=1)) >= PERIOD)
    )


def _muffled(data: Floats) -> Floats:
    """Derivatives would favour the noise above the pulse's band. This filter's length is finite."""
    return np.asarray(ndimage.convolve1d(data, _LOW_PASS, mode="constant"))


def _envelope(data: Floats, is_matched: bool = False) -> Floats:
    """Of the vector motion. Matched, it is filtered to the pulse's band."""
    n = fft.next_fast_len(data.shape[-1] + 4 * PERIOD)
    ratio = PERIOD * fft.rfftfreq(n)
    gain = ratio * np.exp(-(ratio**2) / 2) if is_matched else 2
    analytic = fft.ifft(fft.rfft(np.nan_to_num(data), n) * gain, n)[..., : data.shape[-1]]
    return np.where(np.isnan(data[:, 0]), np.nan, np.linalg.norm(analytic, axis=1))


def _best_path(score: Floats, reaches: Floats) -> Ints:
    """A sample at each receiver, within reach of the last, for the greatest sum (Viterbi)."""
    steps = np.minimum(np.ceil(_SLACK * reaches), score.shape[1]).astype(int) + 1
    totals = score.copy()
    for row, step in enumerate(steps):
        totals[row + 1] += ndimage.maximum_filter1d(totals[row], 2 * step + 1, mode="nearest")
    path = [int(totals[-1].argmax())]
    for total, step in zip(totals[-2::-1], steps[::-1], strict=True):
        first = max(path[-1] - step, 0)
        path.append(first + int(total[first : path[-1] + step + 1].argmax()))
    return np.array(path[::-1])


def _first_peak(shape: Floats) -> int:
    is_peak = (shape >= np.roll(shape, -1)) & (shape >= 0.7 * shape.max())
    return int(is_peak.argmax())


def _duration(flank: Floats) -> float:
    """From a peak until it has faded, or has sunk into noise or into the next arrival."""
    flank = flank[: _LONGEST + 1]
    is_level = np.append(np.diff(flank) > -0.02 * flank[0], True) & (flank < 0.5 * flank[0])
    has_ended = (flank < _ENDED * flank[0]) | is_level
    return float(has_ended.argmax() if has_ended.any() else len(flank))


def _before_shear(coda: Floats, direct: float, arrivals: Floats) -> Floats | float:
    """A window that ends before the source's own S wave, if any, and so before what it scatters.

    Its moveout is the P wave's times the ratio of their speeds (Wadati), also through its nodes.
    """
    rows, samples = np.arange(len(coda))[:, None], np.arange(coda.shape[1])
    padded, moveout = np.pad(coda, ((0, 0), (0, 1))), arrivals - arrivals.min()

    def strongest(ratio: float) -> tuple[float, Floats, Floats]:
        paths = samples + (ratio * moveout)[:, None].round().astype(int)
        heights = padded[rows, np.minimum(paths, len(samples))]
        best = heights.sum(axis=0).argmax()
        return heights[:, best].sum(), heights[:, best], best + ratio * moveout

    _, heights, path = max(map(strongest, _SPEED_RATIOS), key=lambda each: each[0])
    if np.quantile(heights, 0.75) < max(_SHEAR * direct, 3 * np.quantile(coda, 0.75)):
        return 1.0
    return ramp((path[:, None] - samples) / PERIOD - 1.25)
