"""Where x and y lie on the Earth."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._extras import optional
from pyanray._types import Floats
from pyanray.errors import setting_error
from pyanray.survey._checks import as_numbers

_PURPOSE = "latitude and longitude"


@dataclass(frozen=True)
class Coordinates:
    """The map that x and y are on: `[coordinates]` in a project file. Give one of the two.

    Latitudes and longitudes are in degrees on WGS 84.
    """

    origin: Sequence[float] | None = None
    """The (latitude, longitude) of x = y = 0, where y points to true north. The map is a
    transverse Mercator whose scale there is 1."""
    crs: str | None = None
    """A projected system, such as `EPSG:32611`. x and y are its easting and northing in metres."""

    def __post_init__(self) -> None:
        if (self.origin is None) == (self.crs is None):
            raise setting_error("origin", "give origin = [latitude, longitude] or crs, not both")
        if self.origin is not None:
            form = "[latitude, longitude], in degrees"
            origin = as_numbers("origin", self.origin, form)
            if origin.shape != (2,) or not (np.abs(origin) <= (90, 360)).all():
                raise setting_error("origin", f"must be {form}, not {self.origin!r}")
            object.__setattr__(self, "origin", tuple(origin.tolist()))
        else:
            crs = f"EPSG:{self.crs}" if isinstance(self.crs, int) else str(self.crs)
            object.__setattr__(self, "crs", crs)
            _projection(crs)

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike) -> Self:
        """With its origin amid the points, at a whole hundredth of a degree."""
        east = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
        return cls((round(float(np.mean(np.asarray(latitude))), 2), round(float(east), 2)))

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self | None:
        """Those in which a table's x and y were worked out, if they were."""
        given = getattr(table, "attrs", {}).get("coordinates")
        return cls(**given) if given else None

    def to_local(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """x and y in metres."""
        forward, metres = self._map
        x, y = _apply(forward, longitude, latitude, "FORWARD")
        return x * metres, y * metres

    def to_geographic(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude and longitude."""
        forward, metres = self._map
        east, north = _apply(forward, np.divide(x, metres), np.divide(y, metres), "INVERSE")
        return north, east

    def distortion(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """The true azimuth of the y axis in degrees, and the map's worse scale error, at points."""
        ellipsoid = optional("pyproj", _PURPOSE).Geod(ellps="WGS84")

        def step(east: float, north: float) -> Floats:
            ends = self.to_geographic(x, y), self.to_geographic(np.add(x, east), np.add(y, north))
            lists = [np.ravel(angle).tolist() for end in ends for angle in end[::-1]]
            return np.reshape(ellipsoid.inv(*lists), (3, *np.shape(x)))

        along_x, along_y = step(1, 0), step(0, 1)
        return along_y[0], np.maximum(np.abs(along_x[2] - 1), np.abs(along_y[2] - 1))

    def with_geographic(self, table: pd.DataFrame) -> pd.DataFrame:
        """A copy of a table of x and y, with `latitude` and `longitude`."""
        latitude, longitude = self.to_geographic(table["x"], table["y"])
        return table.assign(latitude=latitude, longitude=longitude)

    @property
    def _map(self) -> tuple[Any, float]:
        if self.origin is None:
            return _projection(self.crs)
        return _projection("+proj=tmerc +datum=WGS84 +lat_0={} +lon_0={}".format(*self.origin))


def _apply(transformer: Any, first: ArrayLike, second: ArrayLike, direction: str) -> Floats:
    """A blank stays a blank, and a point off the map becomes one."""
    pair = np.array(np.broadcast_arrays(first, second), dtype=float)
    moved = transformer.transform(*pair.reshape(2, -1).tolist(), direction=direction)
    return np.where(np.isfinite(moved), moved, np.nan).reshape(pair.shape)


@lru_cache(maxsize=16)
def _projection(definition: str) -> tuple[Any, float]:
    """The transformer from longitude and latitude, and the map's unit in metres."""
    pyproj = optional("pyproj", _PURPOSE)
    try:
        crs = pyproj.CRS(definition)
        transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise setting_error("crs", f'{definition!r} is unknown; give one as "EPSG:32611"') from None
    directions = {axis.direction for axis in crs.axis_info[:2]}
    if not crs.is_projected or "west" in directions or directions == {"south", "east"}:
        cause = f"{crs.name} has no easting and northing; give a projected system, or an origin"
        raise setting_error("crs", cause)
    return transformer, crs.axis_info[0].unit_conversion_factor
