"""Where exact picks put an event when the model is wrong (Gajek section 3.2.1)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyanray._types import Bools, quiet
from pyanray.appraisal._origin_bias import bias
from pyanray.appraisal._trial import Trial
from pyanray.location._refine import refine
from pyanray.location._search import Search
from pyanray.models import LayeredModel


def mislocations(trial: Trial, assumed: LayeredModel, is_located: Bools) -> pd.DataFrame:
    """The shifts, found minus true, then `mislocation, rms, t0_bias, t0_bias_held, at_boundary`."""
    events, points = trial.events, trial.points
    misfit = replace(events.misfit, forward=replace(events.misfit.forward, model=assumed))
    found = Search(misfit, events.region, points).run(points, is_located, quiet).positions
    # A search stops within the noise, and these picks have none.
    found, _ = refine(misfit, found, events.region, is_located, max_steps=5)
    fit = misfit.at(found)

    shifts = dict(zip("xyz", (found - points).T, strict=True))
    if trial.lacks_direction:
        offsets = [np.linalg.norm(trial.outward(each), axis=1) for each in (found, points)]
        shifts = {"offset": offsets[0] - offsets[1], "z": shifts["z"]}
    table = pd.DataFrame(shifts).add_prefix("shift_")
    table["mislocation"] = np.linalg.norm(table, axis=1)
    squares = trial.by_channel(fit.residual) ** 2 * trial.is_picked
    table["rms"] = np.sqrt(squares.sum(axis=1) / np.maximum(trial.is_picked.sum(axis=1), 1))
    table["t0_bias"] = bias(trial, fit)
    table[~is_located | ~np.isfinite(fit.cost)] = np.nan
    return table.assign(
        t0_bias_held=bias(trial, misfit.at(points)),
        at_boundary=is_located & events.region.touches(found).any(axis=1),
    )
