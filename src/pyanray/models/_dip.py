"""The dip that all the beds of a model share. fortran/core/beds.f90 takes rays through it."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.elastic import tilt_rotation
from pyanray.errors import ModelError, layer_error

DIP_COLUMNS = ("dip", "dip_azimuth", "top_x", "top_y")

_LIMITS = (90, 360.000001, 1e9, 1e9)
_MEANINGS = (
    "an angle of under 90 degrees",
    "an angle in degrees from north",
    *["a coordinate in metres"] * 2,
)


class Dip(NamedTuple):
    """In degrees, with the place on the map where the tops are measured."""

    angle: float = 0.0
    azimuth: float = 0.0
    x: float = 0.0
    y: float = 0.0

    @classmethod
    def from_slopes(cls, east: float, north: float, x: float = 0.0, y: float = 0.0) -> Self:
        angle = np.degrees(np.arctan(np.hypot(east, north)))
        return cls(float(angle), float(np.degrees(np.arctan2(east, north)) % 360), x, y)

    @property
    def slopes(self) -> Floats:
        """The depth that a bed gains for each metre east and north."""
        azimuth = np.radians(self.azimuth)
        down = np.array([np.sin(azimuth), np.cos(azimuth)])
        return np.asarray(np.tan(np.radians(self.angle)) * down)

    @property
    def axes(self) -> Floats:
        """Its columns are the beds' x, y and z: the map's, turned about the strike line."""
        return tilt_rotation(-self.angle, self.azimuth)

    def drop(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """How much deeper each bed is at these places than where the tops are measured."""
        east, north = self.slopes
        return np.asarray(east * np.subtract(x, self.x) + north * np.subtract(y, self.y))

    def depth_in_beds(self, points: ArrayLike) -> Floats:
        """The depth that the bed through each point has where the tops are measured."""
        x, y, z = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
        return np.asarray(z - self.drop(x, y) if self.angle else z)

    def point_in_beds(self, points: ArrayLike) -> Floats:
        """Where the points lie once the beds are turned flat, at their true size."""
        turned = np.subtract(points, [self.x, self.y, 0]) @ self.axes
        turned[..., 2] = self.axes[2, 2] * self.depth_in_beds(points)  # exactly, on a top
        return np.asarray(turned)


def values_for_the_stack(columns: Mapping[str, Floats], names: tuple[str, ...]) -> dict[str, float]:
    """The one value of each of `DIP_COLUMNS`, which any layers may give, or NaN for a blank."""
    values = {}
    for key, limit, meaning in zip(DIP_COLUMNS, _LIMITS, _MEANINGS, strict=True):
        column = columns[key]
        given = np.flatnonzero(~np.isnan(column)).tolist()
        values[key] = first = float(column[given[0]]) if given else np.nan
        if given and not abs(first) < limit:
            cause = f"{key} must be {meaning}, not {first:g}"
            raise layer_error(given[0] + 1, cause, names[given[0]])
        for layer in (layer for layer in given if column[layer] != first):
            cause = (
                f"{key} = {column[layer]:.12g} is not the {first:.12g} of layer {given[0] + 1}; "
                "the beds are parallel, so give it once, or use a Model3D for a wedge"
            )
            raise layer_error(layer + 1, cause, names[layer])
    values["dip"] = 0.0 if np.isnan(values["dip"]) else values["dip"]
    if values["dip"] and np.isnan(values["dip_azimuth"]):
        raise ModelError(
            "beds that dip need a dip_azimuth: the way they deepen, in degrees from north"
        )
    if values["dip"] and np.isnan([values["top_x"], values["top_y"]]).any():
        raise ModelError(
            "beds that dip need top_x and top_y: where the tops are measured, as a well"
        )
    return values
