"""Matching SV picks near the cusps of a triplication.

The first SV arrival jumps at a cusp, by tens of milliseconds in shale. While a model or a
hypocentre is slightly wrong, a pick and its prediction can lie on opposite sides of the jump,
and its residual then points nowhere useful. Such a pick is compared with the branch on the other
side, continued along its tangent. A real wavefront has a diffracted tail there too.
"""

import numpy as np

from pyanray._types import Floats
from pyanray.location._forward import PICK_KINDS, Arrivals, Forward
from pyanray.models import Parameters
from pyanray.rays import PHASES
from pyanray.survey import Picks

THRESHOLD = 3.0
"""What the other branch costs, as a residual in sigmas: it must gain more than this."""

_REACHES = (0.004, 0.015, 0.05, 0.12)  # how far to look, as fractions of the distance
_NEVER_SV = [PHASES.index("P"), PHASES.index("SH")]


def match_across_cusps(
    forward: Forward,
    picks: Picks,
    positions: Floats,
    receivers: Floats,
    found: Arrivals,
    residual: Floats,
    sigma: Floats,
    parameters: Parameters | None,
) -> None:
    """Replaces the arrivals in `found` that a neighbouring branch explains better."""
    suspects = np.flatnonzero(np.abs(residual) > THRESHOLD * sigma)
    suspects = suspects[~np.isin(picks.phase[suspects], _NEVER_SV) & (found.kind[suspects] > 0)]
    if not suspects.size:
        return
    reaches = np.outer(_REACHES, [1, -1]).ravel()
    rows = np.repeat(suspects, len(reaches))
    way = receivers[picks.receiver[rows]] - positions[picks.source[rows]]
    # Horizontal shifts keep the receiver in its layer.
    offset = np.maximum(np.hypot(way[:, 0], way[:, 1]), 1e-9)
    outward = np.column_stack([way[:, :2] / offset[:, None], np.zeros(len(rows))])
    shift = outward * (np.tile(reaches, len(suspects)) * np.linalg.norm(way, axis=1))[:, None]
    moved = forward.trace(
        positions,
        receivers[picks.receiver[rows]] + shift,
        np.column_stack([picks.source[rows], np.arange(len(rows))]),
        picks.phase[rows],
        parameters,
    )
    # In flat layers the horizontal slowness is the same at both ends.
    moved.time[:] -= np.einsum("ij,ij->i", moved.source_slowness, shift)
    moved.kind[:] = PICK_KINDS.index("cusp")

    # Without a jump, two tangents differ by no more than their slopes do over the shift.
    jump = moved.time - found.time[rows]
    bend = np.einsum("ij,ij->i", moved.source_slowness - found.source_slowness[rows], shift)
    is_across = np.abs(jump) > 1.05 * np.abs(bend) + sigma[rows]
    misfit = np.where(is_across, (residual[rows] - jump) ** 2, np.inf).reshape(len(suspects), -1)

    # The nearest look that crosses, on either side, has the truest tangent.
    by_side = misfit.reshape(len(suspects), len(_REACHES), 2)
    is_nearest = np.cumsum(np.isfinite(by_side), axis=1) == 1
    misfit = np.where(is_nearest, by_side, np.inf).reshape(misfit.shape)
    gains = misfit.min(axis=1) + (THRESHOLD * sigma[suspects]) ** 2 < residual[suspects] ** 2
    best = np.arange(len(suspects)) * len(reaches) + misfit.argmin(axis=1)
    found.put(suspects[gains], moved, best[gains])
