"""Which engine traces a request."""

import numpy as np

from pyanray.elastic import rotate, tilt_rotation
from pyanray.errors import InputError
from pyanray.models import LayeredModel
from pyanray.rays._memo import once_for_each_model
from pyanray.rays._packing import is_folded
from pyanray.rays._request import Phase, Request

ENGINES = ("auto", "layered", "shooting")


def choose_engine(model: LayeredModel, request: Request, phase: Phase) -> str:
    """`shooting`, or one of the layered engine's two halves: `layered` or `azimuthal`."""
    if request.engine == "shooting":
        return "shooting"
    model = model._in_beds
    is_vti = model.is_flat_vti and (request.parameters is None or request.parameters._keep_vti)
    is_vti &= not (request.shear == "sheets" and phase in ("S1", "S2"))
    if not isinstance(phase, str):
        beyond = "a wave code"
    elif request.shooting.amplitudes:
        beyond = "amplitudes"
    elif is_vti:
        return "layered"
    elif not model._has_parallel_beds:
        beyond = "wedges, curved interfaces, grids or a free surface"
    elif phase != "P" and _has_fold(model):
        beyond = (
            "S waves where an SV sheet folds over (delta is well above epsilon), unless all is VTI"
        )
    else:
        return "azimuthal"
    if request.engine == "layered":
        raise InputError(f"the layered engine cannot trace {beyond}; use shooting")
    return "shooting"


def ray_effort(model: LayeredModel) -> int:
    """Roughly how many rays in flat VTI layers take as long as one S ray in this model."""
    model = model._in_beds
    if not model.is_flat_vti:
        is_axial = model.is_thomsen & ~model.is_fractured
        return 20 if model.is_flat_monoclinic or is_axial.all() else 200
    ends = model.ends("vp0", "vs0", "epsilon", "delta")
    is_graded = bool((ends[:, 0] != ends[:, 1]).any())
    return 200 if is_graded and _has_fold(model) else 1


@once_for_each_model
def _has_fold(model: LayeredModel) -> bool:
    """Whether, in any plane through its axis, a layer is like VTI rock whose SV sheet folds."""
    moduli = model.moduli_ends()
    for layer in np.flatnonzero(model.tilt):
        rotation = tilt_rotation(model.tilt[layer], model.tilt_azimuth[layer])
        moduli[layer] = rotate(moduli[layer], rotation.T)
    a = moduli[model.vs0 > 0, :, None]
    azimuth = np.radians(np.arange(0, 180, 15))
    x, y = np.cos(azimuth), np.sin(azimuth)
    radial = np.column_stack([x * x, y * y, 0 * x, 0 * x, 0 * x, 2 * x * y])
    shear = np.column_stack([0 * x, 0 * x, 0 * x, y, x, 0 * x])
    a11, a55 = (np.einsum("ki,...kij,kj->...k", e, a, e) for e in (radial, shear))
    return is_folded(a11, (a[..., 2, :] * radial).sum(axis=-1), a[..., 2, 2], a55)
