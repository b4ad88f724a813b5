"""A model's rock on the nodes of a vertical section."""

import numpy as np

from pyanray._types import Floats
from pyanray.elastic import rotate
from pyanray.errors import Finding, InputError
from pyanray.models import USUAL_DENSITY, LayeredModel, Model3D
from pyanray.rays import check_model, sample_medium
from pyanray.survey import is_number
from pyanray.waveforms.synthetics._routes import layers_of

PROPERTIES = ("density", "c11", "c13", "c33", "c55", "c15", "c35")

_IN_PLANE, _OUT_OF_PLANE = [0, 2, 4], [3, 5]  # Voigt's indices
_FLAT_SAMPLES, _SOLID_SAMPLES = 16, 2  # down each cell
_AT_ONCE = 20_000
_SLIGHT = 0.01


def section_axes(azimuth: float) -> Floats:
    if not (is_number(azimuth) and abs(azimuth) <= 360):
        raise InputError(f"azimuth must be an angle in degrees, not {azimuth!r}")
    east, north = np.round([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))], 15)
    return np.array([[east, north, 0], [-north, east, 0], [0, 0, 1]])


def slice_model(
    model: LayeredModel, x: Floats, z: Floats, azimuth: float, through: tuple[float, float]
) -> tuple[Floats, tuple[Finding, ...]]:
    """`PROPERTIES` with shape (7, z, x), or (7, z, 1) for flat layers; and any warnings."""
    check_model(model)
    warnings = []
    if np.isnan(model.density).all():
        model = model.replace(density=USUAL_DENSITY)
        warnings.append(
            Finding(
                "no-density", f"The model has no density, so it is given {USUAL_DENSITY:g} kg/m3."
            )
        )
    axes, spacing = section_axes(azimuth), z[1] - z[0]
    line = [*through, 0] + x[:, None] * axes[0]
    if model.dip:
        rock, coupling = _dipping_cells(model, line, z, axes)
    elif isinstance(model, Model3D):
        rock, coupling = _cells(model, line, z, spacing, axes, _SOLID_SAMPLES)
    else:
        rock, coupling = _cells(model, line[:1], z, spacing, axes, _FLAT_SAMPLES)
    if abs(across := model._dip.slopes @ axes[1, :2]) > _SLIGHT:
        message = (
            f"The beds dip {np.degrees(np.arctan(abs(across))):.1f} degrees across the section, "
            "and waves that would leave its plane are kept in it. A section down the dip, at "
            f"azimuth {model.dip_azimuth:g}, has none."
        )
        warnings.append(Finding("no-symmetry-plane", message))
    elif coupling > _SLIGHT:
        warnings.append(
            Finding(
                "no-symmetry-plane",
                "The section is no plane of symmetry of the rock. Motion out of it is left out, "
                f"although the stiffnesses that drive it reach {coupling:.0%} of c33.",
            )
        )
    return rock, tuple(warnings)


def _dipping_cells(
    model: LayeredModel, line: Floats, z: Floats, axes: Floats
) -> tuple[Floats, float]:
    """Every column is the first one, moved up or down by a whole number of its samples."""
    spacing, drop = z[1] - z[0], model._dip.drop(line[:, 0], line[:, 1])
    step = spacing / _FLAT_SAMPLES
    sample = _FLAT_SAMPLES * np.arange(len(z))[:, None] - np.rint((drop - drop[0]) / step)
    needed, place = np.unique(sample, return_inverse=True)
    column, coupling = _cells(model, line[:1], z[0] + step * needed, spacing, axes, _FLAT_SAMPLES)
    return column[:, place.reshape(sample.shape), 0], coupling


def _cells(
    model: LayeredModel, line: Floats, z: Floats, spacing: float, axes: Floats, count: int
) -> tuple[Floats, float]:
    """The rock under a line of points, and how far it couples the section to motion out of it."""
    down = spacing * ((np.arange(count) + 0.5) / count - 0.5)
    rock, coupling = np.empty((len(PROPERTIES), len(z), len(line))), 0.0
    step = max(_AT_ONCE // (count * len(line)), 1)
    for first in range(0, len(z), step):
        depth = z[first : first + step, None, None] + down
        points = line[:, None] + depth[..., None] * axes[2]
        flat = points.reshape(-1, 3)
        moduli, density = sample_medium(model, flat, layers_of(model, flat))
        stiffness = rotate(moduli * density[:, None, None], axes)[:, _IN_PLANE]
        leak = np.abs(stiffness[..., _OUT_OF_PLANE]).max(axis=(1, 2)) / stiffness[:, 1, 2]
        coupling = max(coupling, leak.max())
        cells = _backus(stiffness[..., _IN_PLANE].reshape(*points.shape[:-1], 3, 3))
        entries = np.moveaxis(cells[..., [0, 0, 1, 2, 0, 1], [0, 1, 1, 2, 2, 2]], -1, 0)
        rock[:, first : first + step] = [density.reshape(points.shape[:-1]).mean(-1), *entries]
    rock[4:][np.abs(rock[4:]) < 1e-9 * rock[3]] = 0  # rounding, and the stand-in for a fluid
    return rock, coupling


def _backus(stiffness: Floats) -> Floats:
    """Over the third axis from last, for Voigt's xx, zz and xz (Schoenberg and Muir 1989)."""
    stiffness[..., 2, 2] += 1e-12 * stiffness[..., 1, 1]  # so that a fluid's has an inverse
    compliance = np.linalg.inv(stiffness[..., 1:, 1:])
    pull = stiffness[..., :1, 1:] @ compliance
    plate = stiffness[..., :1, :1] - pull @ stiffness[..., 1:, :1]
    across, pull = np.linalg.inv(compliance.mean(axis=-3)), pull.mean(axis=-3)
    mixed = pull @ across
    along = plate.mean(axis=-3) + mixed @ pull.swapaxes(-1, -2)
    return np.block([[along, mixed], [mixed.swapaxes(-1, -2), across]])
