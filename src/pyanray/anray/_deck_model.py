"""The model of a deck, as far as its records are known: plane interfaces and uniform layers."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.anray._conventions import G_PER_CM3, KM, default_density
from pyanray.anray._fields import check_numbers, freeze
from pyanray.anray._records import record_error
from pyanray.elastic import STIFFNESSES, THOMSEN_PARAMETERS, from_triangle
from pyanray.errors import InputError, ModelError
from pyanray.models import LayeredModel, Model3D, Surface
from pyanray.rays import is_isotropic, sample_medium

USE_MODEL = "give the model in one of pyanray's files, with --model"

_SPEEDS = (0.03, 20.0)  # km/s, of P; outside these the deck is in some other unit


@dataclass(frozen=True)
class Interface:
    """Depths at the nodes `x` and `y`. `z` is kept flat, with y varying fastest."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    z: tuple[float, ...]
    plot_range: tuple[float, ...] = (0.0, 1.0)

    def __post_init__(self) -> None:
        for record, name in (("M2b", "x"), ("M2c", "y")):
            freeze(self, record, **{name: None})
            nodes = getattr(self, name)
            if len(nodes) < 2 or not (np.diff(nodes) > 1e-9).all():
                raise record_error(record, "the nodes must be two or more increasing coordinates")
        freeze(self, "M2d", z=len(self.x) * len(self.y))
        freeze(self, "M3", plot_range=2)

        depths, rounding = self._depths, 1e-9 * (1 + np.abs(self.z).max())
        if np.abs(depths - np.reshape(self.z, depths.shape, order="F")).max() > rounding:
            cause = "it is not known whether x or y varies fastest, and here that matters"
            raise record_error("M2d", f"{cause}; {USE_MODEL}")
        u, v = (np.subtract(nodes, nodes[0]) / np.ptp(nodes) for nodes in (self.x, self.y))
        rise = depths - depths[0, 0]
        if np.abs(np.add.outer(u * rise[-1, 0], v * rise[0, -1]) - rise).max() > rounding:
            cause = "the interface is curved, and the end conditions of its spline are not known"
            raise record_error("M2d", f"{cause}; {USE_MODEL}")

    @property
    def _depths(self) -> Floats:
        return np.reshape(self.z, (len(self.x), len(self.y)))

    def to_surface(self) -> Surface:
        """In metres."""
        return Surface(np.multiply(KM, self.x), np.multiply(KM, self.y), KM * self._depths)


@dataclass(frozen=True)
class Layer:
    """`a` is stiffness over density, in km2/s2: (Vp^2, Vs^2), or the 21 of A11 A12 ... A66.

    With no density, it is 1.7 + 0.2 sqrt(A11).
    """

    a: tuple[float, ...]
    density: float | None = None

    def __post_init__(self) -> None:
        freeze(self, "M6d", a=None)
        if len(self.a) not in (2, 21):
            raise record_error("M6d", f"a layer has 2 values or 21, not {len(self.a)}")
        if not _SPEEDS[0] ** 2 <= self.a[0] <= _SPEEDS[1] ** 2:
            cause = f"{self.a[0]:g} is no squared speed of a P wave in km2/s2"
            raise record_error("M6d", f"{cause}; a deck is in km and s")
        if self.is_isotropic and not 0 <= self.a[1] < 0.75 * self.a[0]:
            cause = f"Vs^2 = {self.a[1]:g} must be from 0 to 3/4 of Vp^2 = {self.a[0]:g}"
            raise record_error("M6d", cause)
        if not self.is_isotropic and np.linalg.eigvalsh(from_triangle(self.a)).min() <= 0:
            cause = "they are not positive definite; their order is A11 A12 ... A16 A22 ... A66"
            raise record_error("M6d", cause)
        if self.density is not None:
            check_numbers("M5", density=self.density)
            if not 0.02 <= self.density <= 25:
                raise record_error("M5", f"{self.density:g} is no density in g/cm3")

    @property
    def is_isotropic(self) -> bool:
        return len(self.a) == 2

    def columns(self) -> dict[str, float]:
        """Its row of a model table, in SI units."""
        density = G_PER_CM3 * (self.density or float(default_density(self.a[0])))
        if self.is_isotropic:
            values = {"vp0": KM * self.a[0] ** 0.5, "vs0": KM * self.a[1] ** 0.5}
        else:
            values = dict(zip(STIFFNESSES, np.multiply(density * KM**2, self.a), strict=True))
        return values | {"density": density}


@dataclass(frozen=True)
class DeckModel:
    """Layer k lies between interfaces k and k + 1. `controls` are the other items of record M1."""

    interfaces: tuple[Interface, ...]
    layers: tuple[Layer, ...]
    controls: tuple[int, ...] = (2, 10, 10)

    def __post_init__(self) -> None:
        for name in ("interfaces", "layers", "controls"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if not self.layers or len(self.interfaces) != len(self.layers) + 1:
            raise record_error(
                "M1", "a model has a layer or more, and one interface more than that"
            )
        if len({layer.density is None for layer in self.layers}) > 1:
            raise record_error("M5", "give a density for every layer, or for none")
        try:
            self.to_model()
        except ModelError as error:
            is_order = "cross" in error.cause or "previous top" in error.cause
            raise record_error("M2d" if is_order else "M6d", error.cause) from None

    @property
    def box(self) -> Floats:
        """The least and the greatest x and y of any node, with shape (2, 2)."""
        corners = [[(face.x[i], face.y[i]) for face in self.interfaces] for i in (0, -1)]
        return np.array([np.min(corners[0], axis=0), np.max(corners[1], axis=0)])

    def to_model(self) -> Model3D:
        """In SI units. The last layer goes on beneath the last interface, as a half-space."""
        rows = [layer.columns() for layer in (*self.layers, self.layers[-1])]
        names = {name for row in rows for name in row}
        columns = {name: [row.get(name, np.nan) for row in rows] for name in names}
        surfaces = [interface.to_surface() for interface in self.interfaces]
        tops = [float(surface.depth(*(KM * self.box.mean(axis=0)))) for surface in surfaces]
        layers = LayeredModel(tops, **columns)
        return Model3D(layers, dict(enumerate(surfaces, start=1)), free_surface=True)

    @classmethod
    def from_model(cls, model: LayeredModel, x: ArrayLike, y: ArrayLike, bottom: float) -> Self:
        """A model of uniform layers, within the limits `x` and `y` and above `bottom`, in km."""
        ends = model.ends(*THOMSEN_PARAMETERS, "density")
        solid = model if isinstance(model, Model3D) else Model3D(model)
        if solid.grids or not np.array_equal(ends[:, 0], ends[:, 1], equal_nan=True):
            raise InputError("the records of a layer with a gradient or a grid are not known")
        nodes = np.meshgrid(np.multiply(KM, x), np.multiply(KM, y), indexing="ij")
        interfaces = []
        faces = [*np.moveaxis(model.tops_at(*nodes), -1, 0), np.full(nodes[0].shape, KM * bottom)]
        for number, face in enumerate(faces, start=1):
            surface = solid.interfaces.get(number)
            if surface is not None and surface._plane is None:
                raise InputError(f"interface {number} is curved, and its spline is not known")
            depths = face / KM
            span = (depths.min() - 0.1, depths.max() + 0.1)
            interfaces.append(
                Interface(tuple(np.ravel(x)), tuple(np.ravel(y)), tuple(depths.flat), span)
            )

        moduli, _ = sample_medium(model, np.zeros((len(model), 3)), np.arange(len(model)) + 1)
        layers = []
        for a, density in zip(moduli / KM**2, (model.density / G_PER_CM3).tolist(), strict=True):
            values = a[[0, 3], [0, 3]] if is_isotropic(a) else a[np.triu_indices(6)]
            layers.append(Layer(tuple(values), None if np.isnan(density) else density))
        return cls(tuple(interfaces), tuple(layers))
