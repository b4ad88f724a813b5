"""One event's picks, and a status for each of its records."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyanray._types import Floats
from pyanray.waveforms._record import Record, records_of
from pyanray.waveforms.arrivals._agreement import Pair, agreed_pairs
from pyanray.waveforms.arrivals._azimuth import WIDEST, p_azimuth
from pyanray.waveforms.arrivals._detection import Detection, live_rows
from pyanray.waveforms.arrivals._onsets import Onset
from pyanray.waveforms.arrivals._phases import Station
from pyanray.waveforms.arrivals._tuning import Tuning

NO_AZIMUTH = (math.nan, math.nan)
_PICKABLE = ("", "missing-component", "dead-component")  # on the components that are left


@dataclass(frozen=True)
class Tool:
    """How a geophone lies."""

    rotation: Floats
    sigma: float


@dataclass(frozen=True)
class Reading:
    station: str
    status: str
    p: Onset | None = None
    s: Onset | None = None
    azimuth: tuple[float, float] = NO_AZIMUTH
    """And its sigma."""
    is_oriented: bool = True


def read_event(
    records: Sequence[Record], event: Detection, tuning: Tuning, tools: Mapping[str, Tool]
) -> Iterator[Reading]:
    """The records are filtered, and they and the onsets are on the timeline's clock."""
    earliest, end = max(event.time - tuning.lead, event.earliest), event.time + tuning.duration
    cuts, faults, stations = {}, {}, {}
    for name, record in records_of({"": records}, "", earliest, end).items():
        cut = cuts[name] = _around(record, earliest, end, tuning.quiet)
        faults[name] = _fault(record, cut, event.time)
        rows = live_rows(cut.data)
        if faults[name] in _PICKABLE and rows and np.isfinite(cut.data[rows]).all():
            stations[name] = Station(cut.data[rows], cut.interval, cut.start, tuning)

    pairs = dict(zip(stations, agreed_pairs([*stations.values()], earliest), strict=True))
    for name in dict.fromkeys(record.station for record in records):
        p, s = pair = pairs.get(name, (None, None))
        is_oriented = cuts[name].is_oriented or name in tools
        reading = Reading(name, faults[name] or _status(pair), p, s, is_oriented=is_oriented)
        if p and is_oriented:
            reading = replace(reading, azimuth=_azimuth(cuts[name], p, s, tuning, tools.get(name)))
        yield reading


def _around(record: Record, start: float, end: float, quiet: float) -> Record:
    """With as much of `quiet` seconds before the start as has no gap."""
    cut = record.cut(record.offset(start - quiet), record.offset(end))
    before = cut.data[live_rows(cut.data), cut.samples(0, cut.offset(start))]
    first = np.flatnonzero(np.r_[True, np.isnan(before).any(axis=0)])[-1]
    return cut.cut(first * cut.interval, math.inf)


def _fault(record: Record, cut: Record, time: float) -> str:
    """A record may start or end during an event, but must hold the time of its detection."""
    if record.status == "ok" and not 0 <= record.offset(time) <= len(record) * record.interval:
        return "outside-record"
    first = record.offset(cut.start)
    return record.fault(first, first + max(len(cut) - 1, 0) * cut.interval)


def _status(pair: Pair) -> str:
    p, s = pair
    return "ok" if p and s else "no-s" if p else "no-p" if s else "no-onset"


def _azimuth(
    record: Record, p: Onset, s: Onset | None, tuning: Tuning, tool: Tool | None
) -> tuple[float, float]:
    record = record.turned(tool.rotation) if tool else record
    longest = min(2 * tuning.sta, s.time - p.time if s else math.inf)
    found = p_azimuth(record, record.offset(p.time), None, longest, 2 * tuning.quiet)
    if isinstance(found, str):
        return NO_AZIMUTH
    sigma = math.hypot(found.sigma, tool.sigma if tool else 0)
    return (found.azimuth, sigma) if sigma <= WIDEST else NO_AZIMUTH
