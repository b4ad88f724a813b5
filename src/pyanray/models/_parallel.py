"""A 3-D model whose interfaces are parallel planes, as flat layers of tilted rock."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyanray._types import Floats
from pyanray.elastic import STIFFNESSES, rotate, tilt_rotation
from pyanray.models._dip import Dip
from pyanray.models._layered import MAY_VARY_WITH_DEPTH, LayeredModel
from pyanray.models._splines import Surface

_ROUNDING = 1e-14  # of a depth
_STRAINS = np.array([1, 1, 1, 2, 2, 2])  # Voigt's factors, which a compliance has on both sides


def rotate_compliance(compliance: Floats, rotation: Floats) -> Floats:
    factors = np.outer(_STRAINS, _STRAINS)
    return np.asarray(rotate(compliance / factors, rotation) * factors)


def common_dip(layers: LayeredModel, interfaces: Mapping[int, Surface]) -> Dip | None:
    """That of all the interfaces, as far as their rounded depths can tell; None if they differ."""
    first = 1 if _has_first_top(layers) else 2
    surfaces = [interfaces.get(layer) for layer in range(first, len(layers) + 1)]
    slopes, doubts = np.zeros((len(surfaces), 2)), np.zeros((len(surfaces), 1))
    for i, surface in ((i, each) for i, each in enumerate(surfaces) if each):
        if surface._plane is None:
            return None
        slopes[i] = surface._plane[1:]
        doubts[i] = _ROUNDING * np.abs(surface.z).max() / min(np.ptp(surface.x), np.ptp(surface.y))
    if not slopes.any():
        return Dip()
    best = int(doubts.argmin())
    if (np.abs(slopes - slopes[best]) > doubts + doubts[best]).any():
        return None
    surest, (east, north) = surfaces[best], slopes[best]
    return Dip.from_slopes(east, north, surest.x.mean(), surest.y.mean()) if surest else Dip()


def _has_first_top(layers: LayeredModel) -> bool:
    """A uniform first layer goes on upward, so its top is no interface."""
    return any(layers.has_gradient(name)[0] for name in MAY_VARY_WITH_DEPTH)


def laid_flat(layers: LayeredModel, tops: Floats, dip: Dip) -> LayeredModel:
    """The same rock in the frame of its beds, whose tops are those under the dip's origin."""
    if len(layers) > 1 and not _has_first_top(layers):
        tops = np.append(min(layers.top[0], tops[1] - 1), tops[1:])
    if not dip.angle:
        return layers.replace(top=tops)
    tilts, stiffness = np.empty((len(layers), 2)), layers.stiffness_ends()
    for layer in range(len(layers)):
        rotation = dip.axes.T @ tilt_rotation(layers.tilt[layer], layers.tilt_azimuth[layer])
        east, north, down = rotation[:, 2]
        tilts[layer] = np.degrees(np.arctan2([np.hypot(east, north), east], [down, north]))
        # Two tilts make one tilt and a twist about the axis.
        stiffness[layer] = rotate(stiffness[layer], tilt_rotation(*tilts[layer]).T @ rotation)
    columns: dict[str, Any] = {"top": tops, "tilt": tilts[:, 0], "tilt_azimuth": tilts[:, 1]}
    is_graded = np.any([layers.has_gradient(name) for name in STIFFNESSES], axis=0)
    for name, (top, bottom) in zip(
        STIFFNESSES, stiffness[(..., *np.triu_indices(6))].T, strict=True
    ):
        columns[name] = np.where(layers._by_stiffness, top, np.nan)
        columns[f"{name}_bottom"] = np.where(is_graded, bottom, np.nan)
    return _TurnedFractures(dip.axes.T, **(layers._columns | columns))


class _TurnedFractures(LayeredModel):
    """No strike and dip can describe a turned set that slips more in one direction."""

    _rotation: Floats

    def __init__(self, _rotation: Floats, **columns: Any) -> None:
        self.__dict__.update(_rotation=_rotation)
        super().__init__(**columns)

    def replace(self, **changes: Any) -> "_TurnedFractures":
        return _TurnedFractures(self._rotation, **(self._columns | changes))

    def compliance_ends(self) -> Floats:
        return rotate_compliance(super().compliance_ends(), self._rotation)
