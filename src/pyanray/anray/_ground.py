"""The model that a deck runs in, seen in ANRAY's units and with ANRAY's bounds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Bools, Floats
from pyanray.anray._conventions import G_PER_CM3, KM, default_density
from pyanray.anray._deck_model import DeckModel
from pyanray.models import LayeredModel, Model3D
from pyanray.rays import sample_medium

NEAR = 1e-10
"""In km: a point so near an interface or a side is on it."""


@dataclass(frozen=True, eq=False)
class Ground:
    model: Model3D
    """In SI units. It may have one more layer than the deck, beneath the last interface."""
    n_layers: int
    box: Floats
    """The least and the greatest x and y."""

    @classmethod
    def of_deck(cls, model: DeckModel) -> Self:
        return cls(model.to_model(), len(model.layers), model.box)

    @classmethod
    def of_model(cls, model: LayeredModel) -> Self:
        """Its first top becomes a free surface. It has no sides and no bottom."""
        solid = (model if isinstance(model, Model3D) else Model3D(model)).replace(free_surface=True)
        ground = cls(solid, len(model), np.array([[-np.inf] * 2, [np.inf] * 2]))
        if not (is_blank := np.isnan(model.density)).any():
            return ground
        layers = np.arange(1, len(model) + 1)
        depths = ground.depths(0.0, 0.0)
        faces = {"density": depths, "density_bottom": np.append(depths[1:], depths[-1])}
        columns = {}
        for (name, z), given in zip(faces.items(), model.ends("density")[..., 0].T, strict=True):
            moduli, _ = ground.medium(np.column_stack([0 * z, 0 * z, z]), layers)
            columns[name] = np.where(is_blank, G_PER_CM3 * default_density(moduli[:, 0, 0]), given)
        return cls(solid.replace(**columns), ground.n_layers, ground.box)

    @property
    def has_bottom(self) -> bool:
        return len(self.model) > self.n_layers

    def depths(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Of each interface, along the first axis."""
        east, north = np.broadcast_arrays(np.multiply(KM, x), np.multiply(KM, y))
        return np.moveaxis(self.model.tops_at(east, north), -1, 0) / KM

    def within_sides(self, points: Floats) -> Bools:
        xy = points[..., :2]
        return np.asarray(((xy >= self.box[0] - NEAR) & (xy <= self.box[1] + NEAR)).all(axis=-1))

    def holds(self, points: Floats) -> Bools:
        x, y, z = np.moveaxis(points, -1, 0)
        depths = self.depths(x, y)
        bottom = depths[-1] if self.has_bottom else np.inf
        return np.asarray(
            self.within_sides(points) & (z >= depths[0] - NEAR) & (z <= bottom + NEAR)
        )

    def layer_at(self, point: Floats) -> int:
        """A point on an inner interface belongs to the layer below."""
        return min(int((self.depths(*point[:2]) <= point[2] + NEAR).sum()), self.n_layers)

    def medium(self, points: Floats, layers: ArrayLike) -> tuple[Floats, Floats]:
        """The elastic parameters A and the density."""
        moduli, density = sample_medium(self.model, KM * np.atleast_2d(points), layers)
        return moduli / KM**2, density / G_PER_CM3
