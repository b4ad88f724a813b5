"""The two traces across a ray, sampled finely enough for the search, and their trial windows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, signal

from pyanray._types import Floats, Ints
from pyanray.waveforms.splitting._settings import SplittingSettings

_SAMPLES_A_PERIOD = 16
_FEWEST_LAGS = 8  # the kernel interpolates among that many
_MOST_UPSAMPLING = 16


@dataclass(frozen=True, eq=False)
class Pair:
    traces: Floats
    """Shape (2, samples), scaled to a peak of 1."""
    interval: float
    origin: float
    """The time of the first sample."""
    starts: Ints
    ends: Ints
    """One past each window's last sample."""
    longest: float
    """The greatest delay, in samples."""

    @classmethod
    def of(
        cls, traces: Floats, interval: float, origin: float, settings: SplittingSettings
    ) -> Self | None:
        """None if the traces end too soon for the slow wave to be moved into half the window."""
        start, end = (np.array(settings.window) - origin) / interval
        factor = _upsampling(
            traces[:, round(start) : round(end) + 1], settings.max_delay / interval
        )
        traces = traces - traces.mean(axis=1, keepdims=True)
        if factor > 1:
            traces = signal.resample_poly(traces, factor, 1, 1, ("kaiser", 8.0), "line")
            traces, interval = traces[:, : 1 - factor], interval / factor
        start, end, longest = start * factor, end * factor + 1, settings.max_delay / interval

        last = traces.shape[1] - _count_lags(longest) + 1
        if last < (start + end) / 2:
            return None
        end = min(end, last)
        reach = settings.spread * (end - start) * (settings.edges > 1)
        # From earlier, or a long lag would move the slow wave out and leave linear motion.
        start -= longest
        starts, ends = (
            np.unique(
                np.linspace(max(at - reach, 0), min(at + reach, last), settings.edges).round()
            )
            for at in (max(start, 0), end)
        )
        scaled = np.ascontiguousarray(traces / np.abs(traces).max())
        return cls(scaled, interval, origin, starts.astype(int), ends.astype(int), longest)

    @property
    def n_lags(self) -> int:
        return _count_lags(self.longest)

    def parts(self, angle: float, lag: float, first: int, last: int) -> Floats:
        """The fast trace, and the slow one `lag` samples later."""
        fast, slow = rotation(angle) @ self.traces
        samples = np.arange(first, last)
        return np.array(
            [fast[samples], ndimage.map_coordinates(slow, [samples + lag], mode="mirror")]
        )


def rotation(angle: float) -> Floats:
    """Its rows are the direction at that many degrees, and the one 90 further."""
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return np.array([[cosine, sine], [-sine, cosine]])


def _count_lags(longest: float) -> int:
    return max(int(np.ceil(longest - 1e-9)), _FEWEST_LAGS) + 1


def _upsampling(window: Floats, longest: float) -> int:
    radians_a_sample = np.sqrt(np.diff(window).var(axis=1).sum() / window.var(axis=1).sum())
    wanted = max(_SAMPLES_A_PERIOD * radians_a_sample / (2 * np.pi), _FEWEST_LAGS / longest)
    return int(np.clip(np.ceil(wanted), 1, _MOST_UPSAMPLING))
