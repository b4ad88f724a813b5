"""From spectra to samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.waveforms.synthetics._plane_waves import Complexes
from pyanray.waveforms.synthetics._settings import Settings

_TAIL = 10  # periods after the last arrival, where no duration is given
_MOST_SAMPLES = 10_000_000


@dataclass(frozen=True, eq=False)
class Axis:
    """The record's samples, in a transform so long that no arrival wraps round into them."""

    settings: Settings
    length: int
    size: int
    omega: Floats
    source: Complexes
    """The spectrum of one arrival of unit size, at the origin time."""

    @classmethod
    def of(cls, settings: Settings, latest: float, has_moment: bool) -> Self:
        pulse, start, interval = settings.pulse, settings.start, settings.interval
        quiet = latest + pulse.span[1] + _TAIL * pulse.period
        duration = settings.duration or max(quiet - start, interval)
        span = max(start + duration, quiet) - min(start, pulse.span[0])
        if span > _MOST_SAMPLES * interval:
            cause = f"{span:g} s would take over {_MOST_SAMPLES:,} samples"
            raise InputError(f"{cause}; give a longer interval, or a shorter start or duration")
        size = fft.next_fast_len(int(1.25 * span / interval) + 2, real=True)
        omega = 2 * np.pi * fft.rfftfreq(size, interval)
        source = pulse.spectrum(size) / (pulse.greatest_area if has_moment else 1)
        source = -1j * omega * source if settings.motion == "velocity" else source
        return cls(settings, max(round(duration / interval), 1), size, omega, source)

    def holds(self, time: float) -> bool:
        begins, ends = np.add(time - self.settings.start, self.settings.pulse.span)
        return bool(ends > 0 and begins < self.length * self.settings.interval)

    def samples(self, response: Complexes) -> Floats:
        spectrum = response * self.source * np.exp(-1j * self.omega * self.settings.start)
        whole: Floats = fft.irfft(spectrum.conj(), self.size)
        return whole[:, : self.length] / self.settings.interval

    def noise(self, rng: np.random.Generator) -> Floats:
        """Of unit variance, and with the signal's spectrum, so that no filter can remove it."""
        colour = np.abs(self.source) / np.linalg.norm(fft.irfft(np.abs(self.source), self.size))
        white = fft.rfft(rng.standard_normal((3, self.size)))
        return np.asarray(fft.irfft(white * colour, self.size)[:, : self.length])
