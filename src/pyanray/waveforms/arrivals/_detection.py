"""Events, as STA/LTA triggers that coincide across the array."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._extras import optional
from pyanray._types import Floats, Progress, quiet
from pyanray.errors import InputError
from pyanray.survey import check_positive
from pyanray.waveforms._record import Record, Time, is_constant
from pyanray.waveforms._runs import runs_of
from pyanray.waveforms.arrivals._polarisation import as_motion
from pyanray.waveforms.arrivals._stretches import Continuous, Timeline
from pyanray.waveforms.arrivals._tuning import THRESHOLD, Tuning

EVENT_COLUMNS = ["source", "time", "stations", "ratio"]
_RELEASE = 1.0  # the ratio at which a trigger ends
_FAINTEST = 1e-12  # of the greatest energy: what running sums can resolve


@dataclass(frozen=True)
class Detection:
    time: float
    """When enough stations had triggered, on the timeline."""
    stations: int
    ratio: float
    """The median of their peak ratios."""
    earliest: float
    """Before this, arrivals belong to the previous event."""

    def row(self, timeline: Timeline, source: str | None = None) -> tuple[str, Time, int, float]:
        time = timeline.time_at(self.time)
        if source is None:  # named by its time, so that separate runs can be joined
            is_dated = isinstance(time, pd.Timestamp)
            source = f"{time:%Y%m%dT%H%M%S.%f}"[:-3] if is_dated else f"T{time:.3f}"
        return source, time, self.stations, self.ratio


def sta_lta(data: ArrayLike, interval: float, sta: float, lta: float) -> Floats:
    """The mean energy of the last `sta` seconds over that of the last `lta`, at each sample.

    Parameters
    ----------
    data : array_like, shape (samples,) or (components, samples)
        One trace, or a station's components, each of which is scaled by its noise.
    interval : float
        Between samples, in seconds.
    sta, lta : float
        In seconds.

    Returns
    -------
    ndarray, shape (samples,)
        The ratio, which is 0 in a gap and where nothing moves.
    """
    for name, value in (("interval", interval), ("sta", sta), ("lta", lta)):
        check_positive(name, value)
    short, long = round(sta / interval), round(lta / interval)
    if not 0 < short < long:
        raise InputError(f"sta = {sta:g} s must hold a sample, and be shorter than lta = {lta:g} s")
    rows = np.atleast_2d(as_motion("data", data))
    if rows.ndim != 2:
        raise InputError(f"data need shape (n,) or (components, n), not {rows.shape}")
    classic = optional("obspy.signal.trigger", "detecting events").classic_sta_lta
    ratio, power = np.zeros(rows.shape[1]), rows[live_rows(rows)] ** 2
    is_whole = np.asarray(np.isfinite(power).all(axis=0)) & bool(len(power))
    for first, last in runs_of(is_whole):
        part, blocks = power[:, first:last], (last - first) // short
        if blocks < 2 or not part.any():
            continue
        means = part[:, : blocks * short].reshape(len(part), blocks, short).mean(axis=2)
        noise = np.quantile(means, 0.3, axis=1, keepdims=True) + _FAINTEST * part.max()
        energy = np.maximum((part / noise).mean(axis=0), 1e-2)
        # As if the first noise had always been there, so that an early arrival can trigger.
        before = np.full(long, max(energy[:short].mean(), 1))
        ratio[first:last] = classic(np.sqrt(np.r_[before, energy]), short, long)[long:]
    return ratio


def live_rows(data: Floats) -> list[int]:
    return [
        row for row, trace in enumerate(data) if np.isfinite(trace).any() and not is_constant(trace)
    ]


def detect(
    records: Continuous,
    *,
    band: tuple[float, float] | None = None,
    sta: float | None = None,
    lta: float | None = None,
    threshold: float = THRESHOLD,
    min_stations: int | None = None,
    duration: float | None = None,
    progress: Progress = quiet,
) -> pd.DataFrame:
    """Events, by STA/LTA with coincidence across the array.

    Parameters
    ----------
    records : list of Record, or WaveformFiles
        Continuous ones.
    band, sta, lta, threshold, min_stations, duration
        As for `pick`.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    DataFrame
        `source, time, stations, ratio` for each event.
    """
    timeline = Timeline(records)
    tuning = Tuning.of(timeline.interval, band, sta, lta, threshold, min_stations, duration)
    rows = [each.row(timeline) for _, found in scan(timeline, tuning, progress) for each in found]
    return pd.DataFrame(rows, columns=EVENT_COLUMNS)


def scan(
    timeline: Timeline, tuning: Tuning, progress: Progress = quiet
) -> Iterator[tuple[list[Record], list[Detection]]]:
    """Each stretch's filtered records, and the events that begin in it."""
    free_from, total = -math.inf, len(timeline.parts(tuning))
    for done, stretch in enumerate(timeline.stretches(tuning), 1):
        start = max(free_from, stretch.start - tuning.moveout)
        found = list(_coincidences(stretch.records, tuning, start, stretch.end, free_from))
        free_from = found[-1].time + tuning.duration if found else free_from
        yield stretch.records, found
        progress("scanning stretches", done, total)


def _coincidences(
    records: Sequence[Record], tuning: Tuning, start: float, end: float, free_from: float
) -> Iterator[Detection]:
    live = [each for each in records if live_rows(each.data) and tuning.sta >= each.interval]
    triggers = sorted(trigger for record in live for trigger in _triggers(record, tuning))
    times = np.array([time for time, _, _ in triggers])
    for first, time in enumerate(times):
        if not max(start, free_from) <= time < end:
            continue
        present = {
            each.station for each in live if 0 <= each.offset(time) / each.interval <= len(each)
        }
        needed = tuning.min_stations or max(min(3, len(present)), math.ceil(len(present) / 4))
        onsets: dict[str, float] = {}
        for later, station, _ in triggers[first : times.searchsorted(time + tuning.moveout)]:
            onsets.setdefault(station, later)
        if len(onsets) < needed:
            continue
        declared, peaks = [*onsets.values()][needed - 1], dict[str, float]()
        for _, station, peak in triggers[first : times.searchsorted(declared + tuning.duration)]:
            peaks[station] = max(peak, peaks.get(station, 0))
        yield Detection(declared, len(peaks), float(np.median([*peaks.values()])), free_from)
        free_from = declared + tuning.duration


def _triggers(record: Record, tuning: Tuning) -> list[tuple[float, str, float]]:
    ratio = sta_lta(record.data, record.interval, tuning.sta, tuning.lta)
    onsets = optional("obspy.signal.trigger", "detecting events").trigger_onset
    return [
        (record.time_at(on * record.interval), record.station, ratio[on : off + 1].max())
        for on, off in onsets(ratio, tuning.threshold, _RELEASE)
    ]
