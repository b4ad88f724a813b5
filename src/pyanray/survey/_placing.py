"""x, y and z for rows that give latitude and longitude, or a depth along a well."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.errors import InputError, suggest
from pyanray.survey._coordinates import Coordinates
from pyanray.survey._table import Table
from pyanray.survey._wells import Well

_AGREEMENT = 20.0  # m: more than four decimals of a degree lose, and less than an origin's step
_WORST_SCALE = 0.005  # a transverse Mercator's error 640 km from its meridian
_FARTHEST = 2e6  # m from an origin
_SPELLINGS = {"lat": "latitude", "lon": "longitude", "long": "longitude"} | {
    name: name for name in ("latitude", "longitude", "well", "md")
}
_STATE_IT = "state the origin or the crs of x and y under [coordinates]"


def place_tables(
    receivers: pd.DataFrame,
    sources: pd.DataFrame | None,
    coordinates: Coordinates | None,
    wells: Mapping[str, Well],
) -> tuple[pd.DataFrame, pd.DataFrame | None, Coordinates | None]:
    """Both tables on one map, and that map: the one given, or else the receivers' own."""
    if not isinstance(coordinates, Coordinates | None):
        raise InputError("coordinates must be Coordinates(origin=...) or Coordinates(crs=...)")
    if not isinstance(wells, Mapping) or not all(isinstance(w, Well) for w in wells.values()):
        raise InputError("wells must be a dictionary with a Well for each name")
    receivers, sources = _respelled(receivers), _respelled(sources)
    if coordinates is None:
        tables = [Table(receivers, "receivers", ())]
        tables += [] if sources is None else [Table(sources, "sources", ())]
        if coordinates := Coordinates.of(receivers) or _derived(tables[0], wells):
            _refuse_own_origins(tables, wells)
    if sources is not None:
        sources = place(sources, "sources", coordinates, wells)
    return place(receivers, "receivers", coordinates, wells), sources, coordinates


def place(
    frame: pd.DataFrame, name: str, coordinates: Coordinates | None, wells: Mapping[str, Well]
) -> pd.DataFrame:
    """The table itself, if it gives only x, y and z."""
    table, earlier = Table(frame, name, ()), Coordinates.of(frame)
    if not (earlier or "latitude" in frame or "longitude" in frame or "md" in frame):
        return frame
    points = np.column_stack([table.numbers(axis) for axis in "xyz"])
    if earlier and earlier != coordinates:
        if coordinates is None:
            raise table.error(f"it was placed on a map, and the receivers were not; {_STATE_IT}")
        points[:, :2] = np.transpose(coordinates.to_local(*earlier.to_geographic(*points.T[:2])))
    if "md" in frame:
        _along_wells(table, points, coordinates, wells)
    if coordinates is not None:
        _from_degrees(table, points, coordinates)
    elif (is_unplaced := np.isnan(points[:, 0])).any():
        is_geographic = is_unplaced & ~np.isnan(_degrees(table)[0])
        table.refuse(is_geographic, f"the receivers are not in latitude and longitude; {_STATE_IT}")
    placed = frame.assign(**dict(zip("xyz", points.T, strict=True)))
    if coordinates is not None:
        placed.attrs["coordinates"] = dict(vars(coordinates))
    return placed


def _respelled(frame: Any) -> Any:
    """A table in memory may have Lat, Lon, Well or MD. Beside an x, they are left as they are."""
    if not isinstance(frame, pd.DataFrame) or "x" in frame:
        return frame
    names = {each: _SPELLINGS.get(str(each).lower(), each) for each in frame.columns}
    if "latitude" in names.values() and "well" not in names.values():  # Md is then a magnitude
        names = {old: old if new == "md" else new for old, new in names.items()}
    is_clear = len(set(names.values())) == len(frame.columns)
    return frame.rename(columns=names) if is_clear else frame


def _derived(receivers: Table, wells: Mapping[str, Well]) -> Coordinates | None:
    """From the latitudes and longitudes of the receivers and the wellheads, if they have any."""
    if not np.isnan(receivers.numbers("x")).all():
        return None
    heads = [(well.latitude, well.longitude) for well in wells.values() if well.x is None]
    degrees = np.column_stack([_degrees(receivers), np.array(heads, float).reshape(-1, 2).T])
    degrees = degrees[:, ~np.isnan(degrees[0])]
    return Coordinates.around(*degrees) if degrees.size else None


def _refuse_own_origins(tables: list[Table], wells: Mapping[str, Well]) -> None:
    """Beside a map that nobody stated, a bare x and y count from some other origin."""
    cause = f"is in x and y, but others are in latitude and longitude; {_STATE_IT}"
    for table in tables:
        if not Coordinates.of(table.frame):
            is_local = ~np.isnan(table.numbers("x")) & np.isnan(_degrees(table)[0])
            table.refuse(is_local, f"this row {cause}")
    for name, well in wells.items():
        if well.x is not None:
            raise InputError(f"the head of well {name!r} {cause}")


def _degrees(table: Table) -> Floats:
    latitude, longitude = table.numbers("latitude"), table.numbers("longitude")
    table.refuse(np.isnan(latitude) != np.isnan(longitude), "give both latitude and longitude")
    table.refuse(
        (np.abs(latitude) > 90) | (np.abs(longitude) > 360),
        lambda row: (
            f"latitude {latitude[row]:g}, longitude {longitude[row]:g} is no place in degrees; "
            "are the two exchanged?"
        ),
    )
    return np.array([latitude, longitude])


def _from_degrees(table: Table, points: Floats, coordinates: Coordinates) -> None:
    degrees = _degrees(table)
    is_given = ~np.isnan(degrees[0])
    x, y = coordinates.to_local(*degrees)
    is_near = coordinates.distortion(x, y)[1] < _WORST_SCALE
    is_near &= coordinates.origin is None or np.hypot(x, y) < _FARTHEST
    where = coordinates.crs or f"the origin {coordinates.origin}"
    table.refuse(
        is_given & ~is_near,
        lambda row: (
            f"latitude {degrees[0, row]:g}, longitude {degrees[1, row]:g} is too far off for a "
            f"flat map by {where}, or that map is not true to scale; check signs and order"
        ),
    )
    apart = np.hypot(x - points[:, 0], y - points[:, 1])
    table.refuse(
        apart > _AGREEMENT,
        lambda row: (
            f"x and y lie {apart[row]:,.0f} m from the latitude and longitude, by {where}; "
            f"delete one pair of columns, or {_STATE_IT}"
        ),
    )
    rows = is_given & np.isnan(points[:, 0])
    points[rows, 0], points[rows, 1] = x[rows], y[rows]


def _along_wells(
    table: Table, points: Floats, coordinates: Coordinates | None, wells: Mapping[str, Well]
) -> None:
    """A row whose well is unknown must have a position of its own."""
    if not wells and not np.isnan(points[:, 2]).any():
        return
    md, names = (
        table.numbers("md"),
        table.text("well", next(iter(wells)) if len(wells) == 1 else ""),
    )
    has_md = ~np.isnan(md)
    table.refuse(
        has_md & ~np.isin(names, list(wells)) & np.isnan(points[:, 2]),
        lambda row: (
            f"md needs its well, and there is no [wells.{names[row] or 'NAME'}]; "
            + (suggest(names[row], wells) if wells else "give its survey and its head there")
        ),
    )
    lengths = pd.Series(names).map({name: w.length for name, w in wells.items()}).to_numpy(float)
    table.refuse(
        ~np.isnan(lengths) & ((md < 0) | (md > lengths)),
        lambda row: (
            f"md = {md[row]:g} m is outside the survey of well {names[row]!r}, "
            f"which runs from 0 to {lengths[row]:g} m"
        ),
    )
    for name, well in wells.items():
        rows = has_md & (names == name)
        points[rows] = well.at(md[rows], coordinates)
