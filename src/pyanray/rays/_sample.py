"""The medium at points, as the rays see it."""

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.elastic import rotate
from pyanray.models import LayeredModel
from pyanray.rays import _kernel
from pyanray.rays._packing import pack_zones


def sample_medium(model: LayeredModel, points: Floats, layers: ArrayLike) -> tuple[Floats, Floats]:
    """Stiffness over density (n, 6, 6) and density (n), at points in the given layers, from 1."""
    packed, dip = pack_zones(model), model._dip
    points = np.column_stack([points[:, :2], dip.depth_in_beds(points)])
    moduli, density = np.empty((len(points), 6, 6)), np.empty(len(points))
    _kernel.call(
        "sample",
        **_kernel.sized(integers=packed.integers, reals=packed.reals, points=points),
        zones=np.broadcast_to(np.add(layers, 1), len(points)).astype(np.int32),
        moduli=moduli,
        density=density,
    )
    return rotate(moduli, dip.axes) if dip.angle else moduli, density


def is_isotropic(moduli: Floats) -> bool:
    """As for the kernel, whose two shear waves are then one."""
    isotropic = np.diag([2, 2, 2, 1, 1, 1]) * moduli[3, 3]
    isotropic[:3, :3] += moduli[0, 0] - 2 * moduli[3, 3]
    return bool(np.abs(moduli - isotropic).max() <= 1e-9 * moduli[0, 0])
