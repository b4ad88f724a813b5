"""What the picks do not support, in plain words."""

import numpy as np
import pandas as pd

from pyanray.errors import counted, some_of
from pyanray.location._sources import AMBIGUOUS
from pyanray.survey import Project

_TROUBLES = {
    "too-few-picks": "too few picks, and no location",
    "no-ray": "picks that no ray reaches, because of a fluid layer or a shadow",
    "boundary": "a location on the edge of the search region, which is no true minimum. Check "
    "the picks, or widen the region under [location]",
    "unconstrained": "picks that do not fix a position; do not use the coordinates. "
    "Those of one straight well need azimuths",
    "no-azimuth": "picks from a single vertical well and no azimuths. These fix the offset from "
    "the well and the depth, but not the direction, so x and y are left blank. Add an azimuth "
    "column to the picks",
    "poor-fit": "residuals far larger than the others'. Look for a wrong pick, "
    "or a shot's wrong position",
    "ambiguous": "a second, distant position that fits about as well, such as the mirror image "
    "in the plane of the array. Give azimuths, or `side` under [location], to settle it",
}


def location_warnings(
    project: Project,
    sources: pd.DataFrame,
    residuals: pd.DataFrame,
    variance_factor: float,
    azimuth_factor: float,
) -> list[str]:
    warnings = []
    if variance_factor > 2:
        warnings.append(
            f"The residuals are {variance_factor**0.5:.1f} times the picks' stated sigma, and "
            "every error bar has been widened to match. Either the picks are less precise than "
            "stated, or the model cannot describe the ground."
            + (
                " So large a factor suggests wrong units: use seconds and metres."
                * (variance_factor > 900)
            )
        )
    if azimuth_factor > 1.5:
        warnings.append(
            f"The azimuths scatter {azimuth_factor:.1f} times their stated sigma, and the error "
            "bars allow for that. Look in the residuals for a misoriented geophone."
        )
    if "azimuth_residual" in residuals and (
        flipped := int((residuals["azimuth_residual"].abs() > 135).sum())
    ):
        warnings.append(
            f"The event lies opposite to {counted(flipped, 'azimuth')}. If they come from "
            "polarisations, set `side` under [location], or `ambiguous_azimuths` under [picks]."
        )
    top, receivers = project.model.top[0], project.survey.receivers
    if (receivers[:, 2] < min(top, 0)).all() and (
        variance_factor > 2 or sources["z"].median() < top
    ):
        warnings.append(
            "Every receiver has a negative z and lies above the model's first top. z is depth, "
            "positive down: if these are elevations, change their sign."
        )
    for status, trouble in _TROUBLES.items():
        names = sources.loc[sources["status"] == status, "source"]
        if len(names):
            warnings.append(_saying(names, trouble))

    warnings += _hidden_doubts(sources)

    picks, settings = project.survey.picks, project.pick_settings
    if settings.t0 == "first-pick" and settings.loss != "squared":
        warnings.append(
            'With t0 = "first-pick", one wrong early pick moves its whole event, whatever the '
            'loss. If the picks have outliers, use t0 = "mean".'
        )
    if settings.t0 == "p-only":
        has_no_p = picks.by_source(picks.is_p | ~np.isnan(picks.t0)) == 0
        if without_p := int((has_no_p & sources["rms"].notna()).sum()):
            warnings.append(f"For {counted(without_p, 'source')} with no P pick, t0 comes from S.")
    kinds = residuals["kind"].value_counts()
    in_shadow = int(kinds["head"] + kinds["diffracted"])
    if settings.arrivals == "direct" and in_shadow:
        warnings.append(
            f"No direct ray exists for {counted(in_shadow, 'pick')}; the first arrival was used."
        )
    if at_cusps := int(kinds["cusp"]):
        warnings.append(
            f"For {counted(at_cusps, 'pick')} close to an SV cusp, the branch just across the cusp "
            'fits far better than the first arrival and was used: kind "cusp" in the residuals.'
        )
    if unreached := int(kinds["none"]):
        warnings.append(f"No ray reaches {counted(unreached, 'pick')}, which the fit leaves out.")
    has_depth = ~np.isnan(project.survey.positions[:, 2]) & (sources["modes"] > 0)
    if np.isfinite(project.inversion.depth_sigma or np.inf) and not has_depth.any():
        warnings.append(
            "depth_sigma has no effect, because no event that moves has a starting depth."
        )
    return warnings


def _hidden_doubts(sources: pd.DataFrame) -> list[str]:
    """Those that the status does not show."""
    status, has_rivals = sources["status"], sources["probability"] < 1 - AMBIGUOUS
    is_ok = status == "ok"
    doubts = {
        "a distant position that fits about as well, such as the mirror image in the plane of "
        "the array. Only the starting position chose between them; modes.csv has both, and "
        "`side` under [location] states a prior": is_ok & has_rivals,
        "another offset and depth that fit about as well; see modes.csv": (
            (status == "no-azimuth") & has_rivals
        ),
        "only four picks or fewer, so that a wrong pick or a distant solution may not show": (
            is_ok & (sources["picks"] <= 4)
        ),
    }
    names = sources["source"]
    return [_saying(names[which], doubt) for doubt, which in doubts.items() if which.any()]


def _saying(names: pd.Series, trouble: str) -> str:
    subject = f"{counted(len(names), 'source')} ({some_of(names)})"
    return f"{subject} {'has' if len(names) == 1 else 'have'} {trouble}."
