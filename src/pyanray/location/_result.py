"""The result of locating, and its warnings in plain words."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyanray.errors import counted, some_of
from pyanray.location._events import Events
from pyanray.location._forward import PICK_KINDS
from pyanray.location._losses import rms, scatter
from pyanray.location._misfit import Fit
from pyanray.models import LayeredModel
from pyanray.rays import PHASES
from pyanray.survey import Project

_TROUBLES = {
    "too-few-picks": "too few picks, and no location",
    "no-ray": "picks that no ray reaches, because of a fluid layer or a shadow",
    "boundary": "a location on the edge of the search region, which is no true minimum. Check "
    "the picks, or widen the region under [location]",
    "unconstrained": "picks that do not fix a position; do not use the coordinates",
    "no-azimuth": "picks from a single vertical well and no azimuths. These fix the offset from "
    "the well and the depth, but not the direction, so x and y are left blank. Add an azimuth "
    "column to the picks",
    "poor-fit": "residuals far larger than the others'. Look for a wrong pick, "
    "or a shot's wrong position",
    "ambiguous": "a second, distant position that fits about as well, such as the mirror image "
    "in the plane of the array. Give a starting position or azimuths to settle it",
}


@dataclass(frozen=True, eq=False)
class LocationResult:
    """Hypocentres, with the tables that `pyanray locate` writes."""

    TABLES: ClassVar[tuple[str, ...]] = ("sources", "residuals")
    """Every name that `tables` may have."""

    project: Project
    model: LayeredModel
    sources: pd.DataFrame
    """`source, x, y, z, t0, rms, sigma_x, sigma_y, sigma_z, status, kind, picks`."""
    residuals: pd.DataFrame
    """`source, receiver, phase, residual, weight, kind`: observed minus predicted, in seconds."""
    variance_factor: float
    """About 1 if the picks are as good as their sigma. Above 1, it has widened every error."""
    warnings: tuple[str, ...]

    @property
    def rms_final(self) -> float:
        """Of the residuals, unweighted, in seconds."""
        return rms(self.residuals["residual"].dropna().to_numpy())

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each is written as NAME.csv."""
        return {"sources": self.sources, "residuals": self.residuals}

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        residuals = self.residuals.dropna(subset="residual")
        by_phase = residuals.groupby("phase")["residual"]
        return {
            "rms_final": self.rms_final,
            "scatter_final": scatter(residuals["residual"].to_numpy()),
            "rms_by_phase": {phase: rms(values.to_numpy()) for phase, values in by_phase},
            "variance_factor": self.variance_factor,
            "picks": len(residuals),
            "sources": self.sources["status"].value_counts().to_dict(),
            "warnings": list(self.warnings),
        }


def residual_table(events: Events, fit: Fit) -> pd.DataFrame:
    """The picks that were fitted, in the user's order."""
    picks, survey = events.misfit.picks, events.project.survey
    has_rays = np.isfinite(fit.cost)[picks.source] & (fit.kind > 0)
    table = pd.DataFrame(
        {
            "source": survey.source_ids.to_numpy()[events.index[picks.source]],
            "receiver": survey.receiver_ids.to_numpy()[picks.receiver],
            "phase": np.array(PHASES, dtype=object)[picks.phase],
            "residual": np.where(has_rays, fit.residual, np.nan),
            "weight": fit.weight * picks.sigma**2,
            "kind": np.array(PICK_KINDS, dtype=object)[fit.kind],
        }
    )
    if not np.isnan(fit.azimuth_residual).all():
        table["azimuth_residual"] = np.degrees(fit.azimuth_residual)
    return table.iloc[np.argsort(picks.row)].reset_index(drop=True)


def location_warnings(
    events: Events,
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
    top, receivers = events.project.model.top[0], events.misfit.receivers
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
            subject = f"{counted(len(names), 'source')} ({some_of(names)})"
            warnings.append(f"{subject} {'has' if len(names) == 1 else 'have'} {trouble}.")

    picks, settings = events.misfit.picks, events.project.pick_settings
    without_p = int((picks.by_source(picks.is_p | ~np.isnan(picks.t0)) == 0).sum())
    if settings.t0 == "p-only" and without_p:
        warnings.append(f"For {counted(without_p, 'source')} with no P pick, t0 comes from S.")
    in_shadow = int(residuals["kind"].isin(["head", "diffracted"]).sum())
    if settings.arrivals == "direct" and in_shadow:
        warnings.append(
            f"No direct ray exists for {counted(in_shadow, 'pick')}; the first arrival was used."
        )
    if at_cusps := int((residuals["kind"] == "cusp").sum()):
        warnings.append(
            f"For {counted(at_cusps, 'pick')} close to an SV cusp, the branch just across the cusp "
            'fits far better than the first arrival and was used: kind "cusp" in the residuals.'
        )
    if unreached := int((residuals["kind"] == "none").sum()):
        warnings.append(f"No ray reaches {counted(unreached, 'pick')}, which the fit leaves out.")
    if (
        np.isfinite(events.project.inversion.depth_sigma or np.inf)
        and not (events.moves & (events.misfit.depth_weight > 0)).any()
    ):
        warnings.append(
            "depth_sigma has no effect, because no event that moves has a starting depth."
        )
    return warnings
