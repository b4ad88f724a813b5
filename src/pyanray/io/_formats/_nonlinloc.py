"""NonLinLoc's observations, hypocentre files and station statements.

ObsPy reads neither the first nor the last, and drops the stations' positions from the second,
whose picks are lines of observations.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyanray._extras import optional
from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.io._formats._records import NO_PICK, Line, PickList, lines_of, table_of
from pyanray.io._text import File

OBSERVATIONS = re.compile(
    r"^[^\S\n]*[^#\s]\S*([ \t]+\S+){5}[ \t]+\d{8}[ \t]+\d+[ \t]+\S+\s+GAU\s", re.M
)
HYPOCENTRES = re.compile(r'^NLLOC\s+"', re.M)
STATIONS = re.compile(r"^(GTSRCE|LOCSRCE)\s+\S+\s+(XYZ|LATLON)", re.M)

_FORM = "station, instrument, component, onset, phase, motion, date, hhmm, seconds, GAU, error, ..."
_NO_WEIGHT = 9999  # s: an error this large is NonLinLoc's way to switch a pick off
_NOWHERE = 1e19  # km: a station with no grid
_KM_PER_DEGREE = 111.195
_PROJECTIONS = {"LAMBERT": "lcc", "TRANS_MERC": "tmerc", "AZIMUTHAL_EQUIDIST": "aeqd"}
_ELLIPSOIDS = {
    "WGS-84": "WGS84",
    "GRS-80": "GRS80",
    "WGS-72": "WGS72",
    "Australian": "aust_SA",
    "Krasovsky": "krass",
    "International": "intl",
    "Hayford-1909": "intl",
    "Airy": "airy",
    "Clarke-1880": "clrk80",
    "Clarke-1866": "clrk66",
    "Bessel": "bessel",
    "Sphere": "sphere",
    "Hayford-1830": "evrst30",
}


@dataclass
class _Event:
    start: Line
    name: str
    picks: list[Line] = field(default_factory=list)
    statements: dict[str, Line] = field(default_factory=dict)

    def statement(self, key: str) -> Line:
        if key not in self.statements:
            raise self.start.error(f"this event has no {key} line")
        return self.statements[key]

    def take_name(self, line: Line) -> None:
        if line.fields[1:] and line.fields[1] != "None":
            self.name = line.fields[1].rpartition("/")[2] or line.fields[1]


def observed_picks(file: File, prefix: str) -> pd.DataFrame:
    """A blank line ends an event."""
    events, is_open = list[_Event](), False
    for line in lines_of(file):
        if not line.fields or line.fields[0].startswith("!END"):
            is_open = is_open and not events[-1].picks
        elif not line.fields[0].startswith("#"):
            if not is_open or (line.fields[0] == "PUBLIC_ID" and events[-1].picks):
                events.append(_Event(line, f"{prefix}{len(events) + 1}"))
            is_open = True
            if line.fields[0] == "PUBLIC_ID":
                events[-1].take_name(line)
            else:
                events[-1].picks.append(line)
    return _picks(file, events, are_located=False)


def located_picks(file: File, prefix: str) -> pd.DataFrame:
    return _picks(file, list(_located(file, prefix)), are_located=True)


def located_sources(file: File, prefix: str) -> pd.DataFrame:
    """An event that NonLinLoc did not accept has no position."""
    rows, is_local = [], set()
    for event in _located(file, prefix):
        place: tuple[float | None, ...] = (None,) * 4
        if '"LOCATED"' in event.start.fields:
            line = event.statement("GEOGRAPHIC")
            t0 = line.instant(line.fields[2:7], line.value(7, "seconds"))
            across = line.after("Lat"), line.after("Long")
            is_local.add(_transform(event) == "NONE")
            if True in is_local:
                centre = event.statement("HYPOCENTER")
                across = 1e3 * centre.after("x"), 1e3 * centre.after("y")
            place = (*across, 1e3 * line.after("Depth"), t0)
        rows.append((event.start.number, event.name, *place))
    return table_of(file, rows, f"source {_across(file, is_local)} z t0")


def located_receivers(file: File, prefix: str) -> pd.DataFrame:
    rows, is_local = dict[str, tuple[object, ...]](), set()
    for event in _located(file, prefix):
        for line in event.picks:
            if line.fields[0] not in rows:
                x, y, z = (line.after(">", place) for place in (4, 5, 6))
                if abs(x) < _NOWHERE:
                    is_local.add(_transform(event) == "NONE")
                    rows[line.fields[0]] = line.number, line.fields[0], *_map(event, x, y), 1e3 * z
    return table_of(file, list(rows.values()), f"receiver {_across(file, is_local)} z")


def stations(file: File, prefix: str) -> pd.DataFrame:
    """GTSRCE or LOCSRCE statements, among whatever else a control file holds."""
    rows, is_local = dict[tuple[object, ...], int](), set()
    for line in lines_of(file):
        if line.fields[:1] not in (["GTSRCE"], ["LOCSRCE"]):
            continue
        line.need(7, "GTSRCE, label, type, two coordinates, depth, elevation")
        kind = line.fields[2]
        if (width := {"XYZ": 1, "LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}.get(kind)) is None:
            raise line.error(f"the type {kind!r} is none of XYZ, LATLON, LATLONDM and LATLONDS")
        is_local.add(kind == "XYZ")
        scale = 1e3 if kind == "XYZ" else 1
        across = [scale * _coordinate(line, place, width) for place in (3, 3 + width)]
        z = line.value(3 + 2 * width, "depth") - line.value(4 + 2 * width, "elevation")
        rows.setdefault((line.fields[1], *across, 1e3 * z), line.number)
    numbered = [(number, *row) for row, number in rows.items()]
    return table_of(file, numbered, f"receiver {_across(file, is_local)} z")


def _coordinate(line: Line, place: int, width: int) -> float:
    """One number; or degrees, minutes, perhaps seconds, and a hemisphere."""
    value = sum(line.value(place + i, "a coordinate") / 60.0**i for i in range(max(width - 1, 1)))
    if width == 1:
        return value
    if line.fields[place + width - 1 : place + width] not in (["N"], ["S"], ["E"], ["W"]):
        raise line.error("a coordinate lacks its N, S, E or W")
    return -value if line.fields[place + width - 1] in "SW" else value


def _across(file: File, is_local: set[bool]) -> str:
    if len(is_local) > 1:
        raise InputError("mixes x and y with latitude and longitude; use one or the other", file)
    return "x y" if True in is_local else "latitude longitude"


def _located(file: File, prefix: str) -> Iterator[_Event]:
    event, count, in_phases = None, 0, False
    for line in lines_of(file):
        key = line.fields[0] if line.fields else "#"
        if key == "NLLOC":
            if event:
                break
            count, in_phases = count + 1, False
            event = _Event(line, f"{prefix}{count}")
        elif event is None or key.startswith("#"):
            continue
        elif key == "END_NLLOC":
            yield event
            event = None
        elif key in ("PHASE", "END_PHASE"):
            in_phases = key == "PHASE"
        elif in_phases:
            event.picks.append(line)
        elif key == "PUBLIC_ID":
            event.take_name(line)
        else:
            event.statements[key] = line
    if event:
        raise event.start.error("this event has no END_NLLOC; is the file cut short?")


def _picks(file: File, events: list[_Event], are_located: bool) -> pd.DataFrame:
    picks, names = PickList(file), set()
    for event in events:
        if event.name in names:
            raise event.start.error(f"a second event is named {event.name!r}")
        names.add(event.name)
        for line in event.picks:
            line.need(14, _FORM)
            date, minute = line.fields[6], line.fields[7].zfill(4)
            seconds, sigma = line.value(8, "seconds"), line.value(10, "the error")
            if -1 in (seconds, line.value(6, "the date")):
                picks.left_out[NO_PICK] += 1
                continue
            time = line.instant(
                [date[:-4], date[-4:-2], date[-2:], minute[:2], minute[2:]], seconds
            )
            is_off = sigma >= _NO_WEIGHT or (are_located and line.after(">", 3) == 0)
            is_off |= line.fields[14:15] not in ([], [">"]) and line.value(14, "the weight") == 0
            labels = event.name, line.fields[0], line.fields[4]
            picks.add(line.number, labels, time, sigma, weight=0 if is_off else 1)
    return picks.table()


def _transform(event: _Event) -> str:
    return "".join(event.statement("TRANSFORM").fields[1:2])


def _map(event: _Event, x: float, y: float) -> Floats:
    """From the run's kilometres to latitude and longitude, or to metres if it has no map."""
    line, kind = event.statement("TRANSFORM"), _transform(event)
    if kind in ("NONE", "GLOBAL"):
        return np.array([y, x] if kind == "GLOBAL" else [1e3 * x, 1e3 * y])
    if kind not in ("SIMPLE", *_PROJECTIONS) or line.after("RotCW"):
        raise line.error("stations cannot be taken off this map; give their GTSRCE lines instead")
    latitude, longitude = line.after("LatOrig"), line.after("LongOrig")
    if kind == "SIMPLE":
        latitude += y / _KM_PER_DEGREE
        return np.array([latitude, longitude + x / _KM_PER_DEGREE / np.cos(np.radians(latitude))])
    pyproj = optional("pyproj", "NonLinLoc's map")
    terms = {"proj": _PROJECTIONS[kind], "lat_0": latitude, "lon_0": longitude}
    if kind == "LAMBERT":
        terms |= {"lat_1": line.after("FirstStdParal"), "lat_2": line.after("SecondStdParal")}
    if "ScaleFactor" in line.fields:
        terms["k_0"] = line.after("ScaleFactor")
    try:
        projection = pyproj.Proj(**terms, ellps=_ELLIPSOIDS[line.fields[3]])
    except (KeyError, pyproj.exceptions.ProjError):
        raise line.error("is no map that is known here") from None
    # The hypocentre is given both ways, which tests the map and shows any false easting.
    centre, place = event.statement("HYPOCENTER"), event.statement("GEOGRAPHIC")
    east, north = projection(place.after("Long"), place.after("Lat"))
    false_easting = 1e5 * np.round((1e3 * centre.after("x") - east) / 1e5)
    if not abs(north - 1e3 * centre.after("y")) < 50 + 0.01 * np.hypot(east, north):
        raise line.error("this map does not take the HYPOCENTER line to the GEOGRAPHIC one")
    return np.array(projection(1e3 * x - false_easting, 1e3 * y, inverse=True)[::-1])
