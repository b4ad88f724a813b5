"""QuakeMigrate's picks, events and stations. Its lengths are in km or m, and it says not which."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pyanray.io._formats._headings import read_columns
from pyanray.io._formats._records import NO_PICK, PickList, note
from pyanray.io._text import File
from pyanray.survey import Table

PICKS = re.compile(r"\A\s*(Station|Name)\W(.*\W)?ModelledTime\W+PickTime\W")
EVENTS = re.compile(r"\A\s*EventID\W+DT\W+X\W+Y\W+Z\W+COA")
STATIONS = re.compile(r"\A\s*((Latitude|Longitude|Elevation|Name)[,\n]){4}")

_HIGHEST, _DEEPEST = 9, 100  # km; anything beyond is in metres


def picks(file: File, prefix: str) -> pd.DataFrame:
    """The file's name is its event's."""
    columns = {
        "receiver": ("text", "station name"),
        "phase": ("text", "phase"),
        "time": ("text", "picktime"),
        "sigma": ("duration", "pickerror"),
    }
    rows = read_columns(file, columns)
    is_picked = ~rows["time"].astype(str).str.fullmatch(r"-1([.,]0*)?").to_numpy(bool)
    table, found = Table(rows[is_picked], "picks", ()), PickList(file)
    times = table.dates("time")
    table.refuse(np.isnat(times), "PickTime is blank")
    table.refuse(np.isnan(sigmas := table.numbers("sigma")), "PickError is blank")
    cells = table.text("receiver"), table.text("phase"), times.astype(np.int64).tolist(), sigmas
    for line, receiver, phase, time, sigma in zip(table.frame.index, *cells, strict=True):
        found.add(line, (Path(file).stem, receiver, phase), time, sigma)
    found.left_out.update([NO_PICK] * int((~is_picked).sum()))
    return found.table()


def sources(file: File, prefix: str) -> pd.DataFrame:
    columns = {
        "source": ("text", "eventid"),
        "latitude": ("angle", "y"),
        "longitude": ("angle", "x"),
        "z": ("length", "z"),
        "t0": ("time", "dt"),
    }
    return _in_metres(read_columns(file, columns), "Z", _DEEPEST)


def stations(file: File, prefix: str) -> pd.DataFrame:
    columns = {
        "receiver": ("text", "name"),
        "latitude": ("angle", "latitude"),
        "longitude": ("angle", "longitude"),
        "z": ("length", "elevation"),
    }
    return _in_metres(read_columns(file, columns), "Elevation", _HIGHEST)


def _in_metres(table: pd.DataFrame, heading: str, most: float) -> pd.DataFrame:
    if 0 < table["z"].abs().max() < most:
        table["z"] *= 1e3
        note(table, f"{heading} is read in km, as QuakeMigrate has it")
    return table
