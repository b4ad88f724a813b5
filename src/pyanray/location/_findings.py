"""What the picks do not support, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyanray._types import Bools
from pyanray.errors import Finding, counted, some_of
from pyanray.location._head_waves import head_wave_findings
from pyanray.location._sources import AMBIGUOUS, Located
from pyanray.models import LayeredModel
from pyanray.survey import Project

# Each status that is a trouble is also the code of its finding.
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


def location_findings(project: Project, model: LayeredModel, found: Located) -> Iterator[Finding]:
    yield from _noise_findings(project, found)
    yield from _source_findings(found.sources, found.fits_poorly)
    yield from _pick_findings(project, found)
    yield from head_wave_findings(project, model, found)


def _noise_findings(project: Project, found: Located) -> Iterator[Finding]:
    times, azimuths = (max(noise.variance_factor, 0) ** 0.5 for noise in found.noise)
    if times**2 > 2:
        units = " So large a factor suggests wrong units: use seconds and metres."
        yield Finding(
            "time-scatter",
            f"The residuals are {times:.1f} times the picks' stated sigma, and every error bar has "
            "been widened to match. Either the picks are less precise than stated, or the model "
            f"cannot describe the ground.{units * (times > 30)}",
        )
    if azimuths > 1.5:
        yield Finding(
            "azimuth-scatter",
            f"The azimuths scatter {azimuths:.1f} times their stated sigma, and the error bars "
            "allow for that. Look in the residuals for a misoriented geophone.",
        )
    turns = found.residuals.get("azimuth_residual", np.zeros(0))
    if flipped := int((np.abs(turns) > 135).sum()):
        yield Finding(
            "azimuths-reversed",
            f"The event lies opposite to {counted(flipped, 'azimuth')}. If they come from "
            "polarisations, set `side` under [location], or `ambiguous_azimuths` under [picks].",
        )
    top = project.model.top[0]
    is_above = (project.survey.receivers[:, 2] < min(top, 0)).all()
    if is_above and (times**2 > 2 or found.sources["z"].median() < top):
        yield Finding(
            "elevations",
            "Every receiver has a negative z and lies above the model's first top. z is depth, "
            "positive down: if these are elevations, change their sign.",
        )


def _source_findings(sources: pd.DataFrame, fits_poorly: Bools) -> Iterator[Finding]:
    """One for each status that is a trouble, and for the doubts that the status does not show."""
    status = sources["status"].to_numpy()
    is_ok, has_rivals = status == "ok", sources["probability"].to_numpy() < 1 - AMBIGUOUS
    doubts = {code: (status == code, trouble) for code, trouble in _TROUBLES.items()} | {
        "poor-fit": (fits_poorly, _TROUBLES["poor-fit"]),  # whatever else the status says
        "chosen-by-start": (
            is_ok & has_rivals,
            "a distant position that fits about as well, such as the mirror image in the plane of "
            "the array. Only the starting position chose between them; modes.csv has both, and "
            "`side` under [location] states a prior",
        ),
        "ambiguous-offset": (
            (status == "no-azimuth") & has_rivals,
            "another offset and depth that fit about as well; see modes.csv",
        ),
        "few-picks": (
            is_ok & (sources["picks"].to_numpy() <= 4),
            "only four picks or fewer, so that a wrong pick or a distant solution may not show",
        ),
    }
    for code, (which, trouble) in doubts.items():
        if count := int(which.sum()):
            subject = f"{counted(count, 'source')} ({some_of(sources['source'][which])})"
            yield Finding(code, f"{subject} {'has' if count == 1 else 'have'} {trouble}.")


def _pick_findings(project: Project, found: Located) -> Iterator[Finding]:
    picks, settings, sources = project.survey.picks, project.pick_settings, found.sources
    if settings.t0 == "first-pick" and settings.loss != "squared":
        yield Finding(
            "first-pick",
            'With t0 = "first-pick", one wrong early pick moves its whole event, whatever the '
            'loss. If the picks have outliers, use t0 = "mean".',
        )
    if settings.t0 == "p-only":
        has_no_p = picks.by_source(picks.is_p | ~np.isnan(picks.t0)) == 0
        if without_p := int((has_no_p & sources["rms"].notna()).sum()):
            message = f"For {counted(without_p, 'source')} with no P pick, t0 comes from S."
            yield Finding("t0-from-s", message)
    kinds = found.residuals["kind"].value_counts()
    if settings.arrivals == "direct" and (in_shadow := int(kinds["head"] + kinds["diffracted"])):
        yield Finding(
            "no-direct-ray",
            f"No direct ray exists for {counted(in_shadow, 'pick')}; the first arrival was used.",
        )
    if at_cusps := int(kinds["cusp"]):
        yield Finding(
            "cusp",
            f"For {counted(at_cusps, 'pick')} close to an SV cusp, the branch just across the cusp "
            'fits far better than the first arrival and was used: kind "cusp" in the residuals.',
        )
    if unreached := int(kinds["none"]):
        message = f"No ray reaches {counted(unreached, 'pick')}, which the fit leaves out."
        yield Finding("unreached-picks", message)
    has_depth = ~np.isnan(project.survey.positions[:, 2]) & (sources["modes"] > 0)
    if np.isfinite(project.inversion.depth_sigma or np.inf) and not has_depth.any():
        message = "depth_sigma has no effect, because no event that moves has a starting depth."
        yield Finding("idle-depth-prior", message)
