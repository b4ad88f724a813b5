"""Where points lie, and the wave codes that make up the whole of the S wave."""

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.models import MAY_VARY_WITH_DEPTH, LayeredModel, Model3D
from pyanray.rays import is_isotropic

Code = tuple[tuple[int, str], ...]

MOST_CODES = 64
NUDGE = 1e-5  # m: off an interface, to one side of it


def layers_of(model: LayeredModel, points: Floats) -> Ints:
    """As a wave code counts them: from 1, with 0 above a first layer that has a gradient."""
    solid = model if isinstance(model, Model3D) else None
    surfaces = solid.interfaces if solid else {}
    layers, z = np.zeros(len(points), int), model._dip.depth_in_beds(points)
    for layer, top in enumerate(model.top, 1):
        depth = surfaces[layer].depth(*points.T[:2]) if layer in surfaces else top
        layers += z >= depth
    is_graded = any(model.has_gradient(name)[0] for name in MAY_VARY_WITH_DEPTH)
    has_zero = is_graded and not (solid and (solid.free_surface or 1 in solid.grids))
    return layers if has_zero else np.maximum(layers, 1)


def share_an_interface(model: LayeredModel, one: Floats, other: Floats) -> bool:
    points = np.array([one, other])
    above, below = (layers_of(model, points + np.array([0, 0, dz])) for dz in (-NUDGE, NUDGE))
    return bool(above[0] == above[1] != below[0] == below[1] and above[0] > 0)


def axial_layers(model: LayeredModel) -> list[bool]:
    """Whether each layer's two S waves are SV and SH."""
    is_axial = model.is_thomsen & ~model.is_fractured
    return [bool(each) or model._in_beds.is_flat_vti for each in is_axial]


def shear_codes(model: LayeredModel, first: int, last: int) -> list[Code]:
    """Every way in which S is transmitted between two layers; none if there are too many.

    It splits anew in each layer, with two exceptions. An isotropic layer carries any
    polarisation, and SV and SH stay apart while all is parallel and VTI.
    """
    is_axial, moduli = axial_layers(model), model.moduli_ends()
    solid = model if isinstance(model, Model3D) else None
    step = 1 if last >= first else -1
    codes: list[Code] = [()]
    are_apart = False
    for layer in range(first, last + step, step):
        row = max(layer - 1, 0)
        is_vti = is_axial[row] and not model.tilt[row]
        has_grid = solid is not None and row + 1 in solid.grids
        are_apart &= not (solid and max(layer, layer - step) in solid.interfaces)
        if layer != first and not has_grid and all(map(is_isotropic, moduli[row])):
            codes = [(*code, (layer, code[-1][1] if are_apart else "SV")) for code in codes]
        elif are_apart and is_vti:
            codes = [(*code, (layer, code[-1][1])) for code in codes]
        else:
            waves = ("SV", "SH") if is_axial[row] else ("S1", "S2")
            codes = [(*code, (layer, wave)) for code in codes for wave in waves]
            are_apart = is_vti
        if len(codes) > MOST_CODES:
            return []
    return codes
