"""Tables that give a place by latitude and longitude, or by its depth along a well."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from pyanray.errors import InputError
from pyanray.io._columns import Layout
from pyanray.io._formats._headings import Columns, find_columns, read_columns
from pyanray.io._tables import read_table
from pyanray.io._text import File
from pyanray.survey._wells import survey_stations

_MD = ("length", "md measured_depth mdepth")
_ELSEWHERE: Columns = {
    "latitude": ("angle", "latitude lat"),
    "longitude": ("angle", "longitude lon long lng"),
    "well": ("text", "well well_name borehole"),
    "md": _MD,
}
_HEIGHTS: Columns = {
    "z": ("length", "z"),
    "depth": ("length", "depth dep tvd"),
    "elevation": ("length", "elevation elev altitude alt height"),
}
_OWN: dict[str, Columns] = {
    "receiver": {"receiver": ("text", "receiver station sta geophone sensor code name id")},
    "source": {
        "source": ("text", "source event event_id eventid evid shot name id"),
        "t0": ("time", "t0 origin_time origintime time datetime"),
        "kind": ("text", "kind"),
        "status": ("text", "status"),
        "magnitude": ("magnitude", "magnitude mag mw"),
        "moment": ("moment", "moment"),
    },
}
_DEVIATION: Columns = {
    "md": (_MD[0], f"{_MD[1]} depth dept"),
    "inclination": ("angle", "inclination inc incl dev devi deviation"),
    "azimuth": ("angle", "azimuth azi azim az hazi"),
}
_SHALLOW = 50  # an event's depth below this could as well be in km


def read_deviation(file: File) -> pd.DataFrame:
    """A well's deviation survey: `md, inclination, azimuth`, in metres and degrees."""
    table = read_columns(file, _DEVIATION, required=tuple(_DEVIATION))
    survey_stations(table)
    return table


def read_positions(file: File, layout: Layout, key: str) -> pd.DataFrame:
    """A table of receivers or of sources, with whichever kinds of position it has."""
    if not Path(file).is_file():  # a pipe can be read only once
        return read_table(file, layout)
    columns = {**_OWN[key], **_ELSEWHERE, **_HEIGHTS}
    try:
        found = find_columns(file, {**columns, "x": ("length", "x easting east")})
    except InputError as fault:
        try:
            return read_table(file, layout)
        except InputError as error:  # the reading that got further knows the table better
            raise max(error, fault, key=lambda each: each.line or 0) from None
    # Beside a position and with no well, Md is a magnitude.
    has_md = "md" in found and ("well" in found or not found.keys() & {"x", "latitude"})
    wanted = ["latitude", "longitude"] * ({"latitude", "longitude"} <= found.keys())
    wanted += ["well", "md"] * has_md
    if "x" in found or not wanted:
        table = read_table(file, layout)
        if wanted:
            with suppress(InputError):  # beside x and y, they may be mere remarks
                more = read_columns(file, {name: _ELSEWHERE[name] for name in wanted})
                table = table.assign(**{name: more[name] for name in more})
        return table
    names = [*_OWN[key], *wanted, *(_HEIGHTS if "latitude" in wanted else ())]
    return _with_z(read_columns(file, {name: columns[name] for name in names}, (key,)), key)


def _with_z(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """A depth beside an elevation is measured down from it."""
    file, line = table.attrs["file"], table.attrs.get("header")
    heights = table.filter(["z"] if "z" in table else ["depth", "elevation"])
    if heights.columns.empty:
        if "md" in table:
            return table
        raise InputError("latitude and longitude need a column of elevation or depth", file, line)
    is_bare = "depth" in heights and "depth" not in table.attrs["with_units"]
    if key == "source" and is_bare and 0 < heights["depth"].abs().max() < _SHALLOW:
        cause = "these depths could be km or m; head the column 'depth (km)' or 'depth (m)'"
        raise InputError(cause, file, line)
    down = heights * np.where(heights.columns == "elevation", -1, 1)
    z = down.sum(axis=1, min_count=1)
    if "elevation" in heights:
        z = z.where(heights["elevation"].notna())
    return table.drop(columns=list(_HEIGHTS), errors="ignore").assign(z=z.to_numpy())
