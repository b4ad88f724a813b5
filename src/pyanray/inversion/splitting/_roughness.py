"""Less weight for rays whose prediction is not smooth among the models that the data allow.

Beside a singularity the polarisation spins, and the delay jumps from one branch to another. The
steep slope of such a ray holds only close by, yet would narrow every interval.
"""

from dataclasses import replace

import numpy as np
from scipy.stats import chi2

from pyanray._types import Floats
from pyanray.inversion.splitting._fit import Fit, descended
from pyanray.inversion.splitting._noise import residuals
from pyanray.inversion.splitting._posterior import LEVEL
from pyanray.waveforms._frames import wrapped

_SLIGHT = 0.2  # of a value's error
_PRIOR = 100.0  # a precision, which keeps the probes of an unresolved parameter near the fit


def allowing_for_roughness(fits: list[Fit]) -> list[Fit]:
    """Fitted again, with each ray's departure from its slope added to its errors."""
    best = fits[0]
    moduli, exists = best.unknowns.moduli(_probes(best))
    departure = residuals(best.data, best.data.geometry.of_media(moduli)) - best.misfit
    departure += np.tensordot(best.changes(moduli), best.slopes, axes=1)
    departure[:, 0] = wrapped(departure[:, 0])
    roughness = np.abs(departure[exists]).max(axis=0, initial=0)
    if (roughness < _SLIGHT * best.noise.sigma).all():
        return fits
    data = replace(best.data, sigmas=np.hypot(best.data.sigmas, roughness))
    again = (descended(Fit.at(data, fit.unknowns, fit.point)) for fit in fits)
    return sorted(again, key=lambda fit: fit.cost)


def _probes(fit: Fit) -> Floats:
    """The ends of the axes of the 95% ellipsoid."""
    unknowns, count = fit.unknowns, len(fit.point)
    precisions, axes = np.linalg.eigh(fit.information().sum(axis=0) + _PRIOR * np.eye(count))
    steps = (axes * np.sqrt(chi2.ppf(LEVEL, count) / precisions)).T
    points = fit.point + np.vstack([steps, -steps])
    return np.asarray(np.where(unknowns.is_periodic, points, np.clip(points, 0, 1)))
