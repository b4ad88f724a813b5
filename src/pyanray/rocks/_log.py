"""Sonic and density logs, and the moduli along them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import Finding, InputError, counted
from pyanray.rocks._screening import screen


@dataclass(frozen=True, init=False, eq=False)
class WellLog:
    """Velocities and density down a vertical well, in SI units, with NaN where there is no value.

    Samples are put in order of depth. Those that no rock could give become NaN, and `warnings`
    counts them.

    Parameters
    ----------
    depth : array_like
        In metres.
    vp, vs : array_like
        In m/s: one value, or one for each depth.
    density : array_like, optional
        Likewise, in kg/m3.
    despike : bool, optional
        Whether spikes become NaN too.
    file : str, optional
        That it was read from, for messages.
    curves : mapping of str to (str, str), optional
        The mnemonic and the unit that each quantity had in the file.
    notes : sequence of str, optional
        From the reader. They come first in `warnings`.

    Examples
    --------
    >>> log = WellLog([1000.0, 1000.5], vp=[4000, -999.25], vs=2000, density=2500)
    >>> log.warnings
    ('Left out 1 sample of vp at 1000.5 m: outside 300 to 9000 m/s.',)
    """

    depth: Floats
    vp: Floats
    vs: Floats
    density: Floats
    warnings: tuple[Finding, ...]
    file: str | None
    curves: Mapping[str, tuple[str, str]]

    def __init__(
        self,
        depth: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike | None = None,
        density: ArrayLike | None = None,
        *,
        despike: bool = True,
        file: str | None = None,
        curves: Mapping[str, tuple[str, str]] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        try:
            given = [np.asarray(curve, dtype=float) for curve in (depth, vp, vs, density)]
            samples = np.array([np.broadcast_to(curve, (given[0].size,)) for curve in given])
        except (TypeError, ValueError):
            raise InputError("vp, vs and density must have a number for each depth") from None
        placed = samples[:, np.isfinite(samples[0])]
        z, rows = np.unique(placed[0], return_index=True)
        if len(z) < 2:
            raise InputError("a log needs samples at two depths or more", file)
        values = dict(zip(("vp", "vs", "density"), placed[1:, rows], strict=True))
        warnings = [note if isinstance(note, Finding) else Finding("other", note) for note in notes]
        warnings += screen(z, values, despike, file)
        if np.isnan(values["vp"]).all():
            raise InputError("the log has no usable value of vp", file)
        if unplaced := samples.shape[1] - len(z):
            warnings.append(
                Finding(
                    "rows-dropped",
                    f"Left out {counted(unplaced, 'row')} with a missing or repeated depth.",
                )
            )
        for array in (z, *values.values()):
            array.flags.writeable = False
        vars(self).update(values, depth=z, warnings=tuple(warnings), file=file, curves=curves or {})

    def moduli(
        self,
        young_range: tuple[float, float] | None = None,
        poisson_range: tuple[float, float] | None = None,
    ) -> pd.DataFrame:
        """`depth, vp, vs, density, young, poisson, brittleness`, a row for each sample.

        The moduli are dynamic and isotropic, with Young's in Pa. Brittleness runs from 0 to 1: the
        mean of how high Young's modulus and how low Poisson's ratio lie within their ranges. By
        default those are this log's 1st to 99th percentiles; give them to compare wells.
        """
        poisson = (self.vp**2 - 2 * self.vs**2) / (2 * (self.vp**2 - self.vs**2))
        young = 2 * self.density * self.vs**2 * (1 + poisson)
        brittleness = (_within(young, young_range) + 1 - _within(poisson, poisson_range)) / 2
        logged = {name: getattr(self, name) for name in ("depth", "vp", "vs", "density")}
        return pd.DataFrame(logged).assign(young=young, poisson=poisson, brittleness=brittleness)

    def shifted(self, distance: float) -> Self:
        """A copy with this many metres added to each depth."""
        moved, depth = copy.copy(self), self.depth + distance
        depth.flags.writeable = False
        vars(moved).update(depth=depth)
        return moved


def _within(values: Floats, limits: tuple[float, float] | None) -> Floats:
    """From 0 at the lower limit to 1 at the upper. A curve with no range is in the middle."""
    if limits is not None and not -np.inf < limits[0] < limits[1] < np.inf:
        raise InputError(f"a range is (least, greatest), not {limits}")
    if np.isnan(values).all():
        return values
    low, high = np.nanpercentile(values, [1, 99]) if limits is None else limits
    if np.isclose(low, high, rtol=1e-9, atol=0):
        return np.where(np.isnan(values), np.nan, 0.5)
    return np.asarray(np.clip((values - low) / (high - low), 0, 1))
