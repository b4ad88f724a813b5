"""hypoDD's phase and station files. ObsPy's reader of the first names no line at fault."""

import re
from collections.abc import Iterator

import pandas as pd

from pyanray.io._formats._records import NO_PICK, Line, PickList, lines_of, note, table_of
from pyanray.io._text import File

PHASES = re.compile(r"\A\s*#[ \t]*\d{4}([ \t]+\d\d?){4}([ \t]+[-+.\d]+){4}[ \t]")
# With no header to go by, only degrees to three decimals or more pass for a station.
STATIONS = re.compile(r"\A\s*[^\s,;#]+([ \t]+-?\d{1,3}\.\d{3,}){2}([ \t]+[-+.\d]+)?[ \t]*(\n|\Z)")

_EVENT = "#, year, month, day, hour, minute, second, latitude, longitude, depth, ..., id"


def picks(file: File, prefix: str) -> pd.DataFrame:
    """A negative weight only asks ph2dt to keep the pick, so its sign is dropped."""
    found = PickList(file)
    for event, t0, lines in _events(file):
        for line in lines:
            line.need(4, "station, travel time, weight, phase")
            seconds, weight = line.value(1, "the travel time"), line.value(2, "the weight")
            if seconds == -1:
                found.left_out[NO_PICK] += 1
            elif abs(seconds) > 1e4:
                raise line.error(f"{seconds:g} s is no travel time")
            else:
                names = event.fields[13], line.fields[0], line.fields[3]
                found.add(line.number, names, t0 + round(seconds * 1e9), weight=abs(weight))
    return found.table()


def sources(file: File, prefix: str) -> pd.DataFrame:
    rows = []
    for line, t0, _ in _events(file):
        place = line.value(6, "latitude"), line.value(7, "longitude"), 1e3 * line.value(8, "depth")
        magnitude = None if line.fields[9].lower() == "nan" else line.value(9, "magnitude")
        rows.append((line.number, line.fields[13], *place, t0, magnitude))
    return table_of(file, rows, "source latitude longitude z t0 magnitude")


def stations(file: File, prefix: str) -> pd.DataFrame:
    rows = []
    for line in lines_of(file):
        if line.fields and line.fields[0][0] not in "#*":
            place = line.value(1, "latitude"), line.value(2, "longitude")
            z = -line.value(3, "elevation") if line.fields[3:] else 0.0
            rows.append((line.number, line.fields[0], *place, z))
    table = table_of(file, rows, "receiver latitude longitude z")
    note(table, "has no header, so it is read as hypoDD's: station, latitude, longitude, elevation")
    return table


def _events(file: File) -> Iterator[tuple[Line, int, list[Line]]]:
    """Each event's line without its #, its origin time, and its picks."""
    events: dict[str, tuple[Line, int, list[Line]]] = {}
    lines: list[Line] = []
    for line in lines_of(file):
        if line.fields and line.fields[0].startswith("#"):
            event, lines = Line(file, line.number, " ".join(line.fields)[1:].split()), []
            event.need(14, _EVENT)
            if event.fields[13] in events:
                raise line.error(f"a second event has the id {event.fields[13]}")
            t0 = event.instant(event.fields[:5], event.value(5, "seconds"))
            events[event.fields[13]] = event, t0, lines
        elif line.fields:
            lines.append(line)
    return iter(events.values())
