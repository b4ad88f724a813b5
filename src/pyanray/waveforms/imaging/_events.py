"""Each source's records and P picks, fetched when they are needed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.rays import PHASES
from pyanray.survey import Table
from pyanray.waveforms._record import Archive, Record, Time, records_of
from pyanray.waveforms.arrivals._rotation import rotations


@dataclass(frozen=True, eq=False)
class Event:
    records: list[Record]
    """One a station."""
    picks: dict[str, Time]


@dataclass(frozen=True, eq=False)
class Events:
    records: Any
    picks: dict[str, dict[str, Time]]
    rotations: dict[str, Floats]
    margin: float
    """The seconds to keep on either side of a source's picks."""

    @classmethod
    def of(
        cls,
        records: object,
        picks: pd.DataFrame | None,
        orientations: pd.DataFrame | None,
        margin: float,
    ) -> Self:
        if isinstance(records, Sequence):
            records = {"1": records}
        if not isinstance(records, Mapping | Archive):
            raise InputError("records must be a list of Record, a dict of such, or WaveformFiles")
        if picks is None and not isinstance(records, Mapping):
            raise InputError("files need picks to find their sources; or give files.by_source()")
        turns = {} if orientations is None else rotations(orientations)
        events = cls(records, {} if picks is None else _p_picks(picks), turns, margin)
        if not events.names:
            raise InputError("there are no records")
        return events

    @cached_property
    def names(self) -> list[Any]:
        return list(self.records if isinstance(self.records, Mapping) else self.picks)

    def get(self, source: Any) -> Event:
        picks, holder = self.picks.get(str(source), {}), self.records
        if isinstance(holder, Mapping):
            found = holder[source]
            if not (isinstance(found, Sequence) and all(isinstance(x, Record) for x in found)):
                raise InputError(f"the records of source {source!r} must be a list of Record")
            holder = {source: found}
        if picks:
            first, last = min(picks.values()), max(picks.values())
            margin = pd.Timedelta(self.margin, "s") if _is_date(first) else self.margin
            span = first - margin, last + margin
            records = [
                each.cut(*map(each.offset, span)) if _is_alike(each, first) else each
                for each in records_of(holder, source, *span).values()
            ]
        else:  # of a station's several, the longest
            records = list({x.station: x for x in sorted(holder[source], key=len)}.values())
        if len({_is_date(each.start) for each in records}) > 1:
            raise InputError("records must all start at dates, or all at seconds")
        return Event([self._turned(each) for each in records], picks)

    def contents(self) -> Iterator[object]:
        """All that an image depends on, for a checkpoint."""
        for source in self.names:
            event = self.get(source)
            yield source, event.picks
            for each in event.records:
                yield each.station, each.interval, each.start, each.is_oriented, each.status
                yield each.data

    def unmatched(self) -> Iterable[str]:
        """The sources of picks that have no records."""
        return sorted(self.picks.keys() - set(map(str, self.names)))

    def _turned(self, record: Record) -> Record:
        matrix = self.rotations.get(record.station)
        if matrix is None or record.status != "ok":
            return record
        return replace(record.turned(matrix), is_oriented=True)


def _is_date(time: Time) -> bool:
    return isinstance(time, pd.Timestamp)


def _is_alike(record: Record, time: Time) -> bool:
    """Seconds on a dated record count from its first sample, which a cut would move."""
    return _is_date(record.start) == _is_date(time)


def _p_picks(frame: pd.DataFrame) -> dict[str, dict[str, Time]]:
    table = Table(frame, "picks", ("source", "receiver", "phase", "time"))
    sources, receivers = table.text("source"), table.text("receiver")
    if table.has_dates("time"):
        table.refuse(np.isnat(dates := table.dates("time")), "time is blank")
        times = pd.to_datetime(dates, utc=True)
    else:
        times = table.numbers("time", required=True)
    picks: dict[str, dict[str, Time]] = {}
    for row in np.flatnonzero(table.choice("phase", PHASES) == PHASES.index("P")):
        of_source = picks.setdefault(sources[row], {})
        if receivers[row] in of_source:
            cause = f"source {sources[row]!r} has a second P pick at {receivers[row]!r}"
            raise table.error(cause, int(row))
        of_source[receivers[row]] = times[row]
    if not picks:
        raise table.error("there are no P picks")
    return picks
