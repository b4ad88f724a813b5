"""One source's usable records, in the section's axes and on one clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft, ndimage, signal

from pyanray._types import Floats
from pyanray.waveforms._filters import bandpass
from pyanray.waveforms._record import Record, Time, is_constant, without_dropouts

SAMPLES_A_PERIOD = 12
_FEWEST_A_PERIOD = 3.5  # samples of a record
_SHORTEST = 16  # samples
_BAND = np.array([0.1, 3.0])  # times the dominant frequency
_SLIGHT = 0.05  # of a component along the section, which can then be done without
_STILL = 1e-5  # of a record's greatest motion


def faults(records: Sequence[Record], axes: Floats, period: float) -> dict[str, str]:
    """Each station's status, as far as its record shows. Motion across the section is not needed.

    A constant component is dead if it moves at other stations. In a synthetic record of a wave
    that rises vertically, it moves at none.
    """
    rows = np.flatnonzero(np.abs(axes[::2]).max(axis=0) > _SLIGHT)
    ranges = np.array([_ranges(each) for each in records]).reshape(-1, 3)
    moves = (ranges > _STILL * ranges.max(axis=1, keepdims=True)).sum(axis=0) > 0.1 * len(records)

    def status(record: Record) -> str:
        if record.status != "ok":
            return record.status
        if len(record) < _SHORTEST:
            return "outside-record"
        if not record.is_oriented:
            return "unoriented"
        data = without_dropouts(record).data[rows]
        if np.isnan(data).any():
            return "missing-component" if np.isnan(data).all(axis=1).any() else "gap"
        is_flat = np.array([is_constant(row) for row in data])
        if is_flat.all() or (is_flat & moves[rows]).any():
            return "dead-component"
        return "coarse-sampling" if record.interval * _FEWEST_A_PERIOD > period else "ok"

    return {each.station: status(each) for each in records}


def _ranges(record: Record) -> Floats:
    highest = np.fmax.reduce(record.data, axis=1, initial=-np.inf)
    return np.asarray(np.fmax(highest - np.fmin.reduce(record.data, axis=1, initial=np.inf), 0))


def dominant_frequency(records: Sequence[Record], band: tuple[float, float] | None) -> float:
    """The middle of the peak of their mean power spectrum, in which each has an equal share."""
    interval = float(np.median([each.interval for each in records]))
    n = 2 * round(np.median([len(each) * each.interval for each in records]) / interval)
    frequencies = fft.rfftfreq(n, interval)
    total = np.zeros_like(frequencies)
    for each in records:
        data = _filled(each)
        if band and band[0] >= 0.5 / each.interval:
            continue
        data = bandpass(data, each.interval, band) if band else signal.detrend(data)
        data = data / (np.abs(data).max() or 1) * signal.windows.tukey(len(each), 0.05)
        power = (np.abs(fft.rfft(data, 2 * len(each))) ** 2).sum(axis=0)
        own = fft.rfftfreq(2 * len(each), each.interval)
        total += np.interp(frequencies, own, power / (power.sum() or 1), right=0)
    # Means over half an octave. Under three cycles in the record is drift.
    bins, sums = np.arange(len(total)), np.concatenate([[0], total.cumsum()])
    low, high = (bins / 2**0.25).astype(int), np.minimum(bins * 2**0.25 + 1, len(total)).astype(int)
    smooth = (sums[high] - sums[low]) / (high - low) * (bins >= 6)
    above = np.maximum(smooth - (smooth.max() + np.median(smooth)) / 2, 0)
    runs = ndimage.label(above)[0]
    weights = above * (runs == runs[smooth.argmax()])
    return float(np.average(frequencies, weights=weights)) if weights.any() else np.nan


@dataclass(frozen=True, eq=False)
class Gather:
    """Times are in samples, of which a period has `SAMPLES_A_PERIOD`."""

    data: Floats
    """Shape (receivers, along or across or down, samples); NaN beyond a record's ends."""
    picks: Floats | None

    @classmethod
    def of(
        cls,
        records: Sequence[Record],
        picks: Mapping[str, Time],
        axes: Floats,
        period: float,
        band: tuple[float, float] | None,
    ) -> Self:
        interval = period / SAMPLES_A_PERIOD
        starts = np.array([records[0].offset(each.start) for each in records])
        ends = starts + [(len(each) - 1) * each.interval for each in records]
        # A station whose clock is far out must not stretch the others'.
        usual, middle = np.median(ends - starts), np.sort(starts)[len(starts) // 2]
        first, last = max(starts.min(), middle - usual), min(ends.max(), middle + 2 * usual)
        clock = first + interval * np.arange(int((last - first) / interval) + 1)
        data = np.empty((len(records), 3, len(clock)))
        for target, record, start in zip(data, records, starts, strict=True):
            motion = axes @ _filled(record)
            for corners in filter(None, (band, tuple(_BAND / period))):
                motion = bandpass(motion, record.interval, corners)
            places = [(clock - start) / record.interval]
            for row, values in zip(target, motion, strict=True):
                ndimage.map_coordinates(values, places, row, order=5, cval=np.nan)
        data /= np.nanmax(np.abs(data), initial=0) or 1
        if not picks:
            return cls(data, None)
        offsets = np.array([each.offset(picks[each.station]) for each in records])
        return cls(data, (starts + offsets - first) / interval)

    def of_rows(self, rows: object) -> Self:
        chosen = np.asarray(rows)
        picks = None if self.picks is None else self.picks[chosen]
        return replace(self, data=self.data[chosen], picks=picks)


def _filled(record: Record) -> Floats:
    """A component with a gap is one that the section does not need."""
    return np.where(np.isnan(record.data).any(axis=1, keepdims=True), 0.0, record.data)
