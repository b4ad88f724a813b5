"""Densities that run around a straight well that is not vertical.

Its times fix the distance from the well and the place along it. Only layering and anisotropy tell
one way round from another, so the density is a thin tube: no Gaussian, nor a few. It is followed
here in steps of the angle, with the best fit in each half-plane through the well.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from pyanray._types import Bools, Floats, Ints
from pyanray.location._array import VERTICAL, ArrayShape
from pyanray.location._blocks import invert_blocks, outer, quadratic, root_of
from pyanray.location._misfit import Misfit
from pyanray.location._region import Region
from pyanray.location._search import DISTINCT

_NODES = 72
_STEP = 2 * np.pi / _NODES
_STRAIGHT = 0.1  # of the distance: the most that the receivers may stray from a line
LOOSE = 0.08  # radians around the well: a mode with a larger sigma is followed
_GAP = 6.0  # in cost: where the tube is so much worse than its best, it parts into modes


def _axis_and_way(shape: ArrayShape, points: Floats) -> tuple[Floats, Floats]:
    """The direction of the array's line, and the way from that line to each point."""
    axis, way = np.linalg.eigh(shape.moments)[1][:, :, 2], points - shape.centre
    return axis, way - axis * np.einsum("si,si->s", axis, way)[:, None]


def angle_around(shape: ArrayShape, points: Floats, covariance: Floats) -> Floats:
    """Each point's error across its array, in radians; 0 unless that is a slanted line."""
    axis, way = _axis_and_way(shape, points)
    squared, across = np.maximum((way**2).sum(axis=1), 1e-9), np.eye(3) - outer(axis)
    _, width, length = np.linalg.eigvalsh(shape.moments).T
    is_straight = width < _STRAIGHT**2 * np.minimum(squared, 9 * length)
    variance = np.abs(np.einsum("sij,sij->s", across, covariance)) / squared
    return np.where(is_straight & (shape.length >= VERTICAL), np.sqrt(variance), 0)


@dataclass(frozen=True, eq=False)
class Orbits:
    """An entry for each source and node. Node 0 is at its reported position."""

    positions: Floats
    covariance: Floats
    """Of the piece of tube that the node stands for."""
    log_mass: Floats

    @classmethod
    def of(
        cls, misfit: Misfit, region: Region, shape: ArrayShape, starts: Floats, widening: Floats
    ) -> Self:
        axis, _ = _axis_and_way(shape, starts)
        positions, cost = np.empty((len(starts), _NODES, 3)), np.empty((len(starts), _NODES))
        across = np.empty((*cost.shape, 3, 3))
        for turn, nodes in ((1, range(_NODES // 2 + 1)), (-1, range(0, -_NODES // 2, -1))):
            here, rotation = starts, Rotation.from_rotvec(turn * _STEP * axis)
            for node in nodes:
                here, cost[:, node], across[:, node] = _settle(misfit, region, shape, here)
                positions[:, node] = here
                here = shape.centre + rotation.apply(here - shape.centre)

        across *= widening[:, None, None, None]
        along = (np.roll(positions, -1, axis=1) - np.roll(positions, 1, axis=1)) / 2
        radius = np.linalg.norm(np.cross(positions - shape.centre[:, None], axis[:, None]), axis=2)
        area = 2 * np.pi * np.sqrt(np.abs(np.linalg.eigvalsh(across)[..., 1:].prod(axis=2)))
        side = misfit.side_cost(positions)
        log_mass = np.log(area * radius * _STEP + 1e-300) - (cost - side) / widening[:, None] - side
        log_mass[:, 1:][~region.holds(positions[:, 1:])] = -np.inf
        return cls(positions, across + outer(along) / 12, log_mass)

    def holds(self, which: Ints, points: Floats) -> Bools:
        """Whether each point lies in the tube of the given source."""
        apart = (points[:, None] - self.positions[which]).reshape(-1, 1, 3)
        sigmas2 = quadratic(apart, invert_blocks(self.covariance[which].reshape(-1, 3, 3)))
        return np.asarray(sigmas2.reshape(-1, _NODES).min(axis=1) < DISTINCT**2)

    def arcs(self) -> tuple[Ints, Floats]:
        """The source of each unbroken arc, and its nodes' log masses. The first has node 0."""
        is_in = self.log_mass > self.log_mass.max(axis=1, keepdims=True) - _GAP
        is_in[:, 0] = True
        arc = np.cumsum(is_in & ~np.roll(is_in, 1, axis=1) & (np.arange(_NODES) > 0), axis=1)
        arc[(arc == arc[:, -1:]) & is_in[:, -1:]] = 0  # the circle closes
        source, number = np.nonzero(np.arange(_NODES) <= arc.max(axis=1, keepdims=True))
        is_own = is_in[source] & (arc[source] == number[:, None])
        return source, np.where(is_own, self.log_mass[source], -np.inf)

    def points(self, which: Ints, normals: Floats) -> Floats:
        """With shape (source, node, normal, 3), each node's drawn from its own Gaussian."""
        spread = normals @ root_of(self.covariance[which]).swapaxes(2, 3)
        return np.asarray(self.positions[which][:, :, None] + spread)


def _settle(
    misfit: Misfit, region: Region, shape: ArrayShape, points: Floats
) -> tuple[Floats, Floats, Floats]:
    """The best fit in each point's half-plane, its cost, and its covariance in that plane."""
    axis, way = _axis_and_way(shape, points)
    radius = np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 1e-9)
    plane = outer(axis) + outer(way / radius)
    best, least, covariance = points.copy(), np.full(len(points), np.inf), plane.copy()
    for _ in range(3):
        fit = misfit.at(points)
        inside = plane @ (fit.hessian + np.eye(3) / region.size**2) @ plane
        scale = np.trace(inside, axis1=1, axis2=2)[:, None, None]
        inverse = plane @ invert_blocks(inside + scale * (np.eye(3) - plane)) @ plane
        is_better = fit.cost < least
        best[is_better], least[is_better] = points[is_better], fit.cost[is_better]
        covariance[is_better] = inverse[is_better]
        step = np.einsum("sij,sj->si", inverse, fit.descent)
        length = np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-9)
        step *= np.minimum(0.2 * radius / length, 1)
        # A step that overshoots, as at an interface, is halved.
        points = np.where(is_better[:, None], points + step, (points + best) / 2)
    return best, least, covariance
