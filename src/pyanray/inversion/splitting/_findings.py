"""What the data leave open, and what the model leaves unexplained."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyanray.elastic import Thomsen, cusp_angles
from pyanray.errors import Finding, counted
from pyanray.inversion.splitting._measurements import Measurements
from pyanray.inversion.splitting._parameters import FreeParameters
from pyanray.inversion.splitting._settings import FABRIC
from pyanray.inversion.splitting._term import Fit
from pyanray.waveforms import wrapped

_POOR_ANGLE = 15.0  # degrees, of the median residual; random angles give 45
_POOR_SHARE = 0.3  # of the median anisotropy
_UNSPLIT = 1e-3  # percent; below it there is no fast direction to fit
_MANY_OUTLIERS = 0.3
_MUCH_SHARED = 2.0
_FAINT = 0.02  # a crack density
_FEW_ROWS = 8  # for each free parameter
_FEW_IN_CUSPS = 0.05


def of_resolution(
    parameters: pd.DataFrame, free: FreeParameters, data: Measurements
) -> Iterator[Finding]:
    status, fabric = parameters["status"], [name for name in FABRIC if name in free.names]
    remedy = "Add rays of other directions"
    if fabric:
        remedy = f"Hold {_listed(fabric)} at values from logs or travel times, or add other rays"
    if status["crack_density"] == "undetected":
        most = parameters.loc["crack_density", "upper"]
        text = f"No fractures are needed: the crack density is below {most:.2g}."
        if most > _FAINT:
            text += f" That is a weak limit, as {_coverage(data)}. {remedy}."
        yield Finding("no-fractures", text)
    unresolved = list(status.index[status == "unresolved"])
    if {"delta", "epsilon"} <= set(fabric) and {"delta", "epsilon"} & set(unresolved):
        text = "S waves feel little but the difference of epsilon and delta; hold one of them."
        yield Finding("epsilon-delta-trade-off", text)
        unresolved = [name for name in unresolved if name not in ("delta", "epsilon")]
    if unresolved:
        if free.sets == 2:
            remedy = "Two sets trade off; hold a strike or the ratios, or seek one set"
        text = f"The data leave {_listed(unresolved)} unresolved: {_coverage(data)}. {remedy}."
        yield Finding("unresolved", text)
    if len(data) < _FEW_ROWS * len(free.names):
        yield Finding(
            "few-rows",
            f"With only {len(data)} rows for {counted(len(free.names), 'parameter')}, outliers "
            "are hard to tell from scatter, and the intervals may be too narrow.",
        )
    for name, ends in free.bounds.items():
        if status[name] != "resolved" or ends[1] - ends[0] == 180:
            continue
        for end in ends:
            is_natural = end == 0 and name.startswith(("crack_density", "zn_zt"))
            apart = wrapped(parameters.loc[name, "value"] - end)
            if not is_natural and abs(apart) < 1e-3 * (ends[1] - ends[0]):
                text = f"{name} is at its bound of {end:g}, so the best fit may lie beyond it."
                yield Finding("at-bound", text)


def of_fit(fit: Fit, rock: Thomsen, design_effect: float) -> Iterator[Finding]:
    angle, anisotropy = np.median(np.abs(fit.residual), axis=1)
    outliers = (fit.inlier_probability < 0.5).mean(axis=1).max()
    typical = np.median(fit.data.anisotropy)
    is_split = typical > _UNSPLIT
    signs = {
        f"half of the fast directions are over {angle:.0f} degrees out": (
            is_split and angle > _POOR_ANGLE
        ),
        f"half of the anisotropies are over {anisotropy:.2g} out, of a typical {typical:.2g}%": (
            anisotropy > _POOR_SHARE * max(typical, _UNSPLIT)
        ),
        f"{outliers:.0%} of the rows are outliers": outliers > _MANY_OUTLIERS,
        f"neighbouring rays err alike, so the intervals are {design_effect**0.5:.1f} times wider": (
            design_effect > _MUCH_SHARED
        ),
    }
    if found := [sign for sign, holds in signs.items() if holds]:
        yield Finding(
            "poor-fit",
            f"The fit is poor: {'; '.join(found)}. The background may be wrong, or the rock may "
            "not be uniform or have other fractures.",
        )
    cusps = np.asarray(cusp_angles(rock)[1])
    steepness = 90 - np.abs(90 - fit.data.inclination)
    if len(cusps) > 1:
        inside = np.mean((steepness > cusps.min()) & (steepness < cusps.max()))
        if inside > _FEW_IN_CUSPS:
            yield Finding(
                "sv-triplication",
                f"SV triplicates from {cusps.min():.0f} to {cusps.max():.0f} degrees, where "
                f"{inside:.0%} of the rays lie. They may have been measured on another branch.",
            )


def _coverage(data: Measurements) -> str:
    """Opposite azimuths see the same rock, and so do rising and sinking rays."""
    azimuths = np.sort(data.azimuth % 180)
    span = 180 - np.diff(azimuths, append=azimuths[0] + 180).max()
    steepness = 90 - np.abs(90 - data.inclination)
    ends = " to ".join(dict.fromkeys(f"{end:.0f}" for end in (steepness.min(), steepness.max())))
    return (
        f"the {len(data):,} rays span {span:.0f} of 180 degrees in azimuth, and lie "
        f"{ends} degrees from the vertical"
    )


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
