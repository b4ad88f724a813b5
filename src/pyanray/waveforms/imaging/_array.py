"""Receivers as lines in the section, and the forces by which they send a wave back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.errors import Finding
from pyanray.waveforms.modelling import Section

_BREAK = 8  # times the usual gap, at which one line ends and another begins
_TAPER = 0.1  # of a line's length, at each end
_SHORTEST = 4  # S wavelengths, under which an array hardly focuses


def in_line(points: Floats) -> Ints:
    """An order in which each is the nearest to the one before, from one end of the array."""
    offsets = points - points.mean(axis=0)
    order = [int(np.argmin(offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1]))]
    is_taken = np.zeros(len(points), bool)
    for _ in points[1:]:
        is_taken[order[-1]] = True
        distances = np.linalg.norm(points - points[order[-1]], axis=1)
        order.append(int(np.argmin(np.where(is_taken, np.inf, distances))))
    return np.array(order)


@dataclass(frozen=True, eq=False)
class Array:
    points: Floats
    """x and z, in line."""
    vp: Floats
    vs: Floats
    density: Floats

    @classmethod
    def of(cls, section: Section, points: Floats) -> Self:
        columns, rows = ((points - section.origin) / section.spacing).round().astype(int).T
        density, c33, c55 = (
            each[rows, columns] for each in (section.density, section.c33, section.c55)
        )
        return cls(points, np.sqrt(c33 / density), np.sqrt(c55 / density), density)

    @property
    def gaps(self) -> Floats:
        return np.asarray(np.linalg.norm(np.diff(self.points, axis=0), axis=1))

    @property
    def usual_gap(self) -> float:
        gaps = self.gaps
        return float(np.median(gaps[gaps > 0.1 * gaps.mean()])) if gaps.any() else 0.0

    @property
    def slowest(self) -> Floats:
        return np.where(self.vs > 0, self.vs, self.vp)

    def forces(self, period: float) -> Floats:
        """For each receiver, the matrix that takes its motion to a force.

        With the impedance of P across the line and of S along it, each wave goes back as itself,
        to first order in its angle. The ends of a line fade, or they would diffract.
        """
        wavelength, gaps = float(np.median(self.slowest)) * period, self.gaps
        breaks = np.flatnonzero(gaps > max(_BREAK * self.usual_gap, wavelength)) + 1
        lines = [_line(each, wavelength) for each in np.split(self.points, breaks)]
        shares, tangents = (np.concatenate(each) for each in zip(*lines, strict=True))
        along = tangents[:, :, None] * tangents[:, None]
        speeds = self.vs[:, None, None] * along + self.vp[:, None, None] * (np.eye(2) - along)
        return np.asarray((shares * self.density)[:, None, None] * speeds)

    def warnings(self, section: Section, period: float) -> Iterator[Finding]:
        wavelength = float(np.median(self.slowest)) * period
        if self.usual_gap > wavelength / 2:
            yield Finding(
                "aliasing",
                f"The receivers are {self.usual_gap:.3g} m apart, which is over half an S "
                f"wavelength, {wavelength / 2:.3g} m. Oblique S waves alias, and make false "
                "ridges; a lower band helps.",
            )
        width, height = np.ptp(self.points, axis=0)
        if (length := np.hypot(width, height)) < _SHORTEST * wavelength:
            yield Finding(
                "short-array",
                f"The array is only {length / wavelength:.1f} S wavelengths long, so it hardly "
                "focuses.",
            )
        # Along the axis that the array spans less, the section may reach out on both its sides.
        axis = int(width > height)
        low, high = section.extent[2 * axis : 2 * axis + 2]
        places = self.points[:, axis]
        if min(places.min() - low, high - places.max()) > _SHORTEST * wavelength:
            yield Finding(
                "mirror-image",
                "The section lies on both sides of the array, which sends waves back to both. "
                "Each ridge may have a mirror image; keep to the side of the sources.",
            )


def _line(points: Floats, wavelength: float) -> tuple[Floats, Floats]:
    """The length that each point stands for, tapered, and the line's direction there."""
    gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    along = np.concatenate([[0], gaps.cumsum()])
    if not (length := along[-1]):
        return np.zeros(len(points)), np.zeros_like(points)
    shares = np.convolve(gaps, [0.5, 0.5])
    from_end = np.minimum(along, length - along) + gaps.mean() / 2
    ahead, behind = (
        np.column_stack([np.interp(along + step, along, axis) for axis in points.T])
        for step in (wavelength, -wavelength)
    )
    chords = ahead - behind
    tangents = chords / np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-30)
    return shares * ramp(from_end / (_TAPER * length)), tangents


def ramp(share: Floats) -> Floats:
    """From 0 at 0, smoothly to 1 at 1."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2)
