"""A transmitted wave as a sum of plane waves, which stays finite where rays cross."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from pyanray._types import Floats
from pyanray.errors import InputError, layer_error
from pyanray.models import LayeredModel, Model3D
from pyanray.rays import is_folded
from pyanray.waveforms.synthetics._mechanisms import excitation
from pyanray.waveforms.synthetics._plane_waves import (
    Complexes,
    Leg,
    gain,
    horizontal_slowness,
    meeting_slownesses,
    plane,
)

_NODES, _WEIGHTS = leggauss(24)
_PHASE_PER_PANEL = 48.0  # radians, which those nodes integrate to 1e-9
_OVERSHOOT = 1.6  # how far the evanescent waves are followed, over the last that travels
_LEAST_ROOM = 2.5  # periods between the last ray and the end of the integral
_LONGEST_TAPER = 5.0  # periods
_DEAD = 5.0  # an evanescent wave that decays by this many nepers needs no taper
_AZIMUTHS = np.arange(8) * np.pi / 4  # enough for the harmonics, which end at the third
_TERMS_AT_ONCE = 100_000


def check_model(model: LayeredModel) -> None:
    if model._in_beds.is_flat_vti:
        return
    if isinstance(model, Model3D):
        cause = "is a 3-D model"
    elif model.is_fractured.any():
        cause = f"has fractures in layer {model.is_fractured.argmax() + 1}"
    elif model.tilt.any():
        cause = f"has a tilt in layer {(model.tilt != 0).argmax() + 1}"
    else:
        cause = "has stiffnesses that are not VTI, or that have a gradient"
    raise InputError(f"the slowness integral needs flat VTI layers, but this {cause}; use ray")


def check_legs(model: LayeredModel, legs: list[Leg], has_sv: bool) -> None:
    for leg in legs:
        moduli = np.array([medium.moduli[:4] for medium in leg.media])
        if leg.first.vs0 == 0:
            cause = "a fluid"
        elif has_sv and is_folded(*moduli.T):
            cause = "an SV sheet that folds over (delta is well above epsilon)"
        else:
            continue
        cause = f"the slowness integral cannot pass through {cause}; use the method ray"
        raise layer_error(leg.layer + 1, cause, model.name[leg.layer])


class Taper(NamedTuple):
    """The slownesses between which the integrand is faded out."""

    first: float
    last: float
    is_in_time: bool = False
    """Whether it is smooth in arrival time, rather than in slowness."""


@dataclass(frozen=True, eq=False)
class Integral:
    """One wave between two points."""

    legs: list[Leg]
    wave: str
    separation: Floats
    """From the source to the receiver."""

    @property
    def offset(self) -> float:
        return float(np.hypot(*self.separation[:2]))

    def delay(self, p: Floats) -> Complexes:
        """p X + tau(p), which is stationary at each ray."""
        return np.asarray(p * self.offset + sum(leg.delay(self.wave, p) for leg in self.legs))

    def taper(self, period: float) -> Taper | None:
        """None if there is no room for one, so that the end of the integral would show."""
        media = [medium for leg in self.legs for medium in leg.media]
        grazing = [horizontal_slowness(medium, self.wave) for medium in media]
        graded = [medium for leg in self.legs if leg.inside for medium in leg.media]
        if not graded:
            first = max(grazing)
            meetings = [] if self.wave == "SH" else [*map(meeting_slownesses, media)]
            last = min([_OVERSHOOT * first, *(p for each in meetings for p in each if p > first)])
            has_room = (last - first) * self.offset > _LEAST_ROOM * period
            return Taper(first, last) if has_room or self._is_dead(last, period) else None

        # WKBJ fails where a wave turns, so the integral must end between that and the last ray.
        turning = min(horizontal_slowness(medium, self.wave) for medium in graded)
        if self._is_dead(0.98 * turning, period):
            return Taper(0.98 * turning, turning)
        p = min(grazing) * np.sin(np.linspace(0, np.pi / 2, 400))
        delay = self.delay(p).real
        top = np.flatnonzero(np.diff(delay, prepend=-np.inf) > 0)[-1]
        room = delay[top] - delay[-1]
        if room < _LEAST_ROOM * period:
            return None
        length = min(0.7 * room, _LONGEST_TAPER * period)
        return Taper(p[np.flatnonzero(delay > delay[-1] + length)[-1]], p[-1], is_in_time=True)

    def _is_dead(self, p: float, period: float) -> bool:
        return bool(2 * np.pi / period * self.delay(np.array([p]))[0].imag > _DEAD)

    def spectrum(self, mechanism: Floats, omega: Floats, taper: Taper, is_alone: bool) -> Complexes:
        """Of shape (3, n), for evenly spaced omega. `is_alone` marks SV without SH, or SH alone."""
        p, weights = self._quadrature(omega.max(), taper)
        harmonics = self._harmonics(mechanism, p) * (weights * p)[:, None]
        if is_alone:
            # Only the far field: the rest has an arrival at p = 0, which the other would cancel.
            harmonics = harmonics[:2] - harmonics[2:]
        delay = self.delay(p) - p * self.offset
        total = np.zeros((len(omega), 3), complex)
        step = max(_TERMS_AT_ONCE // len(p), 1)
        onward = np.exp(1j * (omega[:step, None] - omega[0]) * delay)  # the same in each block
        for rows in (slice(first, first + step) for first in range(0, len(omega), step)):
            shift = np.exp(1j * omega[rows.start] * delay) * onward[: len(omega[rows])]
            bessels = _bessels(omega[rows, None] * p * self.offset, len(harmonics))
            for bessel, harmonic in zip(bessels, harmonics, strict=True):
                total[rows] += (bessel * shift) @ harmonic
        return np.asarray(1j * omega / (4 * np.pi) * total.T)

    def _quadrature(self, omega: float, taper: Taper) -> tuple[Floats, Floats]:
        """Cut at every branch point; p = -cos u in each piece removes the roots at its ends."""
        faces = {medium for leg in self.legs for medium in (leg.first, leg.last)}
        coupled = ["SH"] if self.wave == "SH" else ["P", "SV"]
        cuts = [horizontal_slowness(medium, wave) for medium in faces for wave in coupled]
        cuts += [p for medium in faces if self.wave != "SH" for p in meeting_slownesses(medium)]
        cuts = sorted([0, taper.first, taper.last, *(p for p in cuts if p < taper.last)])
        nodes, weights = [], []
        for low, high in pairwise(cuts):
            if high - low < 1e-9 * high:
                continue
            rough = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 17)) ** 2
            vertical = np.diff(self.delay(rough) - rough * self.offset)
            phase = 16 * omega * (np.abs(vertical) + np.diff(rough) * self.offset).max()
            n = int(phase / _PHASE_PER_PANEL) + 1
            u = (np.arange(n)[:, None] + (1 + _NODES) / 2).ravel() * np.pi / n
            nodes.append(low + (high - low) * np.sin(u / 2) ** 2)
            weights.append((high - low) * np.sin(u) * np.tile(_WEIGHTS, n) * np.pi / (4 * n))
        p = np.concatenate(nodes)
        return p, np.concatenate(weights) * self._fade(p, taper)

    def _fade(self, p: Floats, taper: Taper) -> Floats:
        at = np.append(p, [taper.first, taper.last])
        at = self.delay(at).real if taper.is_in_time else at
        share = np.clip((at[:-2] - at[-2]) / (at[-1] - at[-2]), 0, 1)
        return np.where(p > taper.first, np.cos(np.pi / 2 * share) ** 2, 1)

    def _harmonics(self, mechanism: Floats, p: Floats) -> Complexes:
        """What multiplies each Bessel function, with shape (order, slowness, component)."""
        leaving = plane(self.legs[0].first, self.wave, p)
        coming = plane(self.legs[-1].last, self.wave, p)
        # A rising wave is the mirror image of a falling one.
        azimuth = np.arctan2(self.separation[1], self.separation[0]) + _AZIMUTHS
        cos, sin, zero = np.cos(azimuth), np.sin(azimuth), 0 * azimuth
        down = zero + (1 if self.separation[2] >= 0 else -1)
        axes = np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, down]])
        axes = axes.transpose(2, 0, 1)
        slowness = np.column_stack([p, 0 * p, leaving.q])
        strength = excitation(mechanism, leaving.g @ axes, slowness @ axes)
        strength = strength * gain(self.legs, self.wave, p) / leaving.flux
        order = np.arange(4)[:, None]
        expansion = np.where(order, 2, 1) * 1j**order * np.cos(order * _AZIMUTHS) / len(_AZIMUTHS)
        return np.asarray(np.tensordot(expansion, strength[..., None] * (coming.g @ axes), 1))


def _bessels(x: Floats, count: int) -> list[Floats]:
    """The recurrence is many times faster than `jv`, but needs the series near 0."""
    values = [special.j0(x), special.j1(x)]
    is_small = x < 0.02
    inverse = 1 / np.where(is_small, 1, x)
    for order in range(2, count):
        values.append(2 * (order - 1) * inverse * values[-1] - values[-2])
        values[-1][is_small] = (x[is_small] / 2) ** order / special.factorial(order)
    return values
