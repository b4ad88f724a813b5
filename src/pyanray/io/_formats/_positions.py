"""Tables that give a place by latitude and longitude, or by its depth along a well."""

import re
from contextlib import suppress
from pathlib import Path

import pandas as pd

from pyanray._vocabulary import DEPTHS, ELEVATIONS, Layout, match_headings
from pyanray.errors import InputError
from pyanray.io._formats._headings import Columns, Spelled, read_columns
from pyanray.io._tables import open_table, read_table
from pyanray.io._text import File
from pyanray.survey import MISSING_COORDINATE, Table, survey_stations

_MD = "md measureddepth mdepth"
_ELSEWHERE: Columns = {
    "latitude": ("angle", "latitude lat stla evla"),
    "longitude": ("angle", "longitude lon long lng stlo evlo"),
    "well": ("text", "well wellname wellid borehole"),
    "md": ("length", _MD),
}
_HEIGHTS: Columns = {
    "z": ("length", "z"),
    "depth": ("length", " ".join([*DEPTHS, "dep tvd evdp stdp"])),
    "elevation": ("length", " ".join(["elevation alt height stel", *ELEVATIONS - {"elevation"}])),
}
_DEVIATION: Columns = {
    "md": ("length", f"{_MD} depth dept"),
    "inclination": ("angle", "inclination inc incl dev devi deviation"),
    "azimuth": ("angle", "azimuth hazi"),
}
_FROM_SEA = re.compile(r"b\.?m?\.?s\.?l|sea level|(tvd|[^a-z]m?)ss\b", re.IGNORECASE)
_SHALLOW = 50  # an event's depth below this could as well be in km


def read_deviation(file: File) -> pd.DataFrame:
    """A well's deviation survey: `md, inclination, azimuth`, in metres and degrees.

    Parameters
    ----------
    file : str or path
        The table to read.

    Returns
    -------
    DataFrame
        A row for each station of the survey.
    """
    table = read_columns(file, _DEVIATION)
    survey_stations(table)
    return table


def read_positions(file: File, layout: Layout, key: str) -> pd.DataFrame:
    """A table of receivers or of sources, with whichever kinds of position it has."""
    if not Path(file).is_file():  # a pipe can be read only once
        return read_table(file, layout)
    own = {name: (kind, "") for name, kind in layout.kinds.items() if name not in ("x", "y", "z")}

    def spelled(more: Columns) -> Layout:
        return Spelled.of({**own, **more}, (key,), layout.sheets)

    widest = spelled({**_ELSEWHERE, **_HEIGHTS, "x": ("length", ""), "y": ("length", "")})
    try:
        header = open_table(file, widest)[1]
    except InputError:  # the plain layout words it better
        return read_table(file, layout)
    found = {widest.identify(heading)[0] for heading in header.headings}
    # Beside a position and with no well, Md is a magnitude.
    has_md = "md" in found and ("well" in found or not found & {"x", "latitude"})
    wanted = ["latitude", "longitude"] * ({"latitude", "longitude"} <= found)
    more = {name: _ELSEWHERE[name] for name in wanted + ["well", "md"] * has_md}
    if "x" in found or not more:
        table = read_table(file, layout)
        with suppress(InputError):  # beside x and y, they may be mere remarks
            others = read_table(file, spelled(more)) if more else table
            table = table.assign(**{name: others[name] for name in more if name in others})
        return table
    if not wanted:
        return read_table(file, spelled(more))
    table = read_table(file, geographic := spelled({**more, **_HEIGHTS}))
    columns = match_headings(header.headings, geographic, header.error, header.units).columns
    is_bare = "depth" in columns and not columns["depth"].unit and "z" not in columns
    if key == "source" and is_bare and 0 < table["depth"].abs().max() < _SHALLOW:
        raise header.error("the depths could be km or m; write 'depth (km)' or 'depth (m)'")
    if "depth" in columns:
        place = columns["depth"].place
        if _FROM_SEA.search(" ".join([header.headings[place], *header.units[place : place + 1]])):
            table = table.drop(columns="elevation", errors="ignore")
    return _with_z(table)


def _with_z(table: pd.DataFrame) -> pd.DataFrame:
    """A depth beside an elevation is measured down from it. Both count downward by now."""
    heights = table.filter(["z"] if "z" in table else ["depth", "elevation"])
    if heights.columns.empty:
        if "md" in table:
            return table
        cause = "latitude and longitude need a column of elevation or depth"
        raise InputError(cause, table.attrs["file"], table.attrs["header"])
    Table(table, "", ()).refuse(
        (heights == MISSING_COORDINATE).any(axis=1).to_numpy(),
        f"{MISSING_COORDINATE} marks a missing coordinate",
    )
    z = heights.sum(axis=1, min_count=1)
    if "elevation" in heights:
        z = z.where(heights["elevation"].notna())
    return table.drop(columns=list(_HEIGHTS), errors="ignore").assign(z=z.to_numpy())
