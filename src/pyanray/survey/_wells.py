"""Wells, along which a measured depth is a place."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._extras import optional
from pyanray._types import Floats
from pyanray.errors import InputError, setting_error
from pyanray.survey._checks import is_number
from pyanray.survey._coordinates import Coordinates
from pyanray.survey._table import Table

_ROUNDING = 1e-6  # m, which a depth in feet may gain


@dataclass(frozen=True, eq=False)
class Well:
    """A well: `[wells.NAME]` in a project file.

    Its head, where measured depth is 0, is at `x, y` or `latitude, longitude`, and at `z` or
    `elevation`, in metres and degrees.
    """

    survey: pd.DataFrame | None = None
    """`md, inclination, azimuth`, with azimuths from the y axis. With none, it is vertical."""
    x: float | None = None
    y: float | None = None
    z: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None

    def __post_init__(self) -> None:
        head = {k: value for k, value in vars(self).items() if k != "survey" and value is not None}
        for key, value in head.items():
            most = {"latitude": 90, "longitude": 360}.get(key, 1e9)
            if not (is_number(value) and abs(value) <= most):
                raise setting_error(key, f"must be a number within {most:g} of 0, not {value!r}")
        across = head.keys() - {"z", "elevation"}
        if across not in ({"x", "y"}, {"latitude", "longitude"}) or len(head) != 3:
            cause = "needs x and y, or latitude and longitude; and z, or elevation"
            raise setting_error("wellhead", cause)
        if self.survey is not None:
            survey_stations(self.survey)

    @property
    def length(self) -> float:
        """The greatest measured depth that has a place."""
        return np.inf if self.survey is None else float(self.survey["md"].max()) + _ROUNDING

    def at(self, md: ArrayLike, coordinates: Coordinates | None = None) -> Floats:
        """x, y and z at each measured depth, by minimum curvature, with shape (n, 3)."""
        depths, order = np.unique(np.ravel(np.asarray(md, dtype=float)), return_inverse=True)
        if (outside := depths[~((depths >= 0) & (depths <= self.length))]).size:
            raise InputError(f"md = {outside[0]:g} is outside the well, 0 to {self.length:g} m")
        along = np.outer(depths, [0, 0, 1])
        if self.survey is not None and depths.size:
            stations = survey_stations(self.survey)
            deviation = optional("wellpathpy", "a deviation survey").deviation(*stations)
            path = deviation.minimum_curvature().resample(np.minimum(depths, stations[0, -1]))
            along = np.column_stack([path.easting, path.northing, path.depth])
        return np.asarray(self._head(coordinates) + along[order])

    def _head(self, coordinates: Coordinates | None) -> Floats:
        z = self.z if self.elevation is None else -self.elevation
        if self.latitude is None or self.longitude is None:
            return np.array([self.x, self.y, z], dtype=float)
        if coordinates is None:
            raise InputError("a wellhead in latitude and longitude needs [coordinates]")
        return np.array([*coordinates.to_local(self.latitude, self.longitude), z], dtype=float)


def survey_stations(survey: pd.DataFrame) -> Floats:
    """Rows of md, inclination and azimuth. One that starts below the head is vertical there."""
    columns = ("md", "inclination", "azimuth")
    table = Table(survey, "deviation survey", columns)
    md, inclination, azimuth = (table.numbers(column, required=True) for column in columns)
    table.refuse(md < 0, "md cannot be negative")
    table.refuse(np.diff(md, prepend=-1) <= 0, "md must increase from row to row")
    table.refuse((inclination < 0) | (inclination >= 180), "inclination must be 0 to 180 degrees")
    table.refuse(np.abs(azimuth) > 360, "azimuth must be within 360 degrees of north")
    if not md.any():
        raise table.error("a deviation survey needs a row below the wellhead")
    stations = np.array([md, inclination, (azimuth + 360) % 360])
    return stations if md[0] == 0 else np.column_stack([np.zeros(3), stations])
