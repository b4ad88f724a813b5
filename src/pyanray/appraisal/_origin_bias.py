"""The error of an origin time that is estimated from the picks (Yu section 2.5)."""

import numpy as np

from pyanray._terms import EventFits
from pyanray._types import Floats
from pyanray.appraisal._trial import Trial


def bias_per_metre(trial: Trial) -> Floats:
    """The bias from a metre of mislocation in the worst direction (Yu Eq. 2.31).

    It is the length of the mean slowness, which vanishes amid receivers on all sides (Eq. 2.29).
    """
    group = trial.misfit.origin_groups.reshape(trial.is_picked.shape)
    share = trial.by_channel(trial.picks["share"]) * (group == group[:, :1])
    slowness = trial.picks.source_slowness.reshape(*share.shape, 3)
    return np.asarray(np.linalg.norm(np.einsum("sc,sci->si", share, slowness), axis=1))


def bias(fits: EventFits) -> Floats:
    """Yu Eq. 2.27, unlinearised: the true origin time is 0, so its estimate is its error."""
    return np.where(np.isfinite(fits.cost), fits.t0, np.nan)
