"""The source's history. A spectrum is the integral of u(t) exp(i omega t)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, interpolate, signal

from pyanray._types import Floats
from pyanray.errors import setting_error
from pyanray.survey import as_numbers, check_positive

_SAMPLES_PER_PERIOD = 6  # which leaves 0.3% of a Ricker's spectrum at Nyquist's frequency


@dataclass(frozen=True, eq=False)
class Wavelet:
    """Samples that begin at the origin time, or else a Ricker wavelet that is centred on it."""

    samples: Floats | None
    frequency: float
    """Ricker's peak frequency, or the samples' mean frequency by energy."""
    interval: float

    @classmethod
    def of(cls, samples: ArrayLike | None, frequency: float, interval: float) -> "Wavelet":
        check_positive("interval", interval)
        if samples is None:
            check_positive("frequency", frequency)
            if interval > (longest := 1 / (_SAMPLES_PER_PERIOD * frequency)):
                cause = f"{interval:g} s would alias a wavelet of {frequency:g} Hz"
                raise setting_error("interval", f"{cause}; it must be below {longest:.3g} s")
            return cls(None, frequency, interval)
        values = as_numbers("wavelet", samples, "a row of samples")
        if values.ndim != 1 or not np.isfinite(values).all() or not values.any():
            raise setting_error("wavelet", "must be one row of finite samples, not all zero")
        n = 8 * len(values)
        energy = np.abs(fft.rfft(values / np.abs(values).max(), n)) ** 2
        return cls(values, float(np.average(fft.rfftfreq(n, interval), weights=energy)), interval)

    @property
    def period(self) -> float:
        return 1 / self.frequency

    @property
    def span(self) -> tuple[float, float]:
        """When it begins and ends, in seconds after the origin time."""
        if self.samples is None:
            return -1.5 * self.period, 1.5 * self.period
        return 0.0, len(self.samples) * self.interval

    @cached_property
    def greatest_area(self) -> float:
        """The peak of its running integral, in seconds."""
        if self.samples is None:
            return float(self.period / (np.pi * np.sqrt(2 * np.e)))
        return float(np.abs(self.samples.cumsum()).max() * self.interval)

    def spectrum(self, n: int) -> NDArray[np.complex128]:
        """At the frequencies of a real transform of n samples."""
        if self.samples is not None:
            return np.asarray(self.interval * fft.rfft(self.samples, n).conj())
        ratio = (fft.rfftfreq(n, self.interval) * self.period) ** 2
        return np.asarray(2 * self.period / np.sqrt(np.pi) * ratio * np.exp(-ratio), complex)

    def history(self) -> Callable[[Floats], Floats]:
        """What gives its value at any times."""
        if self.samples is None:

            def ricker(times: Floats) -> Floats:
                phase = (np.pi * self.frequency * times) ** 2
                return np.asarray((1 - 2 * phase) * np.exp(-phase))

            return ricker
        fine = signal.resample_poly(np.pad(self.samples, (0, 8)), 8, 1, window=("kaiser", 8.0))
        spline = interpolate.CubicSpline(
            np.arange(len(fine)) * self.interval / 8, fine, extrapolate=False
        )
        return lambda times: np.nan_to_num(spline(times))
