"""Rules of thumb for seeing fractures by converted waves (Nihei sections 3.4 and 3.5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyanray._types import Floats, Ints
from pyanray.errors import InputError, setting_error
from pyanray.waveforms.modelling._quantities import quantities

_LEAST_LENGTH, _LEAST_THICKNESS = 3.0, 1.0  # times the P wavenumber
_MOST_A_SIDE = 1e9


@dataclass(frozen=True, eq=False)
class FractureVisibility:
    """A fracture's sizes in wavelengths, and whether they suffice."""

    kp_length: Floats
    """The P wavenumber times the length, which should be over 3."""
    kp_thickness: Floats
    """Likewise for bt times the shear modulus, which should be over 1."""
    is_visible: NDArray[np.bool_]
    """Both hold."""
    least_frequency: Floats
    """In Hz, above which both hold. It is inf for a fracture that cannot slip."""
    s_wavelengths: Floats
    """In the length. A fractured layer scatters clearly at about 1, and hardly at a quarter."""
    one_wavelength_frequency: Floats
    """In Hz, at which that is 1."""


@dataclass(frozen=True, eq=False)
class ArrayDesign:
    """An array that resolves what was asked of it.

    Lengths are in metres. Each receiver stands for one spacing of the aperture.
    """

    wavelength: Floats
    resolution: Floats
    aperture: Floats
    spacing: Floats
    receivers_in_line: Ints
    receivers_in_grid: Ints


def fracture_visibility(
    length: ArrayLike,
    frequency: ArrayLike,
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    bt: ArrayLike = np.inf,
) -> FractureVisibility:
    """Whether a fracture is long and compliant enough to convert P to S. Arrays broadcast.

    Parameters
    ----------
    length : array_like
        In metres.
    frequency : array_like
        In Hz.
    vp, vs : array_like
        The rock's, in m/s.
    density : array_like
        In kg/m3.
    bt : array_like, optional
        The fracture's shear compliance, in m/Pa; by default it slides freely.

    Returns
    -------
    FractureVisibility
        `is_visible`, and the sizes in wavelengths behind that.

    Examples
    --------
    >>> fracture_visibility([46, 207, 391], 10, 3500, 2143, 2100).is_visible.tolist()
    [False, True, True]
    """
    size, hertz, alpha, beta, rho, along = quantities(
        length=length, frequency=frequency, vp=vp, vs=vs, density=density, bt=bt
    )
    if (hertz == 0).any():
        raise setting_error("frequency", "must be a positive number, not 0")
    wavenumber = 2 * np.pi * hertz / alpha
    kp_length, kp_thickness = wavenumber * size, wavenumber * along * rho * beta**2
    margin = np.minimum(kp_length / _LEAST_LENGTH, kp_thickness / _LEAST_THICKNESS)
    with np.errstate(divide="ignore", over="ignore"):
        least = hertz / margin
    return FractureVisibility(
        kp_length, kp_thickness, margin > 1, least, size * hertz / beta, beta / size
    )


def array_design(
    depth: ArrayLike,
    frequency: ArrayLike,
    vs: ArrayLike,
    *,
    resolution: ArrayLike | None = None,
    aperture: ArrayLike | None = None,
) -> ArrayDesign:
    """The aperture for a resolution, or the reverse, by Rayleigh's criterion. Arrays broadcast.

    Parameters
    ----------
    depth : array_like
        The target's below the array, in metres.
    frequency : array_like
        In Hz.
    vs : array_like
        In m/s.
    resolution, aperture : array_like, optional
        In metres. Give one of them. No aperture resolves less than half a wavelength.

    Returns
    -------
    ArrayDesign
        Both of those, the spacing, and the number of receivers.

    Examples
    --------
    >>> design = array_design(2000, 20, 2000, resolution=200)
    >>> f"{design.aperture:g} m, {design.receivers_in_grid} receivers"
    '1000 m, 400 receivers'
    """
    either = {"resolution": resolution, "aperture": aperture}
    given = {key: value for key, value in either.items() if value is not None}
    if len(given) != 1:
        raise InputError("give either a resolution or an aperture, and the other follows")
    distance, hertz, speed, known = quantities(depth=depth, frequency=frequency, vs=vs, **given)
    if (hertz == 0).any():
        raise setting_error("frequency", "must be a positive number, not 0")
    wavelength = speed / hertz
    other, half = wavelength * distance / known, wavelength / 2
    if aperture is None and len(least := half[known < half]):
        cause = f"no aperture resolves less than half a wavelength, {least[0]:g} m"
        raise setting_error("resolution", cause)
    detail, width = (known, other) if aperture is None else (np.maximum(other, half), known)
    in_line = np.maximum(np.ceil(width / half - 1e-9), 2)
    if (in_line > _MOST_A_SIDE).any():
        raise InputError(f"that array would be {in_line.max():.3g} receivers across")
    count = in_line.astype(np.int64)
    return ArrayDesign(wavelength, detail, width, half, count, count**2)
