"""The axes that go with a ray."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError

_Angle = TypeVar("_Angle", float, Floats)


def ray_direction(azimuth: ArrayLike, inclination: ArrayLike) -> Floats:
    """Unit vectors (..., 3), from degrees east of north and degrees from straight up."""
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    out, up = np.sin(np.radians(inclination)), np.cos(np.radians(inclination))
    return np.stack([out * east, out * north, -up], axis=-1)


def ray_frame(direction: ArrayLike) -> Floats:
    """The unit vectors P, SV and SH as rows, for rays that travel along (..., 3) directions.

    SH is horizontal, and to the right of one who looks along the ray's azimuth. SV is SH x P:
    along that azimuth for a ray that rises steeply, and down for a horizontal one. A vertical ray
    is taken to head north, so that for a rising one SV is north and SH east.
    `ray_frame(direction) @ record.data` is a record in that frame.

    Parameters
    ----------
    direction : array_like, shape (..., 3)
        East, north and down, of any length.

    Returns
    -------
    ndarray, shape (..., 3, 3)
        P, SV and SH as rows.

    Examples
    --------
    >>> ray_frame([0, 0, -1]) + 0
    array([[ 0.,  0., -1.],
           [ 0.,  1.,  0.],
           [ 1.,  0.,  0.]])
    """
    vector = np.asarray(direction, dtype=float)
    if vector.shape[-1:] != (3,):
        raise InputError(f"a direction needs x, y and z, not an array of shape {vector.shape}")
    length = np.linalg.norm(vector, axis=-1, keepdims=True)
    if (length == 0).any():
        raise InputError("a direction cannot be zero")
    along = vector / length
    azimuth = np.arctan2(along[..., 0] + 0.0, along[..., 1] + 0.0)  # or -0.0 would head south
    across = np.stack([np.cos(azimuth), -np.sin(azimuth), np.zeros_like(azimuth)], axis=-1)
    return np.stack([along, np.cross(across, along), across], axis=-2)


def wrapped(angle: _Angle) -> _Angle:
    """An axis, from -90 degrees up to 90."""
    return (angle + 90) % 180 - 90
