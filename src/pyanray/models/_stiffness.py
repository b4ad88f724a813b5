"""The layers of a model that are given by their stiffnesses, and their nearest VTI media."""

import numpy as np

from pyanray._types import Floats
from pyanray.elastic import THOMSEN_PARAMETERS, VTI_BASIS, Thomsen, average_about_vertical
from pyanray.errors import ModelError


def is_vti(moduli: Floats) -> bool:
    nearest = np.tensordot(average_about_vertical(moduli), VTI_BASIS, axes=1)
    return bool(np.abs(moduli - nearest).max() <= 1e-13 * np.abs(moduli).max())


def has_mirror_plane(matrices: Floats) -> bool:
    """Whether stiffnesses or compliances are unchanged when depth is reversed."""
    coupling = np.abs(matrices[..., [0, 1, 2, 5], 3:5]).max(axis=(-1, -2))
    return bool((coupling <= 1e-13 * np.abs(matrices).max(axis=(-1, -2))).all())


def nearest_thomsen(moduli: Floats) -> tuple[Floats, bool]:
    """Of stiffness over density, averaged over azimuth; and whether that is the medium exactly."""
    averaged = average_about_vertical(moduli)
    try:
        medium = Thomsen.from_stiffness(np.tensordot(averaged, VTI_BASIS, axes=1))
    except ModelError:  # Thomsen's parameters do not describe it
        return np.array([averaged[2] ** 0.5, averaged[2] ** 0.5 / 2, 0, 0, 0]), False
    return np.array([getattr(medium, name) for name in THOMSEN_PARAMETERS]), is_vti(moduli)


def find_bad_stiffness(moduli: Floats) -> str | None:
    """Why some matrix of stiffness over density cannot be a rock's, if one cannot."""
    if not np.isfinite(moduli).all():
        return "every stiffness and density must be a finite number"
    if np.abs(moduli - moduli.swapaxes(-1, -2)).max() > 1e-9 * np.abs(moduli).max():
        return "a stiffness must be symmetric"
    if np.linalg.eigvalsh(moduli).min() <= 0:
        return "the stiffness is not positive definite, so the medium is unstable"
    speeds = np.sqrt(moduli[..., 2, 2])
    if speeds.min() < 30:
        return f"c33 and the density give a speed of {speeds.min():.2g} m/s; give Pa and kg/m3"
    if speeds.max() > 20_000:
        return f"c33 and the density give a speed of {speeds.max():.3g} m/s; give Pa and kg/m3"
    return None
