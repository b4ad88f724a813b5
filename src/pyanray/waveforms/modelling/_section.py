"""The rock in a vertical plane, on a square grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from pyanray._memory import check_memory
from pyanray._types import Floats
from pyanray.errors import Finding, InputError, ModelError
from pyanray.models import LayeredModel
from pyanray.survey import as_numbers, check_positive
from pyanray.waveforms.modelling._fractures import DiscreteFracture, as_point
from pyanray.waveforms.modelling._slicing import PROPERTIES, section_axes, slice_model

_MOST_NODES = 250_000_000  # the kernel counts seven planes in 32 bits


@dataclass(frozen=True, eq=False)
class Section:
    """The rock in a vertical plane, on a square grid.

    x runs along it and z down. Its arrays are indexed [z, x], in SI units, and broadcast.

    A node stands for the cell around it. c55 = 0 is a fluid.

    >>> Section.isotropic(2.0, np.full((51, 101), 3000.0), 1731, 2100).extent
    (0.0, 200.0, 0.0, 100.0)
    """

    spacing: float
    density: Floats = field(repr=False)
    c11: Floats = field(repr=False)
    c13: Floats = field(repr=False)
    c33: Floats = field(repr=False)
    c55: Floats = field(repr=False)
    c15: Floats = field(default_factory=lambda: np.zeros(()), repr=False)
    c35: Floats = field(default_factory=lambda: np.zeros(()), repr=False)
    origin: tuple[float, float] = (0.0, 0.0)
    """The x and z of the first node."""
    fractures: Sequence[DiscreteFracture] = ()
    free_surface: bool = False
    """On the first row. Every other edge absorbs, outside the section."""
    azimuth: float = 90.0
    """On the map, in which x runs."""
    through: tuple[float, float] = (0.0, 0.0)
    """On the map, where x = 0."""
    warnings: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        check_positive("spacing", self.spacing)
        section_axes(self.azimuth)
        if not isinstance(self.fractures, Iterable):
            raise InputError(f"fractures must be a list, not {self.fractures!r}")
        given = [as_numbers(key, getattr(self, key), "numbers") for key in PROPERTIES]
        try:
            shape = np.broadcast_shapes(*(each.shape for each in given))
        except ValueError:
            shapes = ", ".join(str(each.shape) for each in given if each.ndim)
            raise InputError(f"a section's arrays must have one shape, not {shapes}") from None
        if len(shape) != 2 or min(shape) < 2:
            raise InputError(f"a section's arrays need shape (z, x), at least (2, 2), not {shape}")
        _check_size(shape[0], shape[1], 0)
        arrays = (np.broadcast_to(each, shape) for each in given)
        vars(self).update(zip(PROPERTIES, arrays, strict=True), fractures=tuple(self.fractures))
        vars(self).update({key: as_point(key, getattr(self, key)) for key in ("origin", "through")})
        self._check_rock()
        for number, each in enumerate(self.fractures, 1):
            if not isinstance(each, DiscreteFracture):
                raise InputError(f"fractures must each be a DiscreteFracture, not {each!r}")
            self.inside(f"an end of fracture {number}", [each.start, each.end])

    @classmethod
    def isotropic(
        cls, spacing: float, vp: ArrayLike, vs: ArrayLike, density: ArrayLike, **more: Any
    ) -> Self:
        rho = as_numbers("density", density, "numbers")
        speeds = as_numbers("vp", vp, "numbers"), as_numbers("vs", vs, "numbers")
        if any((each < 0).any() for each in speeds):  # such as a log's mark for a missing value
            raise ModelError("vp and vs cannot be negative")
        try:
            p_modulus, shear = (rho * each**2 for each in speeds)
            lame = p_modulus - 2 * shear
        except ValueError:
            raise InputError("vp, vs and density must be numbers, in arrays of one shape") from None
        return cls(spacing, rho, p_modulus, lame, p_modulus, shear, **more)

    @classmethod
    def of_model(
        cls,
        model: LayeredModel,
        x: tuple[float, float],
        z: tuple[float, float],
        spacing: float,
        azimuth: float = 90.0,
        through: tuple[float, float] = (0.0, 0.0),
        **more: Any,
    ) -> Self:
        """From the first x and z to at least the second. Each cell is Backus-averaged in depth."""
        check_positive("spacing", spacing)
        (left, right), (top, bottom) = as_point("x", x), as_point("z", z)
        if left >= right or top >= bottom:
            spans = f"{left:g} to {right:g} and {top:g} to {bottom:g}"
            raise InputError(f"x and z must each run from less to more, not {spans}")
        nz, nx = (int(np.ceil(span / spacing - 1e-9)) + 1 for span in (bottom - top, right - left))
        _check_size(
            nz, nx, 0 if type(model) is LayeredModel and not model.dip else 8 * len(PROPERTIES)
        )
        nodes = left + spacing * np.arange(nx), top + spacing * np.arange(nz)
        arrays, warnings = slice_model(model, *nodes, azimuth, as_point("through", through))
        rock: dict[str, Any] = {
            key: np.broadcast_to(each, (nz, nx))
            for key, each in zip(PROPERTIES, arrays, strict=True)
        }
        return cls(
            spacing,
            **rock,
            origin=(left, top),
            azimuth=azimuth,
            through=through,
            warnings=warnings,
            **more,
        )

    def replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def smoothed(self, length: float) -> Self:
        """Without its fractures, and under a Gaussian whose sigma is that many metres."""
        check_positive("length", length)
        rock = self.compact()
        sigma = [min(length / self.spacing, 4 * size) * (size > 1) for size in rock["c11"].shape]
        smooth = {
            key: np.broadcast_to(ndimage.gaussian_filter(each, sigma, mode="nearest"), self.shape)
            for key, each in rock.items()
        }
        return self.replace(**smooth, fractures=())

    @property
    def shape(self) -> tuple[int, ...]:
        return self.density.shape

    @property
    def x(self) -> Floats:
        return self.origin[0] + self.spacing * np.arange(self.shape[1], dtype=float)

    @property
    def z(self) -> Floats:
        return self.origin[1] + self.spacing * np.arange(self.shape[0], dtype=float)

    @property
    def extent(self) -> tuple[float, ...]:
        """The least and greatest x, and then z."""
        return tuple(float(axis[end]) for axis in (self.x, self.z) for end in (0, -1))

    @property
    def axes(self) -> Floats:
        """Its x, its normal and its z, as rows of east, north and down."""
        return section_axes(self.azimuth)

    def project(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """From points of east, north and depth: their (x, z), and how far each is off the plane."""
        places = as_numbers("points", points, "east, north and depth")
        if places.shape[-1:] != (3,):
            raise InputError(f"points need east, north and depth, not shape {places.shape}")
        local = (places - [*self.through, 0]) @ self.axes.T
        return local[..., ::2], np.abs(local[..., 1])

    def inside(self, what: str, points: ArrayLike) -> Floats:
        """The points as an array of shape (n, 2), or an error for one that is outside."""
        array = np.atleast_2d(as_numbers(what, points, "x and z"))
        if array.ndim != 2 or array.shape[1] != 2:
            raise InputError(f"{what} needs x and z, not an array of shape {array.shape}")
        (low, high), margin = np.reshape(self.extent, (2, 2)).T, 1e-6 * self.spacing
        for point in array[~((array >= low - margin) & (array <= high + margin)).all(axis=1)]:
            limits = "x = {:g} to {:g} and z = {:g} to {:g}".format(*self.extent)
            raise InputError(
                f"{what} at ({point[0]:g}, {point[1]:g}) is outside the section, {limits}"
            )
        return array

    def compact(self) -> dict[str, Floats]:
        """Its arrays by name, with one column if none of them varies with x."""
        arrays = {key: getattr(self, key) for key in PROPERTIES}
        is_flat = all(each.strides[1] == 0 for each in arrays.values())
        return {key: each[:, :1] for key, each in arrays.items()} if is_flat else arrays

    def _check_rock(self) -> None:
        density, c11, c13, c33, c55, c15, c35 = (rock := self.compact()).values()

        def refuse(is_fine: Any, cause: str) -> None:
            if not is_fine.all():
                row, column = np.unravel_index(np.argmin(is_fine), is_fine.shape)
                raise ModelError(f"at x = {self.x[column]:g} and z = {self.z[row]:g}, {cause}")

        for key, values in rock.items():
            refuse(np.abs(values) < 1e15, f"{key} is not a usable number")
        refuse(density > 0, "the density is not positive")
        refuse(
            (c11 > 0) & (c33 > 0) & (c55 >= 0), "c11 and c33 must be positive, and c55 not negative"
        )
        # What the shear leaves of the normal stiffnesses, times c55.
        shear = np.where((c15 == 0) & (c35 == 0), 1, c55)
        xx, zz, both = c11 * shear - c15**2, c33 * shear - c35**2, c13 * shear - c15 * c35
        refuse(
            (xx > 0) & (both**2 <= (1 + 1e-6) * xx * zz), "the stiffness is not positive definite"
        )


def _check_size(nz: int, nx: int, bytes_a_node: int) -> None:
    what, remedy = f"a grid of {nx:,} by {nz:,} nodes", "take a wider spacing or a smaller section"
    # Whatever else, a simulation holds five fields.
    check_memory(what, float(nx) * nz * (20 + bytes_a_node), remedy)
    if nx * nz > _MOST_NODES:
        raise InputError(f"{what} is over the limit of {_MOST_NODES:,}; {remedy}")
