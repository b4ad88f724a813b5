"""Three-component records from ObsPy's traces."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from pyanray._types import Floats
from pyanray.waveforms import Record, runs_of

_ROWS = {"E": 0, "X": 0, "2": 0, "N": 1, "Y": 1, "1": 1, "Z": 2, "3": 2}
_LONGEST_GAP = 1.0  # as a share of the traces on its two sides; a longer one parts two records
_ON_TIME = 0.01  # samples
_OTHER_INSTRUMENTS = "DKM"  # SEED's letters for pressure, temperature and mass position

Sensor = tuple[str, str, str, str]
"""Network, station, location, and the channel without its component."""


def assemble(traces: Iterable[Any], names: Mapping[Sensor, str] | None = None) -> list[Record]:
    """In order of first appearance. `names` are those of `sensor_names`, for a whole archive."""
    moving, by_name = list(filter(is_motion, traces)), defaultdict(list)
    if names is None:
        names = sensor_names(trace.id for trace in moving)
    for trace in moving:
        by_name[names.get(_sensor(trace.id), trace.stats.station)].append(trace)
    return [_record(name, run) for name, group in by_name.items() for run in _runs(group)]


def is_motion(trace: Any) -> bool:
    """Rather than pressure, a log, or the position of a sensor's mass."""
    channel = trace.stats.channel.upper()
    is_other = len(channel) == 3 and channel[1] in _OTHER_INSTRUMENTS
    return bool(
        trace.stats.npts and trace.stats.delta > 0 and channel[-1:] in _ROWS and not is_other
    )


def sensor_names(ids: Iterable[str]) -> dict[Sensor, str]:
    """Each sensor's station, with the codes that tell it from any others there."""
    by_station: dict[str, dict[Sensor, list[int]]] = defaultdict(lambda: defaultdict(list))
    for code in dict.fromkeys(ids):
        by_station[_sensor(code)[1]][_sensor(code)].append(_ROWS[code[-1].upper()])
    names = {}
    for station, sensors in by_station.items():
        places = {sensor[:3] for sensor in sensors}
        for sensor in sensors:
            name = ".".join(filter(None, sensor[:3])) if len(places) > 1 else station
            rows = [
                row for other in sensors if other[:3] == sensor[:3] for row in set(sensors[other])
            ]
            is_second = len(rows) > len(set(rows))
            names[sensor] = f"{name}.{sensor[3]}" if is_second else name
    return names


def _sensor(code: str) -> Sensor:
    network, rest = code.split(".", 1)
    station, location, channel = rest.rsplit(".", 2)
    return network, station, location, channel[:-1]


def _letter(trace: Any) -> str:
    return str(trace.stats.channel[-1:].upper())


def _runs(traces: Sequence[Any]) -> Iterator[list[Any]]:
    run: list[Any] = []
    end = held = 0
    for trace in sorted(traces, key=lambda each: each.stats.starttime.ns):
        first, last = trace.stats.starttime.ns, trace.stats.endtime.ns
        if run and first - end > _LONGEST_GAP * (held + last - first) + 1.5e9 * trace.stats.delta:
            yield run
            run = []
        if not run:
            end, held = first, 0
        held, end = held + max(last - max(first, end), 0), max(end, last)
        run.append(trace)
    yield run


def _record(station: str, traces: Sequence[Any]) -> Record:
    first, interval = traces[0].stats.starttime, traces[0].stats.delta
    length = round((max(each.stats.endtime for each in traces) - first) / interval) + 1
    data = np.full((3, length), np.nan)
    record = Record(station, data, interval, pd.Timestamp(first.ns, unit="ns"))
    if any(abs(each.stats.delta / interval - 1) * length > 0.1 for each in traces):
        return replace(record, status="unequal-sampling")

    by_row = {_ROWS[_letter(each)]: each for each in traces}
    if len({each.stats.channel for each in traces}) > len(by_row):
        return replace(record, status="repeated-component")
    clashes = []
    for trace in traces:
        place = (trace.stats.starttime - first) / interval
        values: Floats = np.ma.filled(np.ma.asarray(trace.data, dtype=float), np.nan)
        if is_shifted := abs(late := place - round(place)) > _ON_TIME:
            values = _delayed(values, late)
        target = data[_ROWS[_letter(trace)], round(place) :][: len(values)]
        values = values[: len(target)]
        # An overlap that repeats the samples is harmless. Where two differ, neither is believed.
        differs = np.abs(target - values) > (1e-3 * np.nanstd(values) if is_shifted else 0)
        np.copyto(target, values, where=~np.isnan(values))
        if differs.any():
            where = np.flatnonzero(differs) + round(place)
            clashes.append((_ROWS[_letter(trace)], slice(where[0], where[-1] + 1)))
    for clash in clashes:
        data[clash] = np.nan
    if clashes and np.isnan(data[[row for row, _ in clashes]]).mean() > 0.5:
        return replace(record, data=np.full_like(data, np.nan), status="repeated-component")
    return _turned(record, by_row)


def _delayed(values: Floats, samples: float) -> Floats:
    """Each stretch between gaps alone. A dead one is left exactly constant."""
    values = values.copy()
    for first, last in runs_of(np.isfinite(values)):
        part = values[first:last]
        part[:] = part[0] + ndimage.shift(part - part[0], samples, order=5, mode="nearest")
    return values


def _turned(record: Record, by_row: dict[int, Any]) -> Record:
    """By SAC's angles if the components have them, and else by their letters."""
    axes = np.array([_axis(by_row.get(row)) for row in range(3)])
    if np.isnan(axes[2]).any():
        axes[2] = 0, 0, -1
    if abs(np.linalg.det(np.nan_to_num(axes))) > 0.9:
        return record.turned(np.linalg.inv(axes))
    letters = {_letter(trace) for row, trace in by_row.items() if row < 2}
    data = record.data * [[1], [1], [np.sign(axes[2, 2]) or -1]]
    return replace(record, data=data, is_oriented=letters <= set("NE"))


def _axis(trace: Any) -> Floats:
    header = {} if trace is None else trace.stats.get("sac", {})
    azimuth, from_up = np.radians([float(header.get(key, np.nan)) for key in ("cmpaz", "cmpinc")])
    if trace is not None and _letter(trace) == "Z" and abs(np.cos(from_up)) < 0.5:
        from_up = np.nan  # SEED's dip of -90, in SAC's field
    if trace is not None and _ROWS[_letter(trace)] < 2 and (np.isnan(from_up) or from_up == 0):
        from_up = np.pi / 2  # not set, or SEED's dip of 0
    level = np.sin(from_up)
    azimuth = 0.0 if abs(level) < 1e-6 else azimuth  # a vertical needs none
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), -np.cos(from_up)])
