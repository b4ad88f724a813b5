"""One measurement of splitting."""

from dataclasses import dataclass, field
from math import nan

import numpy as np

from pyanray._types import Bools, Floats
from pyanray.errors import InputError
from pyanray.waveforms.splitting._pair import Pair
from pyanray.waveforms.splitting._surface import Region, Surface


@dataclass(frozen=True, eq=False)
class Workings:
    """What the diagnostic plot shows."""

    record: Floats
    times: Floats
    pair: Pair
    surface: Surface
    region: Region
    trials: Floats
    """Each window's angle and delay."""
    in_cluster: Bools


@dataclass(frozen=True, eq=False)
class Splitting:
    """One measurement of splitting.

    Angles are in degrees from the first trace toward the second, from -90 up to 90.

    `status` is `ok`; `null-result`; `unconstrained`, with no sign of splitting or of a null;
    `boundary`, with the delay at its limit; or a fault of the record, and then the numbers are NaN.
    """

    status: str
    fast: float = nan
    delay: float = nan
    fast_sigma: float = nan
    delay_sigma: float = nan
    quality: float = nan
    """From -1, a null, through 0, poor, to 1, good (Wuestefeld et al. 2010)."""
    snr: float = nan
    """The corrected wave's peak, over twice the deviation across it."""
    polarisation: float = nan
    """Of the wave before it split."""
    window: tuple[float, float] = (nan, nan)
    """The one chosen, in seconds from the first sample."""
    degrees_of_freedom: float = nan
    accepted: bool = False
    _workings: Workings | None = field(default=None, repr=False)

    @property
    def _work(self) -> Workings:
        if self._workings is None:
            raise InputError(f"nothing was measured: the status is {self.status}")
        return self._workings

    def misfit(self, fast: Floats | float, delay: Floats | float) -> Floats:
        """On the grid of those angles and delays, scaled so that the 95% region is below 1."""
        work = self._work
        angles, lags = np.ravel(fast) + 0.0, np.ravel(delay) / work.pair.interval
        if not ((lags >= 0) & (lags <= work.pair.longest * (1 + 1e-9))).all():
            raise InputError("the misfit is known only for delays from 0 to max_delay")
        values = work.surface.at(angles, lags)
        return (values.T / work.region.limit).reshape(np.shape(fast) + np.shape(delay))
