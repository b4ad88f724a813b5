"""A three-component seismogram, and where a catalogue's come from."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.waveforms._filters import bandpass
from pyanray.waveforms._runs import runs_of

Time: TypeAlias = float | pd.Timestamp
"""Seconds, or a date in UTC."""

_SHORTEST_DROPOUT = 20  # samples
_FAINT = 1e-9  # of the peak; under one count of any recorder


@dataclass(frozen=True, eq=False)
class Record:
    """A three-component seismogram.

    A gap is NaN, and so is all of a missing component.

    Parameters
    ----------
    station : str
        Its name, which is that of a receiver.
    data : array_like, shape (3, samples)
        The motion along x east, y north and z down, in any one unit.
    interval : float
        Between samples, in seconds.
    start : float or Timestamp, optional
        The time of the first sample, in seconds or as a date.
    is_oriented : bool, optional
        If false, the rows are the geophone's components 2, 1 and down, as if 1 pointed north.
    status : str, optional
        `ok`, or why it is not to be used, such as `unequal-sampling`, or a synthetic one's
        `caustic`.

    Examples
    --------
    >>> record = Record("A", np.ones((3, 100)), interval=0.002, start=5.0)
    >>> record.offset(5.1), record.fault(0, 0.1), record.fault(0, 0.3)
    (0.1, 'dead-component', 'outside-record')
    """

    station: str
    data: Floats
    interval: float
    start: Time = 0.0
    is_oriented: bool = True
    status: str = "ok"

    def __post_init__(self) -> None:
        try:
            data, interval = np.asarray(self.data, dtype=float), float(self.interval)
        except (TypeError, ValueError):
            raise InputError(f"record {self.station}: data and interval must be numbers") from None
        if data.ndim != 2 or len(data) != 3:
            raise InputError(f"record {self.station}: data need shape (3, n), not {data.shape}")
        if not 0 < interval < math.inf:
            raise InputError(f"record {self.station}: interval = {interval:g} must be positive")
        if np.isinf(data).any():
            data = np.where(np.isinf(data), np.nan, data)
        given = {"data": data, "interval": interval, "start": as_time(self.start)}
        vars(self).update(given, station=str(self.station))

    def __len__(self) -> int:
        return len(self.data[0])

    @property
    def times(self) -> Floats:
        """In seconds from the first sample."""
        return self.interval * np.arange(len(self), dtype=float)

    def offset(self, time: Any) -> float:
        """A pick's time in seconds from the first sample. On a dated record, seconds are that."""
        time = as_time(time)
        if not isinstance(time, pd.Timestamp):
            is_dated = isinstance(self.start, pd.Timestamp)
            return float(time if is_dated else round(time - self.start, 12))
        if not isinstance(self.start, pd.Timestamp):
            raise InputError(f"record {self.station} has no date, so times must be in seconds")
        return float((time - self.start) / pd.Timedelta(1, "s"))

    def time_at(self, offset: float) -> Time:
        if isinstance(self.start, pd.Timestamp):
            return self.start + pd.Timedelta(round(1e9 * offset), "ns")
        return self.start + offset

    def samples(self, start: float, end: float) -> slice:
        """Those from `start` to `end` seconds after the first, as far as there are any."""
        first, last = np.clip(np.array([start, end]) / self.interval, -2, len(self)).round()
        return slice(max(int(first), 0), max(int(last) + 1, 0))

    def cut(self, start: float, end: float) -> Self:
        part = self.samples(start, end)
        first = self.time_at(part.start * self.interval)
        return replace(self, data=self.data[:, part], start=first)

    def filtered(self, band: tuple[float, float] | None, zero_phase: bool = True) -> Self:
        if band is None or self.status != "ok":
            return self
        return replace(self, data=bandpass(self.data, self.interval, band, zero_phase))

    def turned(self, matrix: Floats) -> Self:
        """With `matrix @ data`. A gap spreads only to the rows that draw on it.

        A dead component that would be mixed with a live one, and so hidden, gives a status.
        """
        draws_on = np.abs(matrix) > 1e-6
        matrix = np.where(draws_on, matrix, 0)
        is_dead = np.array([is_constant(row) for row in self.data])
        if (draws_on @ is_dead & draws_on @ ~is_dead).any():
            return replace(self, data=np.full_like(self.data, np.nan), status="dead-component")
        data = matrix @ np.nan_to_num(self.data)
        data[draws_on @ np.isnan(self.data)] = np.nan
        return replace(self, data=data)

    def fault(self, start: float, end: float, rows: Sequence[int] = (0, 1, 2)) -> str:
        """Why the rows are no use from `start` to `end` seconds after the first sample, or ''."""
        if self.status != "ok":
            return self.status
        # The last sample lasts an interval, so that a window may end at the record's duration.
        first, last = start / self.interval, end / self.interval
        if not (-0.5 <= first < len(self) - 0.5 and first <= last <= len(self) + 1e-6):
            return "outside-record"
        window = self.data[list(rows), self.samples(start, end)]
        if np.isnan(window).any():
            is_missing = np.isnan(self.data[list(rows)]).all(axis=1).any()
            return "missing-component" if is_missing else "gap"
        return "dead-component" if (window == window[:, :1]).all(axis=1).any() else ""


@runtime_checkable
class Archive(Protocol):
    """Records that are fetched when they are needed, such as `io.WaveformFiles`. It is pickled."""

    def records(
        self, source: str, start: Time, end: Time, stations: Collection[str] | None = None
    ) -> list[Record]:
        """A source's records, from `start` to `end` if those are dates, and otherwise whole."""


Records: TypeAlias = Archive | Mapping[str, Sequence[Record]]
"""The records of each source: in files, or in memory under the source's id."""


def records_of(records: Records, source: str, start: Time, end: Time) -> dict[str, Record]:
    """By station. Of several, it is the one that holds most of the time asked for."""
    if isinstance(records, Mapping):
        found = list(records.get(source, ()))
    elif isinstance(records, Archive):
        found = records.records(source, start, end)
    else:
        raise InputError("records must be WaveformFiles, or a dict of lists of Record by source")

    def held(record: Record) -> float:
        return min(record.offset(end), len(record) * record.interval) - max(record.offset(start), 0)

    return {record.station: record for record in sorted(found, key=held)}


def without_dropouts(record: Record) -> Record:
    """With NaN where a recorder has filled a gap with zeros."""
    return replace(record, data=np.array([_without_dropouts(row) for row in record.data]))


def _without_dropouts(trace: Floats) -> Floats:
    """One that begins with zeros, or is mostly zeros, may be a synthetic one with no noise."""
    is_zero = trace == 0
    if not is_zero.any() or is_zero[:_SHORTEST_DROPOUT].all() or is_zero.mean() > 0.5:
        return trace
    runs = runs_of(is_zero)
    trace, faint = trace.copy(), _FAINT * np.nanmax(np.abs(trace))
    for first, last in runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_DROPOUT]:
        # Such a one also fades into its zeros, where a gap cuts into the motion.
        if (np.abs(trace[max(first - 1, 0) : last + 1]) > faint).any():
            trace[first:last] = np.nan
    return trace


def is_constant(trace: Floats) -> bool:
    """Whether it has samples, and all are the same."""
    return bool(np.fmax.reduce(trace, initial=-np.inf) == np.fmin.reduce(trace, initial=np.inf))


def as_time(time: Any) -> Time:
    if isinstance(time, int | float | np.integer | np.floating):
        return float(time)
    try:
        date = pd.Timestamp(getattr(time, "datetime", time))  # ObsPy's dates have that
        return (date.tz_convert("UTC") if date.tz else date.tz_localize("UTC")).as_unit("ns")
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{time!r} is neither seconds nor a date") from None
