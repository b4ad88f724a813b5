"""Stiffness of any symmetry, as 6 by 6 Voigt matrices."""

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError

STIFFNESSES = tuple(f"c{i}{j}" for i in range(1, 7) for j in range(i, 7))

VOIGT_INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
VOIGT_PAIRS = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])


def from_triangle(values: ArrayLike) -> Floats:
    """Symmetric matrices from their 21 upper entries, by rows, along the last axis.

    Parameters
    ----------
    values : array_like, shape (..., 21)
        c11, c12, ... c66, in any unit.

    Returns
    -------
    ndarray, shape (..., 6, 6)
        In that unit.
    """
    entries = np.asarray(values, dtype=float)
    rows, columns = np.triu_indices(6)
    matrix = np.zeros((*entries.shape[:-1], 6, 6))
    matrix[..., rows, columns] = matrix[..., columns, rows] = entries
    return matrix


def as_stiffness(stiffness: ArrayLike) -> Floats:
    matrix = np.asarray(stiffness, dtype=float)
    if matrix.shape[-2:] != (6, 6):
        raise InputError(f"a stiffness has shape (6, 6), not {matrix.shape}")
    return matrix


def as_tensor(stiffness: ArrayLike) -> Floats:
    return as_stiffness(stiffness)[..., VOIGT_INDEX[:, :, None, None], VOIGT_INDEX]


def rotate(stiffness: ArrayLike, rotation: ArrayLike) -> Floats:
    """The stiffness of a rock that has been turned by a 3 by 3 rotation matrix.

    Parameters
    ----------
    stiffness : array_like, shape (..., 6, 6)
        Voigt matrices, in any unit.
    rotation : array_like, shape (3, 3)
        Such as `tilt_rotation` returns.

    Returns
    -------
    ndarray, shape (..., 6, 6)
        In that unit.
    """
    r, tensor = np.asarray(rotation, dtype=float), as_tensor(stiffness)
    for _ in range(4):  # turn the last index, and bring it to the front
        tensor = np.moveaxis(tensor @ r.T, -1, -4)
    return tensor[
        ..., VOIGT_PAIRS[0, :, None], VOIGT_PAIRS[1, :, None], VOIGT_PAIRS[0], VOIGT_PAIRS[1]
    ]


def tilt_rotation(tilt: float, azimuth: float) -> Floats:
    """The rotation, about a horizontal line, that leans the downward axis toward an azimuth.

    Parameters
    ----------
    tilt : float
        In degrees from the vertical.
    azimuth : float
        In degrees clockwise from north.

    Returns
    -------
    ndarray, shape (3, 3)
        With x east, y north and z down; for `rotate`.

    Examples
    --------
    >>> tilt_rotation(90, 90)[:, 2].round(12)
    array([1., 0., 0.])
    """
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    turn = np.array([[0, 0, east], [0, 0, north], [-east, -north, 0]])
    angle = np.radians(tilt)
    return np.asarray(np.eye(3) + np.sin(angle) * turn + (1 - np.cos(angle)) * turn @ turn)


def plane_waves(
    stiffness: ArrayLike, normal: ArrayLike, density: float = 1.0
) -> tuple[Floats, Floats, Floats]:
    """P, the faster S and the slower S, for wave normals of shape (..., 3).

    Parameters
    ----------
    stiffness : array_like, shape (6, 6)
        In Pa, of any symmetry.
    normal : array_like, shape (..., 3)
        Of any length.
    density : float, optional
        In kg/m3; 1 for a density-normalised stiffness.

    Returns
    -------
    phase_velocity : ndarray, shape (..., wave)
        In m/s.
    polarisation : ndarray, shape (..., wave, 3)
        Unit vectors.
    group_velocity : ndarray, shape (..., wave, 3)
        In m/s.
    """
    moduli, n = as_tensor(stiffness) / density, np.asarray(normal, dtype=float)
    n = n / np.linalg.norm(n, axis=-1, keepdims=True)
    values, vectors = np.linalg.eigh(np.einsum("ijkl,...j,...l->...ik", moduli, n, n))
    speed, g = np.sqrt(values[..., ::-1]), vectors.swapaxes(-1, -2)[..., ::-1, :]
    return speed, g, np.einsum("ijkl,...wj,...wk,...l->...wi", moduli, g, g, n) / speed[..., None]


def average_about_vertical(a: Floats) -> Floats:
    """The VTI moduli a11, a13, a33, a55 and a66 of a matrix averaged over all azimuths."""
    sides = a[..., 0, 0] + a[..., 1, 1]
    moduli = [
        (3 * sides + 2 * a[..., 0, 1] + 4 * a[..., 5, 5]) / 8,
        (a[..., 0, 2] + a[..., 1, 2]) / 2,
        a[..., 2, 2],
        (a[..., 3, 3] + a[..., 4, 4]) / 2,
        (sides - 2 * a[..., 0, 1] + 4 * a[..., 5, 5]) / 8,
    ]
    return np.stack(moduli, axis=-1)
