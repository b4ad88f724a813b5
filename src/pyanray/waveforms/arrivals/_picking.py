"""`pick`: from waveforms to a table that `locate` reads."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Progress, quiet
from pyanray.errors import Finding, InputError, counted, some_of
from pyanray.survey import Table
from pyanray.waveforms._record import Record, Time
from pyanray.waveforms.arrivals._detection import EVENT_COLUMNS, Detection, scan
from pyanray.waveforms.arrivals._event import NO_AZIMUTH, Reading, Tool, read_event
from pyanray.waveforms.arrivals._rotation import angles, rotations
from pyanray.waveforms.arrivals._stretches import Continuous, Timeline, as_list
from pyanray.waveforms.arrivals._tuning import THRESHOLD, Tuning

_PICK_COLUMNS = ["source", "receiver", "phase", "time", "sigma", "azimuth", "azimuth_sigma", "snr"]
_SOUND = ("ok", "no-p", "no-s", "no-onset")


@dataclass(frozen=True, eq=False)
class PickingResult:
    """The picks, the events, and each record's status."""

    picks: pd.DataFrame
    """`source, receiver, phase, time, sigma, azimuth, azimuth_sigma, snr`."""
    events: pd.DataFrame
    """`source, time, stations, ratio`: when each was detected, and on how many stations."""
    records: pd.DataFrame
    """`source, receiver, status`: `ok`, `no-p`, `no-s`, `no-onset`, or the record's fault."""
    warnings: tuple[Finding, ...]


def pick(
    records: Continuous | Mapping[str, Sequence[Record]],
    *,
    orientations: pd.DataFrame | None = None,
    band: tuple[float, float] | None = None,
    sta: float | None = None,
    lta: float | None = None,
    threshold: float = THRESHOLD,
    min_stations: int | None = None,
    duration: float | None = None,
    progress: Progress = quiet,
) -> PickingResult:
    """Detects events, and picks their P and S onsets and the P waves' back-azimuths.

    Parameters
    ----------
    records : list of Record, WaveformFiles, or dict of lists of Record
        Continuous ones, whose events are named by their times; or each source's, in which the event
        that most stations see is picked.
    orientations : DataFrame, optional
        As from `orient`. A record that is not oriented gives no azimuth without them.
    band : (float, float), optional
        In Hz; by default from a hundredth to a quarter of the sampling rate.
    sta, lta : float, optional
        In seconds; by default 1.5 periods in the middle of the band, and 15 times that.
    threshold : float, optional
        The ratio at which a station triggers, and an arrival counts.
    min_stations : int, optional
        That must trigger together; by default a quarter, and at least 3 if there are.
    duration : float, optional
        Seconds from an event's first P to its last S, with a margin; by default 64 `sta`.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    PickingResult
        Its `picks` are a table that a `Project` takes.
    """
    tools, tables = _tools(orientations), _Tables()
    options = (band, sta, lta, threshold, min_stations, duration)
    if not isinstance(records, Mapping):
        timeline = Timeline(records)
        tuning = Tuning.of(timeline.interval, *options)
        for filtered, events in scan(timeline, tuning, progress):
            for event in events:
                tables.add(None, timeline, event, read_event(filtered, event, tuning, tools))
        return tables.result()

    for done, source in enumerate(records, 1):
        given, best = as_list(records[source]), None
        if given:
            timeline = Timeline(given)
            tuning = Tuning.of(timeline.interval, *options)
            found = ((event, part) for part, events in scan(timeline, tuning) for event in events)
            best = max(found, key=lambda each: (each[0].stations, each[0].ratio), default=None)
        if best:
            event, filtered = best
            tables.add(str(source), timeline, event, read_event(filtered, event, tuning, tools))
        else:
            tables.add_silent(str(source), given)
        progress("picking sources", done, len(records))
    return tables.result()


def _tools(orientations: pd.DataFrame | None) -> dict[str, Tool]:
    if orientations is None:
        return {}
    matrices, table = rotations(orientations), Table(orientations, "orientations", ())
    sigmas = np.nan_to_num(angles(table, "azimuth_sigma", 0, 360))
    return {
        name: Tool(matrices[name], sigma)
        for name, sigma in zip(table.text("receiver"), sigmas, strict=True)
        if name in matrices
    }


@dataclass
class _Tables:
    picks: list[tuple[Any, ...]] = field(default_factory=list)
    events: list[tuple[str, Time, int, float]] = field(default_factory=list)
    records: list[tuple[str, str, str]] = field(default_factory=list)
    silent: list[str] = field(default_factory=list)
    unoriented: dict[str, None] = field(default_factory=dict)
    without_shear: list[str] = field(default_factory=list)

    def add(
        self, source: str | None, timeline: Timeline, event: Detection, readings: Iterator[Reading]
    ) -> None:
        self.events.append(event.row(timeline, source))
        source, phases = self.events[-1][0], set()
        for each in readings:
            self.records.append((source, each.station, each.status))
            if each.p and not each.is_oriented:
                self.unoriented[each.station] = None
            for phase, onset, azimuth in (("P", each.p, each.azimuth), ("S", each.s, NO_AZIMUTH)):
                if onset:
                    timing = (timeline.time_at(onset.time), onset.sigma)
                    self.picks.append((source, each.station, phase, *timing, *azimuth, onset.snr))
                    phases.add(phase)
        if phases == {"P"}:
            self.without_shear.append(source)

    def add_silent(self, source: str, records: Sequence[Record]) -> None:
        self.silent.append(source)
        for each in records:
            fault = each.fault(0, max(len(each) - 1, 0) * each.interval)
            self.records.append((source, each.station, fault or "no-onset"))

    def result(self) -> PickingResult:
        if len({isinstance(time, pd.Timestamp) for _, time, _, _ in self.events}) > 1:
            raise InputError("records must all start at dates, or all at seconds")
        records = pd.DataFrame(self.records, columns=["source", "receiver", "status"])
        return PickingResult(
            pd.DataFrame(self.picks, columns=_PICK_COLUMNS),
            pd.DataFrame(self.events, columns=EVENT_COLUMNS),
            records,
            (*self._warnings(), *fault_warnings(records[~records["status"].isin(_SOUND)])),
        )

    def _warnings(self) -> Iterator[Finding]:
        advice = "Try another band, a lower threshold or fewer stations."
        if self.silent:
            count = counted(len(self.silent), "source")
            yield Finding(
                "nothing-detected",
                f"Nothing was detected for {count}: {some_of(self.silent)}. {advice}",
            )
        elif not self.events:
            yield Finding("nothing-detected", f"Nothing was detected. {advice}")
        if self.without_shear:
            yield Finding(
                "one-arrival",
                "Only one arrival was found for "
                f"{counted(len(self.without_shear), 'source')}: "
                f"{some_of(self.without_shear)}. It is called P, but may be the S of a weak "
                "event.",
            )
        if self.unoriented:
            yield Finding(
                "unoriented",
                f"There are no azimuths at {counted(len(self.unoriented), 'receiver')} of "
                f"unknown orientation: {some_of(self.unoriented)}.",
            )


def fault_warnings(faulty: pd.DataFrame) -> Iterator[Finding]:
    for status, rows in faulty.groupby("status"):
        places = some_of(rows["receiver"].unique())
        yield Finding(
            "faulty-records",
            f"The status of {counted(len(rows), 'record')} is {status}, at {places}.",
        )
