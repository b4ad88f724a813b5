"""The back-azimuth of a P wave, by a line through its hodogram with errors in every axis."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.waveforms._record import Record
from pyanray.waveforms.arrivals._onsets import dominant_period
from pyanray.waveforms.arrivals._polarisation import as_motion

UNKNOWN = 180 / math.sqrt(12)  # degrees: the sigma of an axis that may point anywhere
WIDEST = 30.0  # degrees: an azimuth with a greater sigma is not reported
_LEAST_SIGMA = 1e-3  # degrees
_FEWEST_SAMPLES = 4


@dataclass(frozen=True)
class BackAzimuth:
    """The direction toward a source, with its error.

    Angles are in degrees.
    """

    azimuth: float
    """Toward the source if the wave is rising, and directly away from it if not."""
    sigma: float
    incidence: float
    """Of the motion, from the vertical."""
    incidence_sigma: float
    first_motion: int
    """1 if the ground first moves up and away from that azimuth, -1 if back, 0 if unclear."""


def back_azimuth(data: ArrayLike, noise: ArrayLike) -> BackAzimuth:
    """The direction toward a source, with its error.

    With only x and y, it is the regression of Gajek's section 3.1.1, and the azimuth may be 180
    degrees out.

    Parameters
    ----------
    data : array_like, shape (3, samples) or (2, samples)
        A P wave's motion along x, y and z, with a mean of zero, as after a band-pass.
    noise : array_like
        A longer stretch of the noise before it, likewise.

    Returns
    -------
    BackAzimuth
        In degrees.

    Examples
    --------
    >>> wave, noise = np.sin(np.arange(40.0)), np.random.default_rng(0).normal(size=(3, 440))
    >>> found = back_azimuth(np.outer([-20, 0, -20], wave) + noise[:, 400:], noise[:, :400])
    >>> abs(found.azimuth - 90) < 2 * found.sigma < 2
    True
    """
    motion, before = as_motion("data", data), as_motion("noise", noise)
    if not (motion.ndim == before.ndim == 2 and len(motion) == len(before) in (2, 3)):
        shapes = f"{motion.shape} and {before.shape}"
        raise InputError(f"data and noise both need 2 rows or both 3, not shapes {shapes}")
    if not _FEWEST_SAMPLES <= motion.shape[1] <= before.shape[1]:
        raise InputError(f"data need at least {_FEWEST_SAMPLES} samples, and noise as many as data")
    if np.isnan(motion).any() or np.isnan(before).any() or not motion.any():
        raise InputError("data with a gap, or with no motion, have no azimuth")
    scale, rows = np.abs(motion).max(), ((0, 3 - len(motion)), (0, 0))
    motion, before = np.pad(motion / scale, rows), np.pad(before / scale, rows)

    # Without the noise's own moments, the line would lean toward the noisiest component.
    moments = motion @ motion.T - before @ before.T * motion.shape[1] / before.shape[1]
    values, vectors = np.linalg.eigh(moments)
    axis = vectors[:, 2] if vectors[2, 2] <= 0 else -vectors[:, 2]
    heading, level = math.atan2(axis[0], axis[1]), math.hypot(axis[0], axis[1])
    sideways = np.array([math.cos(heading), -math.sin(heading), 0])
    along = axis @ motion

    def sigma(toward: Floats, lever: float) -> float:
        strength = lever * (values[2] - max(toward @ moments @ toward, 0))
        error = math.sqrt(_variance(along, toward @ motion, toward @ before))
        angle = math.degrees(error / strength) if strength > 0 else UNKNOWN
        return min(max(angle, _LEAST_SIGMA), UNKNOWN)

    return BackAzimuth(
        (math.degrees(heading) + 180) % 360,
        sigma(sideways, level),
        math.degrees(math.atan2(level, -axis[2])),
        sigma(np.cross(sideways, axis), 1),
        _first_motion(along, float(np.std(axis @ before))),
    )


def p_azimuth(
    record: Record, onset: float, window: float | None, longest: float, quiet: float
) -> BackAzimuth | str:
    """Of a filtered record's arrival, at `onset` seconds from its first sample, or the fault.

    By default the window is a period and a half of the arrival. It is never over `longest`.
    """
    shortest = _FEWEST_SAMPLES * record.interval
    longest = max(min(window or longest, longest), shortest)
    if fault := record.fault(onset - longest - 2 * record.interval, onset + longest):
        return fault
    motion = record.data[:, record.samples(onset, onset + longest)]
    if window is None:
        motion = motion[:, : max(round(1.5 * dominant_period(motion)), _FEWEST_SAMPLES)]
    before = record.data[:, record.samples(onset - quiet - longest, onset - record.interval)]
    before = before[:, np.flatnonzero(np.r_[True, np.isnan(before).any(axis=0)])[-1] :]
    # A late pick leaves the start of the arrival in the noise.
    before = before[:, : max(before.shape[1] - motion.shape[1] // 2, motion.shape[1])]
    return back_azimuth(motion, before) if motion.any() else "dead-component"


def _variance(along: Floats, across: Floats, noise: Floats) -> float:
    """Of the sum of `along` times what lies across the line, which is what tilts the line.

    Sliding `along` over the noise gives it for noise of any colour. What the arrival itself
    leaves across the line gives it for scattered waves. The greater counts.
    """
    by_noise = np.mean(np.correlate(noise, along, "valid") ** 2)
    by_misfit = np.sum(np.correlate(across, along, "full") ** 2) / len(along)
    return float(max(by_noise, by_misfit))


def _first_motion(along: Floats, noise: float) -> int:
    size = np.abs(along)
    if size.max() < 6 * noise:
        return 0
    return int(np.sign(along[np.argmax(size >= max(3.5 * noise, 0.2 * size.max()))]))
