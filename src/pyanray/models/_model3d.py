"""Layers with dipping or curved interfaces, and with media that vary in three dimensions."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Bools, Floats
from pyanray.errors import ModelError, layer_error
from pyanray.models._dip import Dip
from pyanray.models._layered import LayeredModel
from pyanray.models._parallel import common_dip, laid_flat
from pyanray.models._splines import Grid, Surface


class Model3D(LayeredModel):
    """A layered model in which some tops are surfaces and some media are grids.

    A gradient runs along the vertical between a layer's own two interfaces. The rock keeps the
    map's axes, however they dip. If they are all parallel planes, with no grid and no free
    surface, the layered engine traces the model.

    Parameters
    ----------
    layers : LayeredModel
        The flat model. The values that surfaces and grids replace still guide the coarse search for
        events and label the plots, so keep them typical. With either, it can have no `dip`.
    interfaces : mapping of int to Surface, optional
        The top of each of those layers, which count from 1.
    grids : mapping of int to Grid, optional
        The medium of each of those layers.
    free_surface : bool, optional
        Whether the model ends at its first top, where rays may reflect.

    Examples
    --------
    >>> flat = LayeredModel([0, 500], [3000, 4000], [1500, 2200])
    >>> Model3D(flat, interfaces={2: Surface.dipping((0, 0, 500), 10, 90)}).is_flat_vti
    False
    """

    _interfaces: dict[int, Surface]
    _grids: dict[int, Grid]
    free_surface: bool

    def __init__(
        self,
        layers: LayeredModel,
        interfaces: Mapping[int, Surface] | None = None,
        grids: Mapping[int, Grid] | None = None,
        free_surface: bool = False,
    ) -> None:
        if not isinstance(layers, LayeredModel):
            raise ModelError("a 3-D model is built on a LayeredModel")
        if not all(isinstance(given or {}, Mapping) for given in (interfaces, grids)):
            raise ModelError("give interfaces and grids by layer, such as {2: surface}")
        if layers.dip and (interfaces or grids):
            raise ModelError(
                "beds with a dip cannot have interfaces or grids of their own too; leave the dip "
                "out, and give each layer a Surface.dipping and a tilt"
            )
        super().__init__(**layers._columns)
        parts = {"_interfaces": dict(interfaces or {}), "_grids": dict(grids or {})}
        self.__dict__.update(parts, free_surface=bool(free_surface))
        for given, kind in ((self._interfaces, Surface), (self._grids, Grid)):
            for layer, part in given.items():
                if layer not in range(1, len(self) + 1) or not isinstance(part, kind):
                    raise ModelError(
                        f"give each {kind.__name__} for a layer from 1 to {len(self)}, "
                        f"not {type(part).__name__} for {layer!r}"
                    )
        for layer in (layer for layer in self._grids if self.is_fractured[layer - 1]):
            cause = "a grid takes its fractures in its stiffness, from elastic.add_fractures"
            raise layer_error(layer, cause, self.name[layer - 1])
        self._refuse_crossings()

    @property
    def interfaces(self) -> Mapping[int, Surface]:
        return MappingProxyType(self._interfaces)

    @property
    def grids(self) -> Mapping[int, Grid]:
        return MappingProxyType(self._grids)

    @property
    def layers(self) -> LayeredModel:
        """The flat model that this one is built on."""
        return LayeredModel(**self._columns)

    @property
    def is_flat_vti(self) -> bool:
        return False

    @property
    def is_flat_monoclinic(self) -> bool:
        return False

    @property
    def _has_parallel_beds(self) -> bool:
        return self._common_dip is not None

    @property
    def _has_grid(self) -> Bools:
        return np.isin(np.arange(1, len(self) + 1), list(self._grids))

    @cached_property
    def _common_dip(self) -> Dip | None:
        """That of its beds, if the layered engine can trace them."""
        if self._grids or self.free_surface:
            return None
        return common_dip(self, self._interfaces) if self._interfaces else self._dip

    @property
    def _beds(self) -> Dip:
        return self._common_dip or self._dip

    @property
    def _in_beds(self) -> LayeredModel:
        return self._without_dip if self.dip or self._common_dip else self

    @cached_property
    def _without_dip(self) -> LayeredModel:
        if (dip := self._common_dip) is None:
            return self.replace(dip=0)
        if not self._interfaces:
            return self.layers._in_beds
        return laid_flat(self.layers, self.tops_at(dip.x, dip.y), dip)

    def tops_at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        tops = super().tops_at(x, y)
        for layer, surface in self._interfaces.items():
            tops[..., layer - 1] = surface.depth(x, y)
        return tops

    def replace(self, **changes: Any) -> Self:
        parts = {
            key: changes.pop(key, getattr(self, key))
            for key in ("interfaces", "grids", "free_surface")
        }
        return type(self)(self.layers.replace(**changes), **parts)

    def _with_tops(self, tops: Floats) -> Self:
        """With each surface moved down as far as its layer's top is."""
        shift = tops - self.top
        moved = {k: Surface(s.x, s.y, s.z + shift[k - 1]) for k, s in self._interfaces.items()}
        return self.replace(top=tops, interfaces=moved)

    def arrays(self) -> dict[str, Any]:
        """Everything that it has beyond its layers, by name."""
        arrays: dict[str, Any] = {"free_surface": np.array(self.free_surface)}
        for layer, surface in self._interfaces.items():
            arrays |= {f"interface/{layer}/{key}": getattr(surface, key) for key in "xyz"}
        for layer, grid in self._grids.items():
            keys = (*"xyz", "stiffness", "density")
            arrays |= {f"grid/{layer}/{key}": getattr(grid, key) for key in keys}
        return arrays

    def __eq__(self, other: object) -> bool:
        if not (isinstance(other, Model3D) and self.layers == other.layers):
            return False
        mine, theirs = self.arrays(), other.arrays()
        return mine.keys() == theirs.keys() and all(
            np.array_equal(mine[k], theirs[k]) for k in mine
        )

    def __repr__(self) -> str:
        parts = f"surfaces on {sorted(self._interfaces)} and grids in {sorted(self._grids)}"
        return f"Model3D with {parts}\n{self.to_frame().to_string()}"

    def _refuse_crossings(self) -> None:
        """Within their nodes. Beyond them, a ray that meets a crossing is lost."""
        for layer in range(1, len(self)):
            pair = [self._interfaces.get(layer), self._interfaces.get(layer + 1)]
            if not any(pair):
                continue
            axes = []
            for name in "xy":
                nodes = np.unique(np.concatenate([getattr(s, name) for s in pair if s]))
                axes.append(np.union1d(nodes, (nodes[1:] + nodes[:-1]) / 2))
            x, y = np.meshgrid(*axes)
            top, bottom = (
                s.depth(x, y) if s else np.full(x.shape, self.top[layer - 1 + i])
                for i, s in enumerate(pair)
            )
            if (bottom <= top).any():
                worst = (bottom - top).argmin()
                place = f"x = {x.flat[worst]:g}, y = {y.flat[worst]:g}"
                raise layer_error(layer, f"its interfaces cross near {place}", self.name[layer - 1])
