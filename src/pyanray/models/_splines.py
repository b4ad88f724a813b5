"""Curved interfaces and grids of stiffness: natural cubic splines through values on nodes."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyanray._memory import check_memory
from pyanray._types import Floats
from pyanray.elastic import from_triangle
from pyanray.errors import ModelError
from pyanray.models._stiffness import find_bad_stiffness

_BYTES_A_NODE = 2000  # of a grid, while its spline is made and checked


def _nodes(name: str, values: ArrayLike) -> Floats:
    nodes = np.array(values, dtype=float)
    if nodes.ndim != 1 or len(nodes) < 2 or not (np.diff(nodes) > 0).all() or np.isinf(nodes).any():
        raise ModelError(f"{name} must be two or more increasing coordinates")
    nodes.flags.writeable = False
    return nodes


def _on_nodes(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        return np.broadcast_to(np.array(values, dtype=float), shape)
    except ValueError:
        raise ModelError(f"{name} must have shape {shape}, not {np.shape(values)}") from None


def spline_through(axes: Sequence[Floats], values: Floats) -> tuple[list[Floats], Floats]:
    """The knots of each axis, and the B-spline coefficients."""
    from scipy.interpolate import make_interp_spline  # slow to import, and flat models need none

    knots = []
    for axis, nodes in enumerate(axes):
        spline = make_interp_spline(nodes, np.moveaxis(values, axis, 0), k=3, bc_type="natural")
        knots.append(spline.t)
        values = np.moveaxis(spline.c, 0, axis)
    return knots, values


class Surface:
    """An interface through the depths `z[ix, iy]` at the nodes `x` and `y`, in metres.

    It is a natural bicubic spline, and goes on straight beyond its nodes.

    Parameters
    ----------
    x, y : array_like
        The nodes along each axis, in metres.
    z : array_like, shape (nx, ny)
        The depth at each node, in metres.

    Examples
    --------
    >>> Surface([0, 100], [0, 100], [[500, 500], [520, 520]]).depth(250, 40)
    array(550.)
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> None:
        self.x, self.y = _nodes("x", x), _nodes("y", y)
        self.z = _on_nodes("z", z, (len(self.x), len(self.y)))
        if not np.isfinite(self.z).all():
            raise ModelError("every depth of a surface must be a finite number")

    @classmethod
    def dipping(cls, point: ArrayLike, dip: float, dip_azimuth: float) -> Self:
        """The plane through a point that goes down toward an azimuth. Angles are in degrees.

        Parameters
        ----------
        point : array_like, shape (3,)
            Its x, y and z in metres.
        dip : float
            From the horizontal, from 0 up to 90.
        dip_azimuth : float
            Clockwise from north.

        Returns
        -------
        Surface
            The plane.
        """
        if not 0 <= dip < 90:
            raise ModelError(f"dip must be from 0 up to 90 degrees, not {dip:g}")
        x, y, z = _on_nodes("point", point, (3,))
        steps, azimuth = np.array([-1.0, 1.0]), np.radians(dip_azimuth)
        rise = np.add.outer(steps * np.sin(azimuth), steps * np.cos(azimuth))
        return cls(x + steps, y + steps, z + np.tan(np.radians(dip)) * rise)

    @cached_property
    def _spline(self) -> tuple[list[Floats], Floats]:
        return spline_through((self.x, self.y), self.z)

    @cached_property
    def _plane(self) -> Floats | None:
        """Depth at x = y = 0 and its two slopes, if the surface is a plane."""
        east = (self.z[-1, 0] - self.z[0, 0]) / np.ptp(self.x)
        north = (self.z[0, -1] - self.z[0, 0]) / np.ptp(self.y)
        plane = self.z[0, 0] + np.add.outer(
            east * (self.x - self.x[0]), north * (self.y - self.y[0])
        )
        if np.abs(self.z - plane).max() > 1e-14 * np.abs(self.z).max():
            return None
        return np.array([self.z[0, 0] - east * self.x[0] - north * self.y[0], east, north])

    def depth(self, x: ArrayLike, y: ArrayLike) -> Floats:
        from scipy.interpolate import BSpline

        knots, coefficients = self._spline
        weights = []
        for t, where in zip(knots, np.broadcast_arrays(x, y), strict=True):
            basis, inside = BSpline(t, np.eye(len(t) - 4), 3), np.clip(where, t[0], t[-1])
            weights.append(basis(inside) + np.asarray(where - inside)[..., None] * basis(inside, 1))
        return np.asarray(np.einsum("...i,ij,...j->...", weights[0], coefficients, weights[1]))


class Grid:
    """A medium through `stiffness[ix, iy, iz, 6, 6]` (Pa) and `density` at the nodes x, y and z.

    Stiffness over density is a natural cubic spline. Beyond the nodes it keeps its edge values.

    Parameters
    ----------
    x, y, z : array_like
        The nodes along each axis, in metres.
    stiffness : array_like, shape (nx, ny, nz, 6, 6)
        The Voigt matrix at each node, in Pa.
    density : array_like, shape (nx, ny, nz)
        In kg/m3, or one value for all nodes.
    """

    def __init__(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, stiffness: ArrayLike, density: ArrayLike
    ) -> None:
        self.x, self.y, self.z = _nodes("x", x), _nodes("y", y), _nodes("z", z)
        shape = (len(self.x), len(self.y), len(self.z))
        what = "a grid of {:,} by {:,} by {:,} nodes".format(*shape)
        check_memory(what, _BYTES_A_NODE * math.prod(shape), "take fewer")
        self.stiffness = _on_nodes("stiffness", stiffness, (*shape, 6, 6))
        self.density = _on_nodes("density", density, shape)
        if not (self.density > 0).all():
            raise ModelError("in a grid, every density must be positive")
        if cause := find_bad_stiffness(self.stiffness / self.density[..., None, None]):
            raise ModelError(f"in a grid, {cause}")
        if not self._is_stable_between_nodes():
            raise ModelError(
                "in a grid, the spline overshoots into an unstable medium between nodes; "
                "smooth the values, or make a sharp contrast an interface"
            )

    def _is_stable_between_nodes(self) -> bool:
        from scipy.interpolate import BSpline

        def is_stable(values: Floats) -> bool:
            least = np.linalg.eigvalsh(from_triangle(values[..., :21])).min()
            return bool(min(least, values[..., 21].min()) > 0)

        knots, values = self._spline
        if is_stable(values):  # a B-spline is a weighted mean of its coefficients
            return True
        for axis, t in enumerate(knots):
            thirds = np.interp(np.arange(3 * len(t) - 20) / 3, np.arange(len(t) - 6), t[3:-3])
            values = BSpline(t, values, 3, axis=axis)(thirds)
        return is_stable(values)

    @cached_property
    def _spline(self) -> tuple[list[Floats], Floats]:
        """Of the 21 moduli and the density."""
        density = self.density[..., None]
        moduli = self.stiffness[(..., *np.triu_indices(6))] / density
        return spline_through((self.x, self.y, self.z), np.concatenate([moduli, density], axis=-1))
