"""The two S waves whose energy travels along a given ray, in a uniform medium.

In the ray's frame, take wave normals (1, x, y). An eigenvalue of their Christoffel matrix is
stationary in x and y where the group velocity lies along the ray, and is then its square. Each wave
is a minimum, found by Newton's method in a trust region.

Many media and rays are solved at once. These cases lie along the last axis, where NumPy is fastest.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyanray._types import Bools, Floats, Ints
from pyanray.elastic import VOIGT_INDEX, VOIGT_PAIRS

SLOW, FAST = 0, 1
"""The two S sheets, as indices of what `eigensystem` returns. P is the last."""

_STEPS = 30
_REACH = 0.25  # of one step in x and y
_CLOSE = 1e-6  # the speed's error is its square
_LEAST_CURVATURE = 0.02  # it is 1 in isotropic rock
_TOUCHING = 1e-4  # the relative gap below which the sheets meet, and polarisation is arbitrary
_CREASED = 1e-3  # the relative gap below which Newton's method can jam on the fast sheet
_ROUNDINGS = (1e-3, 3e-5, 1e-6, 3e-8)  # of the eigenvalue


@dataclass(frozen=True, eq=False)
class Wave:
    """One wave for each case, which is the last axis."""

    sheet: Ints
    normal: Floats
    """Its x and y."""
    speed_squared: Floats
    polarisation: Floats
    gap: Floats
    """Between the S sheets at that normal, over the eigenvalue."""

    @staticmethod
    def joined(parts: Iterable["Wave"]) -> "Wave":
        return Wave(*map(np.hstack, zip(*(vars(part).values() for part in parts), strict=True)))

    def put(self, cases: Ints, other: "Wave", chosen: Bools) -> None:
        for name, values in vars(self).items():
            values[..., cases[chosen]] = getattr(other, name)[..., chosen]


def bond_matrices(frames: Floats) -> Floats:
    """For each 3 by 3 frame, the B for which B a B' is a Voigt matrix `a` in that frame."""
    i, j = VOIGT_PAIRS
    straight = frames[:, i[:, None], i] * frames[:, j[:, None], j]
    crossed = frames[:, i[:, None], j] * frames[:, j[:, None], i]
    return np.asarray(straight + crossed * (i != j))


def tensors_in_frames(moduli: Floats, bond: Floats) -> Floats:
    """The a_ijkl of matching Voigt matrices and frames, with shape (j, l, i, k, case)."""
    turned = (bond @ moduli @ bond.swapaxes(-1, -2)).reshape(-1, 36).T.copy()
    places = 6 * VOIGT_INDEX[:, None, :, None] + VOIGT_INDEX[None, :, None, :]
    return np.asarray(turned[places])


def eigensystem(matrix: Floats) -> tuple[Floats, Floats]:
    """Rising eigenvalues (wave, ...) and polarisations (wave, axis, ...) of Christoffel matrices.

    P is found first, and must be polarised nearer the first axis than across it. That leaves a
    2 by 2 problem, which stays accurate where the S waves meet. LAPACK is far slower.
    """
    (a, d, e), (_, b, f), (_, _, c) = matrix
    mean = (a + b + c) / 3
    a, b, c = a - mean, b - mean, c - mean
    spread = np.sqrt((a * a + b * b + c * c) / 6 + (d * d + e * e + f * f) / 3)
    determinant = a * (b * c - f * f) - d * (d * c - e * f) + e * (d * f - b * e)
    cosine = np.clip(determinant / (2 * spread * spread * spread), -1, 1)
    top = 2 * spread * np.cos(np.arccos(cosine) / 3)

    # The first column of the adjugate lies along the eigenvector.
    p = np.array([(b - top) * (c - top) - f * f, e * f - d * (c - top), d * f - e * (b - top)])
    p /= np.sqrt(np.einsum("i...,i...->...", p, p)) + 1e-300
    x, y, z = p
    lean = 1 / (1 + np.abs(x))
    u = np.array([-y, 1 - y * y * lean, -y * z * lean])
    v = np.array([-z, u[2], 1 - z * z * lean])

    pushed = np.einsum("ik...,k...->i...", matrix, u)
    middle = mean - top / 2
    excess = np.einsum("i...,i...->...", u, pushed) - middle
    coupling = np.einsum("i...,i...->...", v, pushed)
    half_gap, angle = np.sqrt(excess**2 + coupling**2), np.arctan2(coupling, excess) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    values = np.array([middle - half_gap, middle + half_gap, mean + top])
    return values, np.array([cos * v - sin * u, cos * u + sin * v, p])


def two_waves(tensors: Floats) -> tuple[Wave, Wave]:
    """In no order. `tensors` are as from `tensors_in_frames`."""
    count = tensors.shape[-1]
    sheets = np.repeat([SLOW, FAST], count)
    both = _descend(np.tile(tensors, 2), sheets, np.zeros((2, 2 * count)))
    first, second = (
        Wave(*(each[..., half] for each in vars(both).values()))
        for half in (slice(count), slice(count, None))
    )
    # Beside a crossing of the sheets both clear waves lie on the slow one, a minimum to each side.
    # The fast sheet then has only a faint wave, from the crossing itself.
    beyond, slow = 2 * second.normal - first.normal, np.full(count, SLOW)
    start, _, _ = _evaluate(tensors, slow, beyond)
    cases = np.flatnonzero(_are_crosswise(start.polarisation, first.polarisation))
    other = _descend(tensors[..., cases], slow[cases], beyond[:, cases])
    second.put(cases, other, _are_crosswise(other.polarisation, first.polarisation[:, cases]))
    _unjam(second, tensors)
    return first, second


def followed(wave: Wave, tensors: Floats) -> Wave:
    """The same branch in barely different media, whose cases repeat those of the wave."""
    repeats = tensors.shape[-1] // len(wave.sheet)
    sheet, normal = np.tile(wave.sheet, repeats), np.tile(wave.normal, repeats)
    _, slope, curvature = _evaluate(tensors, sheet, normal)
    step = _newton_step(slope, curvature) * np.tile(wave.gap > _TOUCHING, repeats)
    return _evaluate(tensors, sheet, normal + step)[0]


def in_order(first: Wave, second: Wave) -> tuple[Floats, Floats, Floats]:
    """The fast slowness, the slow one, and the fast polarisation in the ray's frame."""
    leads = first.speed_squared > second.speed_squared
    fast = np.where(leads, first.polarisation, second.polarisation)
    slow = np.where(leads, second.polarisation, first.polarisation)
    across_slow = np.array([np.zeros(len(leads)), -slow[2], slow[1]])
    fast = np.where(np.where(leads, first.gap, second.gap) < _TOUCHING, across_slow, fast)
    slowness = np.array([first.speed_squared, second.speed_squared]) ** -0.5
    return slowness.min(axis=0), slowness.max(axis=0), fast


def _are_crosswise(one: Floats, other: Floats) -> Bools:
    return np.asarray(np.abs(np.einsum("ic,ic->c", one, other)) < 0.5)


def _unjam(wave: Wave, tensors: Floats) -> None:
    """The fast sheet is creased where it meets the slow one, so round it off, and then sharpen."""
    cases = np.flatnonzero((wave.sheet == FAST) & (wave.gap < _CREASED))
    _, slope, _ = _evaluate(tensors[..., cases], wave.sheet[cases], wave.normal[:, cases])
    if not len(cases := cases[np.hypot(*slope) > 10 * _CLOSE]):
        return
    some, sheet, normal = tensors[..., cases], wave.sheet[cases], wave.normal[:, cases]
    for rounding in _ROUNDINGS:
        normal = _descend(some, sheet, normal, rounding).normal
    sharp, _, _ = _evaluate(some, sheet, normal)
    wave.put(cases, sharp, sharp.speed_squared < wave.speed_squared[cases])


def _descend(tensors: Floats, sheet: Ints, start: Floats, rounding: float = 0) -> Wave:
    evaluate = partial(_evaluate_rounded, rounding) if rounding else _evaluate
    wave, slope, curvature = evaluate(tensors, sheet.copy(), start.copy())
    newton, reach = _newton_step(slope, curvature), np.full(len(sheet), _REACH)
    for _ in range(_STEPS):
        full = np.sqrt(newton[0] ** 2 + newton[1] ** 2)
        length = np.minimum(full, reach)
        if not len(cases := np.flatnonzero(length > _CLOSE)):
            break
        there = wave.normal[:, cases] + newton[:, cases] * (length[cases] / full[cases])
        some = tensors if len(cases) == len(sheet) else tensors.take(cases, axis=-1)
        trial, slope, curvature = evaluate(some, sheet[cases], there)
        is_lower = trial.speed_squared < wave.speed_squared[cases]
        wave.put(cases, trial, is_lower)
        newton[:, cases[is_lower]] = _newton_step(slope, curvature)[:, is_lower]
        reach[cases] = np.where(is_lower, np.minimum(2 * reach[cases], _REACH), length[cases] / 4)
    return wave


def _evaluate(tensors: Floats, sheet: Ints, normal: Floats) -> tuple[Wave, Floats, Floats]:
    """With half the gradient and half the Hessian in x and y, over the eigenvalue."""
    x, y = normal
    half = tensors[:, 0] + x * tensors[:, 1] + y * tensors[:, 2]
    values, vectors = eigensystem(half[0] + x * half[1] + y * half[2])
    is_fast = sheet == FAST
    value, g = np.where(is_fast, values[1], values[0]), np.where(is_fast, vectors[1], vectors[0])
    other, gap = np.where(is_fast, vectors[0], vectors[1]), (values[1] - values[0]) / value

    pushed = np.einsum("jikc,kc->jic", half[1:], g) + np.einsum("jkic,kc->jic", half[1:], g)
    slope = np.einsum("jic,ic->jc", pushed, g) / 2
    curvature = np.einsum("jlikc,ikc->jlc", tensors[1:, 1:], g[:, None] * g)
    # Second-order perturbation: each other wave pushes this one's eigenvalue away from its own.
    above_other = np.where(is_fast, value, -value) * np.maximum(gap, 1e-9)
    for vector, above in ((other, above_other), (vectors[2], value - values[2])):
        coupling = np.einsum("jic,ic->jc", pushed, vector)
        curvature += coupling[:, None] * (coupling / above)
    return Wave(sheet, normal, value, g, gap), slope / value, curvature / value


def _evaluate_rounded(
    rounding: float, tensors: Floats, sheet: Ints, normal: Floats
) -> tuple[Wave, Floats, Floats]:
    """Of the fast sheet, as the mean of the two plus hypot(half their gap, rounding)."""
    fast, fast_slope, fast_curvature = _evaluate(tensors, sheet, normal)
    _, slow_slope, slow_curvature = _evaluate(tensors, np.full_like(sheet, SLOW), normal)
    slow_slope, slow_curvature = slow_slope * (1 - fast.gap), slow_curvature * (1 - fast.gap)
    radius = np.hypot(fast.gap / 2, rounding)
    share, apart = 0.5 + fast.gap / (4 * radius), fast_slope - slow_slope
    curvature = slow_curvature + share * (fast_curvature - slow_curvature)
    curvature += apart[:, None] * apart * rounding**2 / (2 * radius**3)
    wave = replace(fast, speed_squared=fast.speed_squared * (1 - fast.gap / 2 + radius))
    return wave, slow_slope + share * apart, curvature


def _newton_step(slope: Floats, curvature: Floats) -> Floats:
    """Downhill, even where the sheet is not convex."""
    (xx, xy), (_, yy) = curvature
    least = (xx + yy) / 2 - np.sqrt(((xx - yy) / 2) ** 2 + xy**2)
    shift = np.maximum(_LEAST_CURVATURE - least, 0)
    xx, yy = xx + shift, yy + shift
    step = np.array([xy * slope[1] - yy * slope[0], xy * slope[0] - xx * slope[1]])
    return np.asarray(step / np.maximum(xx * yy - xy**2, 1e-12))
