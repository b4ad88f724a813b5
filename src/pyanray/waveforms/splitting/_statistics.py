"""What a corrected wave leaves over, and so how far the misfit may rise by chance."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, special

from pyanray._types import Floats
from pyanray.waveforms.splitting._pair import rotation

_FITTED = 3  # the angle, the delay and the wave's own polarisation
_FEWEST = 2.0  # degrees of freedom left, so that a hopeless window has a large region
_SMOOTHING = 5  # frequencies

# The F test knows only of the noise's product with the wave. Its product with itself makes false
# minima too: far off if the true one is shallow, and near by if the noise is rougher than the wave.
# The two weights are set by simulation; docs/splitting.md has the coverage that they give.
_SHALLOWNESS, _ROUGHNESS = 40.0, 1.5


@dataclass(frozen=True)
class Residual:
    polarisation: float
    """In degrees from the fast direction."""
    snr: float
    freedom: float
    roughness: float
    """The energy of the noise's slope, over that of the wave's."""
    depth: float
    """What the correction takes off the smaller eigenvalue, over what it leaves."""

    @classmethod
    def of(cls, parts: Floats, depth: float) -> Self:
        """From the fast and the slow trace, corrected and cut to the window."""
        parts = parts - parts.mean(axis=1, keepdims=True)
        (fast, cross), (_, slow) = parts @ parts.T
        angle = float(np.degrees(np.arctan2(2 * cross, fast - slow)) / 2)
        along, across = motion = rotation(angle) @ parts
        snr = np.abs(along).max() / (2 * np.sqrt(across @ across / len(across)) + 1e-12)

        # Noise misleads the fit at the frequencies of the wave, so it is weighed by them.
        power = np.abs(np.fft.fft(motion)) ** 2 + 1e-100
        wave, noise = power / power.sum(axis=1, keepdims=True)
        overlap = wave @ ndimage.uniform_filter1d(noise, _SMOOTHING, mode="wrap")
        both, alone = np.square(np.diff(motion)).sum(axis=1) + 1e-100
        roughness = alone / max(both - alone, 1e-3 * alone)
        freedom = 1 / max(overlap, 1 / len(across))
        return cls(angle, float(snr), float(freedom), float(roughness), depth)

    def plain_rise(self, confidence: float) -> float:
        """Silver and Chan's (1991) F test: how far a region's edge lies above the least misfit."""
        return float(2 / self._left * special.fdtri(2, self._left, confidence))

    def rise(self, confidence: float) -> float:
        shallowness = 1 / (max(self.depth, 1e-3) * self._left)
        widening = 1 + _SHALLOWNESS * shallowness + _ROUGHNESS * self.roughness
        return self.plain_rise(confidence) * widening

    @property
    def _left(self) -> float:
        return max(self.freedom - _FITTED, _FEWEST)
