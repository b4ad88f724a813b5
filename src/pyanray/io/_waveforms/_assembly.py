"""Three-component records from ObsPy's traces."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from pyanray._types import Floats
from pyanray.waveforms import Record

_ROWS = {"E": 0, "X": 0, "2": 0, "N": 1, "Y": 1, "1": 1, "Z": 2, "3": 2}
_LONGEST_GAP = 1.0  # as a share of the traces on its two sides; a longer one parts two records
_ON_TIME = 0.01  # samples


def assemble(traces: Iterable[Any]) -> list[Record]:
    """In order of first appearance. Channels such as pressure are left out."""
    by_sensor = defaultdict(list)
    for trace in traces:
        if trace.stats.npts and trace.stats.delta > 0 and _letter(trace) in _ROWS:
            by_sensor[trace.stats.station, trace.stats.network, trace.stats.location].append(trace)
    names = pd.Series([key[0] for key in by_sensor], dtype=object)
    records = []
    for (station, network, location), is_shared in zip(
        by_sensor, names.duplicated(keep=False), strict=True
    ):
        name = ".".join(filter(None, (network, station, location))) if is_shared else station
        records += [_record(name, run) for run in _runs(by_sensor[station, network, location])]
    return records


def _letter(trace: Any) -> str:
    return str(trace.stats.channel[-1:].upper())


def _runs(traces: Sequence[Any]) -> Iterator[list[Any]]:
    run: list[Any] = []
    for trace in sorted(traces, key=lambda each: each.stats.starttime):
        if run:
            end = max(each.stats.endtime for each in run)
            held = end - run[0].stats.starttime + (trace.stats.endtime - trace.stats.starttime)
            if trace.stats.starttime - end > _LONGEST_GAP * held:
                yield run
                run = []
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
    for trace in traces:
        place = (trace.stats.starttime - first) / interval
        values: Floats = np.ma.filled(np.ma.asarray(trace.data, dtype=float), np.nan)
        if abs(late := place - round(place)) > _ON_TIME and np.isfinite(values).all():
            values = ndimage.shift(values, late, order=5, mode="nearest")
        target = data[_ROWS[_letter(trace)], round(place) :][: len(values)]
        values = values[: len(target)]
        if (np.abs(target - values) > 0).any():  # an overlap that repeats the samples is harmless
            return replace(record, data=np.full_like(data, np.nan), status="repeated-component")
        target[:] = values
    return _turned(record, by_row)


def _turned(record: Record, by_row: dict[int, Any]) -> Record:
    """By SAC's angles if the components have them, and else by their letters."""
    data = record.data.copy()
    axes = np.array([_axis(by_row.get(row)) for row in range(3)])
    data[2] *= -1 if np.isnan(axes[2, 2]) else np.sign(axes[2, 2])
    if abs(np.linalg.det(np.nan_to_num(axes))) > 0.9 and np.abs(axes[:2, 2]).max() > 1e-3:
        return replace(record, data=np.linalg.inv(axes) @ record.data)
    if abs(np.linalg.det(level := np.nan_to_num(axes[:2, :2]))) > 0.9:
        if not np.allclose(level, np.eye(2), rtol=0, atol=1e-6):
            data[:2] = np.linalg.inv(level) @ data[:2]
        return replace(record, data=data)
    letters = {_letter(trace) for row, trace in by_row.items() if row < 2}
    return replace(record, data=data, is_oriented=letters <= set("NE"))


def _axis(trace: Any) -> Floats:
    header = {} if trace is None else trace.stats.get("sac", {})
    azimuth, from_up = np.radians([float(header.get(key, np.nan)) for key in ("cmpaz", "cmpinc")])
    if trace is not None and _letter(trace) == "Z" and abs(np.cos(from_up)) < 0.5:
        from_up = np.nan  # SEED's dip of -90, in SAC's field
    level = np.sin(from_up)
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), -np.cos(from_up)])
