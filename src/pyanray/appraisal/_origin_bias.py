"""The error of an origin time that is estimated from the picks (Yu section 2.5)."""

import numpy as np

from pyanray._types import Floats
from pyanray.appraisal._trial import Trial
from pyanray.location._misfit import Fit


def bias_per_metre(trial: Trial) -> Floats:
    """The bias from a metre of mislocation in the worst direction (Yu Eq. 2.31).

    It is the length of the mean slowness, which vanishes amid receivers on all sides (Eq. 2.29).
    """
    group = trial.events.misfit.origin.group.reshape(trial.is_picked.shape)
    share = trial.by_channel(trial.fit.share) * (group == group[:, :1])
    return np.asarray(np.linalg.norm(np.einsum("sc,sci->si", share, trial.slowness), axis=1))


def bias(trial: Trial, fit: Fit) -> Floats:
    """Yu Eq. 2.27, unlinearised: the true origin time is 0, so its estimate is its error."""
    return np.where(np.isfinite(fit.cost), trial.by_channel(fit.t0)[:, 0], np.nan)
