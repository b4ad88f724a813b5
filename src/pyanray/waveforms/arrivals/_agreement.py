"""An event's picks, checked against each other. No positions or velocities are needed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from pyanray._types import Floats
from pyanray.waveforms.arrivals._onsets import Onset
from pyanray.waveforms.arrivals._phases import Span, Station

Pair = tuple[Onset | None, Onset | None]
"""P and S."""

_FEWEST_FOR_A_LINE = 5
_VP_VS = (1.4, 3.0)
_ANISOTROPY = 0.15  # the share of the S-P time by which a right pick may miss Wadati's line
_DISTINCT = 0.5  # a difference in steepness that tells P from S


def agreed_pairs(stations: Sequence[Station], earliest: float) -> list[Pair]:
    """Each station is picked alone, and again if it has one arrival or is out of line."""
    pairs: list[Pair] = []
    for station in stations:
        p = station.first_arrival((earliest, np.inf))
        pairs.append((p, p and station.shear_after(p)))
    whole = [(each, p, s) for each, (p, s) in zip(stations, pairs, strict=True) if p and s]
    heard = sum(p is not None for p, _ in pairs)
    if not whole or len(whole) < min(max(3, heard / 5), heard / 2):
        return pairs
    pattern = _Pattern.of(whole)
    return [
        (p, s) if p and s and pattern.fits(station, p, s) else pattern.repick(station)
        for station, (p, s) in zip(stations, pairs, strict=True)
    ]


@dataclass(frozen=True)
class _Pattern:
    """What the stations that have both arrivals show."""

    slope: float
    intercept: float
    tolerance: float
    """Wadati's line gives the S time from the P time, to within this."""
    p_span: Span
    s_span: Span
    steepness: Floats
    """Of the typical P and S motion."""

    @classmethod
    def of(cls, whole: Sequence[tuple[Station, Onset, Onset]]) -> "_Pattern":
        p, s = np.array([(p.time, s.time) for _, p, s in whole]).T
        has_line = len(p) >= _FEWEST_FOR_A_LINE
        slope = stats.siegelslopes(s, p)[0] if has_line and np.ptp(p) > 0 else 1.7
        slope = float(np.clip(slope, *_VP_VS))
        intercept, lag = float(np.median(s - slope * p)), float(np.median(s - p))
        miss, sta = np.abs(s - slope * p - intercept), whole[0][0].tuning.sta
        tolerance = max(5 * float(np.median(miss)), _ANISOTROPY * lag, sta) if has_line else np.inf
        fits = miss <= tolerance

        def span(times: Floats) -> Span:
            margin = max(np.ptp(times), lag / 2)
            return times.min() - margin, times.max() + margin

        steepness = np.median([[each.steepness(x) for x in pair] for each, *pair in whole], axis=0)
        first_s, last_s = span(s[fits])
        s_span = max(first_s, (p[fits].min() + s[fits].min()) / 2), last_s
        return cls(slope, intercept, tolerance, span(p[fits]), s_span, steepness)

    def s_after(self, p: Onset) -> Span:
        expected = self.intercept + self.slope * p.time
        return expected - self.tolerance, expected + self.tolerance

    def fits(self, station: Station, p: Onset, s: Onset) -> bool:
        first, last = self.s_after(p)
        if s.time <= self.p_span[1] and np.ptp(self.steepness) > _DISTINCT:
            # A burst of noise and the P wave after it may fall on the line too.
            unlike_p = [abs(station.steepness(each) - self.steepness[0]) for each in (p, s)]
            if unlike_p[1] < min(unlike_p[0], _DISTINCT / 2):
                return False
        return first <= s.time <= last

    def repick(self, station: Station) -> Pair:
        start, lone = self.p_span[0], None
        # The first may be a burst of noise, so each is tried until one has its S wave.
        while p := station.first_arrival((start, self.p_span[1])):
            s = station.shear_after(p, self.s_after(p))
            if s and self.fits(station, p, s):
                return p, s
            if not self._is_shear(station, p) and (lone is None or p.snr > lone.snr):
                lone = p
            start = max(start, p.time) + 3 * station.tuning.sta
        if lone:
            return lone, None
        s = station.strongest_arrival(self.s_span)
        return None, s if s and self._is_shear(station, s) else None

    def _is_shear(self, station: Station, onset: Onset) -> bool:
        """By its time, or where that could be either's, by its motion."""
        if not self.s_span[0] <= onset.time <= self.p_span[1]:
            return onset.time > self.p_span[1]
        as_p, as_s = np.abs(self.steepness - station.steepness(onset))
        return bool(as_s < as_p)
