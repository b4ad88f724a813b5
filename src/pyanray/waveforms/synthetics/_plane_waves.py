"""Plane waves that go down through flat VTI layers, at any real horizontal slowness p."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from pyanray._types import Floats
from pyanray.elastic import THOMSEN_PARAMETERS, Thomsen
from pyanray.models import LayeredModel

Complexes: TypeAlias = NDArray[np.complex128]

_NODES, _WEIGHTS = leggauss(12)


class Plane(NamedTuple):
    """Vectors are along p, across it and down. They need not be of unit length."""

    q: Complexes
    g: Complexes
    traction: Complexes
    """On a horizontal face, over i omega."""

    @property
    def flux(self) -> Complexes:
        """For a unit g, density times the ray's vertical velocity."""
        return np.asarray((self.g * self.traction).sum(axis=1))


def vertical_slowness(medium: Thomsen, wave: str, p: Floats) -> Complexes:
    """Of the wave that goes down, or that dies away downward."""
    _, _, a33, a55, a66 = medium.moduli
    if wave == "SH":
        return np.asarray(np.sqrt((1 - a66 * p * p) / a55 + 0j))
    middle, discriminant = (each(p * p * a55) for each in _quadratic(medium))
    root = np.sqrt(discriminant + 0j)
    q = np.sqrt((middle + (root if wave == "SV" else -root)) / (2 * a33))
    return np.asarray(np.where(q.imag < 0, -q, q))


def _quadratic(medium: Thomsen) -> tuple[Polynomial, Polynomial]:
    """2 a33 q^2 = middle +- sqrt(discriminant), each a polynomial in a55 p^2."""
    a11, a13, a33, a55, _ = np.array(medium.moduli) / medium.vs0**2
    middle = Polynomial([a33 + a55, (a13 + a55) ** 2 - a11 * a33 - a55**2])
    return middle, middle * middle - 4 * a33 * Polynomial([1, -a11]) * Polynomial([1, -a55])


def horizontal_slowness(medium: Thomsen, wave: str) -> float:
    moduli = medium.moduli
    slow, fast = sorted([moduli.a55, moduli.a11])
    return float({"P": fast, "SV": slow, "SH": moduli.a66}[wave] ** -0.5)


def meeting_slownesses(medium: Thomsen) -> list[float]:
    """Where evanescent P and SV have the same q, so that neither is finite without the other."""
    discriminant = _quadratic(medium)[1]
    roots = map(complex, discriminant.trim(1e-10 * np.abs(discriminant.coef).max()).roots())
    return [float(np.sqrt(x.real)) / medium.vs0 for x in roots if x.imag == 0 and x.real > 0]


def plane(medium: Thomsen, wave: str, p: Floats) -> Plane:
    a11, a13, a33, a55, _ = medium.moduli
    q = vertical_slowness(medium, wave, p)
    zero = np.zeros_like(q)
    if wave == "SH":
        g = np.column_stack([zero, zero + 1, zero])
        return Plane(q, g, medium.density * a55 * q[:, None] * g)
    xx, zz, xz = a11 * p * p + a55 * q * q - 1, a55 * p * p + a33 * q * q - 1, (a13 + a55) * p * q
    # Each row of the Christoffel matrix gives a null vector. Their sum never vanishes.
    gx, gz = (xz - zz, xz - xx) if wave == "P" else (xz + zz, -xz - xx)
    stress = [a55 * (q * gx + p * gz), zero, a13 * p * gx + a33 * q * gz]
    return Plane(q, np.column_stack([gx, zero, gz]), medium.density * np.column_stack(stress))


def transmission(before: Thomsen, after: Thomsen, wave: str, p: Floats) -> Complexes:
    """Into the same wave across a welded interface, for the polarisations of `plane`."""
    waves, axes = (["SH"], [1]) if wave == "SH" else ([wave, "P" if wave == "SV" else "SV"], [0, 2])
    mirror = np.array([1, 1, -1])[axes]

    def states(medium: Thomsen) -> Complexes:
        planes = [plane(medium, each, p) for each in waves]
        scale = before.density * before.vs0
        columns = [np.hstack([w.g[:, axes], w.traction[:, axes] / scale]) for w in planes]
        return np.stack(columns, axis=-1)

    incident = states(before)
    reflected = incident * np.append(mirror, -mirror)[:, None]
    system = np.concatenate([states(after), -reflected], axis=-1)
    return np.asarray(np.linalg.solve(system, incident[..., :1])[:, 0, 0])


@dataclass(frozen=True)
class Leg:
    """The part of one layer that lies between the source and a receiver."""

    layer: int
    thickness: float
    first: Thomsen
    last: Thomsen
    inside: tuple[Thomsen, ...]
    """At the nodes of the quadrature, if it has a gradient."""

    @classmethod
    def between(cls, model: LayeredModel, start: float, end: float) -> list[Self]:
        """From the depth of the source to that of the receiver."""
        low, high = sorted([start, end])
        depths = [low, *model.top[(model.top > low) & (model.top < high)], high]
        legs = []
        for a, b in pairwise(depths if start <= end else depths[::-1]):
            layer = int(model.layer_at((a + b) / 2))
            top, bottom = model.ends(*THOMSEN_PARAMETERS, "density")[layer]
            height = np.append(np.diff(model.top), np.inf)[layer]
            at = np.array([a, b, *((a + b + (b - a) * _NODES) / 2)])
            fractions = np.maximum(at - model.top[layer], 0) / height
            is_graded = (top != bottom).any() and fractions.any()
            values = top + np.outer(fractions[: None if is_graded else 2], bottom - top)
            first, last, *inside = (Thomsen(*row) for row in values.tolist())
            legs.append(cls(layer, abs(b - a), first, last, tuple(inside)))
        return legs

    @property
    def media(self) -> tuple[Thomsen, ...]:
        return (self.first, self.last, *self.inside) if self.inside else (self.first,)

    def delay(self, wave: str, p: Floats) -> Complexes:
        """The integral of q over depth."""
        if not self.inside:
            return self.thickness * vertical_slowness(self.first, wave, p)
        q = np.array([vertical_slowness(medium, wave, p) for medium in self.inside])
        return np.asarray(self.thickness / 2 * _WEIGHTS @ q)


def gain(legs: list[Leg], wave: str, p: Floats) -> Complexes:
    """The product of the transmission coefficients, and of WKBJ's factor for each gradient."""
    factor = np.ones(len(p), complex)
    for leg in legs:
        if leg.inside:
            factor *= np.sqrt(plane(leg.first, wave, p).flux / plane(leg.last, wave, p).flux)
    for leg, following in pairwise(legs):
        if leg.last != following.first:
            factor *= transmission(leg.last, following.first, wave, p)
    return factor
