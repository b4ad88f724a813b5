"""Where exact picks put an event when the model is wrong (Gajek section 3.2.1)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyanray._types import Bools
from pyanray.appraisal._origin_bias import bias
from pyanray.appraisal._trial import Trial
from pyanray.models import LayeredModel


def mislocations(trial: Trial, assumed: LayeredModel, is_located: Bools) -> pd.DataFrame:
    """The shifts, found minus true, then `mislocation, rms, t0_bias, t0_bias_held, at_boundary`."""
    misfit, points, found = replace(trial.misfit, model=assumed), trial.points, trial.points.copy()
    (events,) = np.nonzero(is_located)
    found[events] = misfit.search(points[events, None], events, tolerance=1e-6)[0].position
    fits, picks = misfit.evaluate(found)

    shifts = dict(zip("xyz", (found - points).T, strict=True))
    if trial.lacks_direction:
        offsets = [np.linalg.norm(trial.outward(each), axis=1) for each in (found, points)]
        shifts = {"offset": offsets[0] - offsets[1], "z": shifts["z"]}
    table = pd.DataFrame(shifts).add_prefix("shift_")
    table["mislocation"] = np.linalg.norm(table, axis=1)
    squares = trial.by_channel(picks["residual"]) ** 2 * trial.is_picked
    table["rms"] = np.sqrt(squares.sum(axis=1) / np.maximum(trial.is_picked.sum(axis=1), 1))
    table["t0_bias"] = bias(fits)
    table[~is_located | ~np.isfinite(fits.cost)] = np.nan
    return table.assign(
        t0_bias_held=bias(misfit.evaluate(points)[0]),
        at_boundary=is_located & misfit.touches_bounds(found).any(axis=1),
    )
