"""The error that the picks' noise gives an event, and where there is no such thing."""

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats
from pyanray.appraisal._trial import Trial

_WIDEST = 0.25  # of the distance to the receivers: past it, a linearised error means nothing
_AS_GOOD = 3.0  # in half chi-squared, as for `locate`


def expected_errors(trial: Trial) -> pd.DataFrame:
    """`sigma_x, sigma_y, sigma_z, [sigma_offset], error, status`."""
    covariance = trial.covariance()
    variance = dict(zip("xyz", np.diagonal(covariance, axis1=1, axis2=2).T, strict=True))
    if trial.is_one_well:
        outward = trial.outward(trial.points)
        azimuth = np.arctan2(*outward.T)
        unit = np.column_stack([np.sin(azimuth), np.cos(azimuth)])
        variance["offset"] = np.einsum("si,sij,sj->s", unit, covariance[:, :2, :2], unit)
    table = pd.DataFrame(variance).abs().pow(0.5).add_prefix("sigma_")
    known = ["sigma_offset", "sigma_z"] if trial.lacks_direction else list(table)[:3]
    table["error"] = np.linalg.norm(table[known], axis=1)

    distance = np.linalg.norm(trial.points[:, None] - trial.receivers, axis=2).mean(axis=1)
    is_unreached = ~np.isfinite(trial.fits.cost)
    is_loose = table["error"].to_numpy() > _WIDEST * distance
    verdicts = {
        "no-ray": is_unreached,
        "unconstrained": is_loose,
        "ambiguous": _has_twin(trial, ~is_unreached & ~is_loose),
        "no-azimuth": np.full(len(table), trial.lacks_direction),
    }
    table[is_unreached | is_loose] = np.nan
    if trial.lacks_direction:
        table[["sigma_x", "sigma_y"]] = np.nan
    return table.assign(status=np.select(list(verdicts.values()), list(verdicts), "ok"))


def _has_twin(trial: Trial, is_located: Bools) -> Bools:
    """Whether the picks are fitted as well near a point's mirror image in the array."""
    has_twin = np.zeros(len(trial.points), dtype=bool)
    if not is_located.any():
        return has_twin
    events, points = np.flatnonzero(is_located), trial.points[is_located]
    for image in _mirror_images(trial, points):
        fits = trial.misfit.descend(image, events, max_steps=10)
        found, excess = fits.position, fits.cost - trial.fits.cost[is_located]
        apart = found - points
        stays_across = np.linalg.norm(found - image, axis=1) < np.linalg.norm(apart, axis=1)
        # Within the point's own minimum, a good fit is no more than its error says.
        foreseen = np.einsum("si,sij,sj->s", apart, trial.fits.hessian[is_located], apart) / 2
        has_twin[is_located] |= stays_across & (excess < _AS_GOOD) & (foreseen > 2 * excess + 1e-6)
    return has_twin


def _mirror_images(trial: Trial, points: Floats) -> list[Floats]:
    """In the plane that fits the array best, and in the vertical plane that does.

    Azimuths that may point either way also allow the opposite side of the array.
    """
    receivers, misfit = trial.receivers, trial.misfit
    centre, images = receivers.mean(axis=0), []
    if misfit.picks.has_azimuths and misfit.azimuth_period < 2 * np.pi:
        images.append(np.column_stack([centre[:2] - trial.outward(points), points[:, 2]]))
    if not trial.is_one_well:
        spread = receivers - centre
        for axes in (slice(3), slice(2)):
            normal = np.zeros(3)
            normal[axes] = np.linalg.eigh(spread[:, axes].T @ spread[:, axes])[1][:, 0]
            images.append(points - 2 * np.outer((points - centre) @ normal, normal))
    return images
