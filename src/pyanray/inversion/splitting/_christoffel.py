"""The Christoffel equation for many media and rays at once, each in the frame of its ray.

The cases lie along the last axis, where NumPy is fastest. A closed form is much faster than
LAPACK on such small matrices.
"""

import numpy as np

from pyanray._types import Floats
from pyanray.elastic._stiffness import VOIGT_INDEX, VOIGT_PAIRS

SLOW, FAST = 0, 1
"""The two S sheets, as indices of what `eigensystem` returns. P is the last."""


def bond_matrices(frames: Floats) -> Floats:
    """For each 3 by 3 frame, the B for which B a B' is a Voigt matrix `a` in that frame."""
    i, j = VOIGT_PAIRS
    straight = frames[:, i[:, None], i] * frames[:, j[:, None], j]
    crossed = frames[:, i[:, None], j] * frames[:, j[:, None], i]
    return np.asarray(straight + crossed * (i != j))


def tensors_in_frames(moduli: Floats, bond: Floats) -> Floats:
    """The a_ijkl of matching Voigt matrices and frames, with shape (j, l, i, k, case)."""
    turned = (bond @ moduli @ bond.swapaxes(-1, -2)).reshape(-1, 36).T.copy()
    places = 6 * VOIGT_INDEX[:, None, :, None] + VOIGT_INDEX[None, :, None, :]
    return np.asarray(turned[places])


def eigensystem(matrix: Floats) -> tuple[Floats, Floats]:
    """Rising eigenvalues (wave, ...) and polarisations (wave, axis, ...) of Christoffel matrices.

    P is found first, and must be polarised nearer the first axis than across it. That leaves a
    2 by 2 problem, which stays accurate where the S waves meet.
    """
    (a, d, e), (_, b, f), (_, _, c) = matrix
    mean = (a + b + c) / 3
    a, b, c = a - mean, b - mean, c - mean
    spread = np.sqrt((a * a + b * b + c * c) / 6 + (d * d + e * e + f * f) / 3)
    determinant = a * (b * c - f * f) - d * (d * c - e * f) + e * (d * f - b * e)
    cosine = np.clip(determinant / (2 * spread * spread * spread), -1, 1)
    top = 2 * spread * np.cos(np.arccos(cosine) / 3)

    # The first column of the adjugate lies along the eigenvector.
    p = np.array([(b - top) * (c - top) - f * f, e * f - d * (c - top), d * f - e * (b - top)])
    p /= np.sqrt(np.einsum("i...,i...->...", p, p)) + 1e-300
    x, y, z = p
    lean = 1 / (1 + np.abs(x))
    u = np.array([-y, 1 - y * y * lean, -y * z * lean])
    v = np.array([-z, u[2], 1 - z * z * lean])

    pushed = np.einsum("ik...,k...->i...", matrix, u)
    middle = mean - top / 2
    excess = np.einsum("i...,i...->...", u, pushed) - middle
    coupling = np.einsum("i...,i...->...", v, pushed)
    half_gap, angle = np.sqrt(excess**2 + coupling**2), np.arctan2(coupling, excess) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    values = np.array([middle - half_gap, middle + half_gap, mean + top])
    return values, np.array([cos * v - sin * u, cos * u + sin * v, p])
