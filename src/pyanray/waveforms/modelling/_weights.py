"""The weights of the nodes around a point, along one axis."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import linalg

from pyanray._types import Floats
from pyanray.waveforms.modelling._grid import REACH

TAPS = np.arange(1 - REACH, REACH + 1)

Weights: TypeAlias = Callable[[Floats], Floats]
"""From how far each point lies past a node, in spacings, to a weight for each of `TAPS`."""


def lagrange(fractions: Floats, reach: int = REACH) -> Floats:
    taps = np.arange(1 - reach, reach + 1)
    apart = taps[:, None] - taps
    factors = (fractions[:, None] - taps)[:, None] / np.where(apart, apart, 1)
    return np.asarray(np.where(apart, factors, 1).prod(axis=-1))


def massless(fractions: Floats, dips: Floats) -> Floats:
    """Lagrange's weights, sharpened for pieces of fracture with those dips, in radians.

    On the grid, a slip is a step H that takes some nodes to rise. Those nodes move with both
    sides, as a mass of sum H (1 - H) that carries waves across: an error of first order in the
    spacing. Enough of the second difference is taken off the weights to make that sum zero.
    """
    plain = np.pad(lagrange(fractions, REACH - 1), ((0, 0), (1, 1)))
    bend = np.diff(np.pad(plain, ((0, 0), (1, 1))), 2)
    # The stencil's derivative is a difference, filtered by (-1, 26, -1) / 24.
    size = len(TAPS) + 2 * REACH
    stencil = linalg.toeplitz(np.pad([26 / 24, -1 / 24], (0, size - 2)))
    integral = np.linalg.inv(stencil).cumsum(axis=1)[REACH:-REACH]
    step, change = plain @ integral, -bend @ integral
    a, b, c = (each.sum(axis=1) for each in (change**2, change * (2 * step - 1), step * (1 - step)))
    sharpening = 2 * c / (b + np.sqrt(b**2 + 4 * a * c))
    # Across a diagonal the nodes are closer. A third less, found by trial, lets no wave through.
    sharpening *= 1 - np.sin(2 * dips) ** 2 / 3
    return np.asarray(plain - sharpening[:, None] * bend)
