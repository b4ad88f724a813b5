"""Continuous records, filtered, a stretch at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from pyanray.errors import InputError
from pyanray.waveforms._record import Archive, Record, Time, without_dropouts
from pyanray.waveforms.arrivals._tuning import Tuning

_SAMPLES_AT_ONCE = 2**23


@runtime_checkable
class Indexed(Archive, Protocol):
    """An archive that knows what it holds without reading it, such as `io.WaveformFiles`."""

    @property
    def contents(self) -> pd.DataFrame:
        """`station, start, end, interval`, with a row for each trace."""


Continuous: TypeAlias = Indexed | Iterable[Record]


@dataclass(frozen=True)
class Stretch:
    """Its records start at seconds on the `Timeline`, and run beyond both of its ends."""

    records: list[Record]
    start: float
    end: float


class Timeline:
    """Records on one clock, which counts seconds from the first sample of all."""

    def __init__(self, records: Continuous) -> None:
        self._records = records if isinstance(records, Indexed) else as_list(records)
        if isinstance(self._records, list):
            if len({isinstance(each.start, pd.Timestamp) for each in self._records}) > 1:
                raise InputError("records must all start at dates, or all at seconds")
            rows = [
                (each.station, each.start, each.time_at(len(each) * each.interval), each.interval)
                for each in self._records
            ]
            contents = pd.DataFrame(rows, columns=["station", "start", "end", "interval"])
        else:
            contents = self._records.contents
        if contents.empty:
            raise InputError("there are no records")
        self._clock = Record("", np.empty((3, 0)), 1.0, contents["start"].min())
        self._spans = sorted(
            zip(*(map(self._clock.offset, contents[key]) for key in ("start", "end")), strict=True)
        )
        self.interval = float(contents["interval"].quantile(0.5, interpolation="higher"))
        self._rate = 3 * (1 / contents.groupby("station")["interval"].min()).sum()

    def time_at(self, seconds: float) -> Time:
        return self._clock.time_at(seconds)

    def parts(self, tuning: Tuning) -> list[tuple[float, float]]:
        """Spans that fit in memory and cover the records, with none where nothing was recorded."""
        longest = max(_SAMPLES_AT_ONCE / self._rate, 4 * (tuning.lta + tuning.duration))
        runs = [list(self._spans[0])]
        for start, end in self._spans[1:]:
            if start > runs[-1][1] + tuning.lta + tuning.duration:
                runs.append([start, end])
            runs[-1][1] = max(runs[-1][1], end)
        return [
            (start + longest * part, min(start + longest * (part + 1), end))
            for start, end in runs
            for part in range(max(math.ceil((end - start) / longest), 1))
        ]

    def stretches(self, tuning: Tuning) -> Iterator[Stretch]:
        margin = tuning.lta + 2 * tuning.duration
        for start, end in self.parts(tuning):
            records = []
            for record in self._between(self.time_at(start - margin), self.time_at(end + margin)):
                seconds = self._clock.offset(record.start)
                records.append(conditioned(replace(record, start=seconds), tuning.band))
            yield Stretch(records, start, end)

    def _between(self, start: Time, end: Time) -> list[Record]:
        if not isinstance(self._records, list):
            return self._records.records("", start, end)
        cuts = (each.cut(each.offset(start), each.offset(end)) for each in self._records)
        return [each for each in cuts if len(each)]


def as_list(records: Iterable[Record]) -> list[Record]:
    found = list(records) if isinstance(records, Iterable) else [records]
    if not all(isinstance(each, Record) for each in found):
        raise InputError("records must be WaveformFiles, a list of Record, or a dict of such lists")
    return found


def conditioned(record: Record, band: tuple[float, float]) -> Record:
    """Filtered so that nothing comes ahead of an onset."""
    if record.status == "ok" and band[0] >= 0.5 / record.interval:
        return replace(record, data=record.data * np.nan, status="unequal-sampling")
    return without_dropouts(record).filtered(band, zero_phase=False)
