"""The settings of detection and picking. Those not given follow from the sampling and the band."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Self

from pyanray.errors import InputError
from pyanray.survey import check_positive
from pyanray.waveforms._filters import check_band

THRESHOLD = 3.5


@dataclass(frozen=True)
class Tuning:
    band: tuple[float, float]
    sta: float
    lta: float
    threshold: float
    min_stations: int | None
    duration: float

    @classmethod
    def of(
        cls,
        interval: float,
        band: tuple[float, float] | None = None,
        sta: float | None = None,
        lta: float | None = None,
        threshold: float = THRESHOLD,
        min_stations: int | None = None,
        duration: float | None = None,
    ) -> Self:
        low, high = band = (0.01 / interval, 0.25 / interval) if band is None else check_band(band)
        if low >= (nyquist := 0.5 / interval):
            raise InputError(f"the band starts at {low:g} Hz, but records end at {nyquist:g} Hz")
        high = min(high, nyquist)
        if sta is None:  # a period and a half, in the middle of the band
            sta = 1.5 / math.sqrt(max(low, high / 25) * high)
        check_positive("sta", sta)
        lta, duration = 15 * sta if lta is None else lta, 64 * sta if duration is None else duration
        for name, value in (("lta", lta), ("duration", duration), ("threshold", threshold)):
            check_positive(name, value)
        if sta < 2.5 * interval:
            raise InputError(f"sta = {sta:g} s must hold at least 3 samples, of {interval:g} s")
        if not 1 < threshold < lta / sta:
            cause = f"must lie between 1 and lta / sta = {lta / sta:g}, the highest possible ratio"
            raise InputError(f"threshold = {threshold:g} {cause}")
        if duration < 3 * sta:
            raise InputError(f"duration = {duration:g} s must be at least 3 times sta = {sta:g} s")
        if min_stations is not None and not (
            isinstance(min_stations, Integral) and min_stations > 0
        ):
            raise InputError(f"min_stations must be a whole number from 1, not {min_stations!r}")
        return cls(band, sta, lta, threshold, min_stations, duration)

    @property
    def moveout(self) -> float:
        """Triggers this close together coincide."""
        return self.duration / 3

    @property
    def lead(self) -> float:
        """How long before a detection P is looked for, since S may be what set it off."""
        return self.duration / 2

    @property
    def quiet(self) -> float:
        """The length of the noise with which an arrival is compared."""
        return 6 * self.sta
