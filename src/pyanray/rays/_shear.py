"""S, S1 and S2, from the arrivals of two shear waves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyanray.rays._codes import ONSET
from pyanray.rays._rays import Rays

SHEAR_RULES = ("auto", "waves", "sheets")


def waves_of(phase: str, has_axes: bool, rule: str = "auto") -> tuple[str, ...]:
    """The kernel's waves that a phase's earliest arrival may be.

    S1 and S2 rank the whole SV and SH waves, or the sheets within each layer; by `auto`, the waves
    where every layer has a symmetry axis. S is the earlier of SV and SH, unless the ray that keeps
    to the faster sheet is earlier still and carries energy. With axes it never does.
    """
    ranks_waves = has_axes if rule == "auto" else rule == "waves"
    if phase == "S":
        return ("SH", "SV") if has_axes else ("SH", "SV", ONSET)
    return ("SH", "SV") if phase in ("S1", "S2") and ranks_waves else (phase,)


def trace_shear(
    trace_wave: Callable[[str], Rays], phase: str, waves: Sequence[str], keep_all: bool
) -> Rays:
    """A phase that `waves_of` gives two or three waves."""
    rays = merge_shear([trace_wave(wave) for wave in waves[:2]], phase, keep_all)
    if ONSET not in waves:
        return rays
    if not keep_all:
        return merge_shear([rays, trace_wave(ONSET)], phase, keep_all)
    sheets = merge_shear([trace_wave("S1"), trace_wave("S2")], phase, keep_all)
    return merge_shear([sheets, rays], phase, keep_all, may_repeat=True)


def merge_shear(
    waves: Sequence[Rays], phase: str, keep_all: bool, may_repeat: bool = False
) -> Rays:
    """S1 is the wave that arrives first at each receiver, and S2 the other; a tie goes to SH.

    S is S1, except that all of its arrivals are those of both waves. With `may_repeat`, an
    arrival of the second at a time of the first is the same arrival.
    """
    sh, sv = waves
    axis = sh._status.ndim
    both = sh._combine(lambda *arrays: np.concatenate(arrays, axis=axis), sv)
    lead = sh.time[..., :1] - sv.time[..., :1]
    sv_is_first = (lead > 1e-12 * sv.time[..., :1]) | np.isnan(sh.time[..., :1])
    is_sv = np.arange(both.time.shape[-1]) >= sh.time.shape[-1]
    wanted = (is_sv == (sv_is_first ^ (phase == "S2"))) | (keep_all and phase == "S")
    wanted &= ~np.isnan(both.time)
    if may_repeat and keep_all:
        is_known = np.abs(sv.time[..., None] - sh.time[..., None, :]) < 1e-9 * sv.time[..., None]
        wanted[..., is_sv] &= ~is_known.any(axis=-1)

    order = np.argsort(np.where(wanted, both.time, np.inf), axis=-1, kind="stable")
    order = order[..., : wanted.sum(axis=-1).max(initial=1)]
    blank = ~np.take_along_axis(wanted, order, axis=-1)

    def gather(array: NDArray[Any]) -> NDArray[Any]:
        taken = np.take_along_axis(array, order[(..., *[None] * (array.ndim - axis - 1))], axis)
        filler = np.empty(1, dtype=array.dtype)
        filler[0] = {"f": np.nan, "i": 0, "O": np.empty((0, 3))}[array.dtype.kind]
        taken[blank] = filler
        return taken

    status = np.where(blank[..., 0], np.maximum(sh._status, sv._status), 0)
    trials = None if sh.trials is None or sv.trials is None else sh.trials + sv.trials
    return replace(both._combine(gather), phase=phase, _status=status, trials=trials)
