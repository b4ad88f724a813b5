"""The ellipsoid of particle motion, by the covariance method of Jurkevics (1988)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError

_FEWEST_SAMPLES = 3


@dataclass(frozen=True, eq=False)
class Polarisation:
    """The axes of the motion. With windows, each array has a first axis for them.

    All is NaN where there is a gap or no motion.
    """

    eigenvalues: Floats
    """The variances along the three axes, largest first."""
    axes: Floats
    """Their unit vectors as rows, each with the sign that rises."""

    @property
    def direction(self) -> Floats:
        """The longest axis: for a rising P wave, its direction of travel."""
        return self.axes[..., 0, :]

    @property
    def rectilinearity(self) -> Floats:
        """1 for a line, 0.5 for a circle and 0 for a sphere."""
        first, second, third = np.moveaxis(self.eigenvalues, -1, 0)
        return np.asarray(1 - (second + third) / (2 * first))[()]

    @property
    def planarity(self) -> Floats:
        """1 for motion in a plane and 0 for a sphere."""
        first, second, third = np.moveaxis(self.eigenvalues, -1, 0)
        return np.asarray(1 - 2 * third / (first + second))[()]

    @property
    def back_azimuth(self) -> Floats:
        """In degrees: toward the source of a rising P wave."""
        return np.degrees(np.arctan2(-self.direction[..., 0], -self.direction[..., 1])) % 360

    @property
    def incidence(self) -> Floats:
        """Of the longest axis, in degrees from the vertical."""
        x, y, z = np.moveaxis(self.direction, -1, 0)
        return np.asarray(np.degrees(np.arctan2(np.hypot(x, y), -z)))[()]


def polarisation(data: ArrayLike, window: int | None = None, step: int = 1) -> Polarisation:
    """The axes of the motion, by Jurkevics's covariance method.

    Parameters
    ----------
    data : array_like, shape (3, samples) or (stations, 3, samples)
        Motion along x east, y north and z down. The covariances of stations, aligned on the
        arrival, are averaged, each scaled to a trace of 1; one with a gap or no motion is left out.
    window, step : int, optional
        With `window`, there is a result for that many samples from each `step`th on.

    Returns
    -------
    Polarisation
        The axes and their variances.

    Examples
    --------
    >>> wave = np.sin(np.arange(40.0))
    >>> found = polarisation(np.outer([3, 0, -4], wave))
    >>> found.direction.round(6) + 0, float(found.rectilinearity.round(6))
    (array([ 0.6,  0. , -0.8]), 1.0)
    """
    motion = as_motion("data", data)
    if motion.ndim not in (2, 3) or motion.shape[-2] != 3:
        raise InputError(f"data need shape (3, n) or (stations, 3, n), not {motion.shape}")
    length = motion.shape[-1] if window is None else window
    if not all(isinstance(each, int | np.integer) and each > 0 for each in (length, step)):
        raise InputError(f"window and step count samples, so they cannot be {length} and {step}")
    if not _FEWEST_SAMPLES <= length <= motion.shape[-1]:
        cause = f"at least {_FEWEST_SAMPLES} samples, and no more than the {motion.shape[-1]} given"
        raise InputError(f"a window needs {cause}")

    if motion.ndim == 2:
        covariance = _covariances(motion, length, step)
    else:
        covariance = np.zeros(((motion.shape[-1] - length) // step + 1, 3, 3))
        for station in motion:
            covariance += _of_unit_trace(_covariances(station, length, step))
        covariance = _of_unit_trace(covariance)
    values, vectors = np.linalg.eigh(covariance if window else covariance[0])
    values, axes = values[..., ::-1].clip(0), np.swapaxes(vectors, -1, -2)[..., ::-1, :]
    axes = np.where(axes[..., 2:] > 0, -axes, axes)
    is_still = values[..., :1] == 0
    return Polarisation(
        np.where(is_still, np.nan, values), np.where(is_still[..., None], np.nan, axes)
    )


def as_motion(what: str, data: ArrayLike) -> Floats:
    try:
        motion = np.asarray(data, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers") from None
    return np.where(np.isinf(motion), np.nan, motion)


def _covariances(motion: Floats, length: int, step: int) -> Floats:
    """Zero in a window with a gap."""
    windows = sliding_window_view(motion, length, axis=1)[:, ::step].swapaxes(0, 1)
    parts = []
    for block in np.array_split(windows, 1 + windows.size // 2**20):
        centred = block - block[..., :1]  # exactly zero if nothing moves
        centred = centred - centred.mean(axis=-1, keepdims=True)
        parts.append(centred @ centred.swapaxes(1, 2) / length)
    covariance = np.concatenate(parts)
    return np.where(np.isnan(covariance).any(axis=(1, 2), keepdims=True), 0.0, covariance)


def _of_unit_trace(covariance: Floats) -> Floats:
    total = np.trace(covariance, axis1=1, axis2=2)[:, None, None]
    return np.asarray(covariance / np.where(total > 0, total, 1))
