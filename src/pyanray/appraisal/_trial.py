"""Trial events: one at each point, with the picks that the survey would make of it if exact."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pyanray._estimation import NormalEquations, State, Unknowns, event_errors, invert_blocks
from pyanray._terms import EventFits, Misfit, PickFits, PickTerm
from pyanray._types import Bools, Floats
from pyanray.errors import InputError, counted
from pyanray.models import LayeredModel
from pyanray.survey import LocationSettings, PickSettings, Project

_UNPICKED = 1e3, 1e12  # s: the time and sigma of a pick that has no ray, and so no say


@dataclass(frozen=True, eq=False)
class Trial:
    """Arrays of picks have shape (point, channel), with P's channels first."""

    misfit: Misfit
    points: Floats
    fits: EventFits
    """At the points, in the true model."""
    picks: PickFits
    is_picked: Bools

    @classmethod
    def of(cls, template: Misfit, points: Floats) -> Self:
        misfit = template.take(np.zeros(len(points), dtype=int))
        picks = misfit.picks
        # Any pick, less its origin time and its residual, is the travel time.
        found = replace(misfit, matches_cusps=False).evaluate(points)[1]
        time, is_picked = picks.time - found["t0"] - found["residual"], found.kind > 0
        time += misfit.priors["t0"][picks.source]
        east, north, _ = (points[picks.source] - misfit.receivers[picks.receiver]).T
        has_azimuth = is_picked & ~np.isnan(picks.azimuth)
        exact = replace(
            picks,
            time=np.where(is_picked, time, _UNPICKED[0]),
            sigma=np.where(is_picked, picks.sigma, _UNPICKED[1]),
            azimuth=np.where(has_azimuth, np.arctan2(east, north), np.nan),
        )
        misfit = misfit.with_picks(exact)
        return cls(misfit, points, *misfit.evaluate(points), is_picked.reshape(len(points), -1))

    def covariance(self) -> Floats:
        """Of each event, from the noise of its picks."""
        hessian = self.fits.hessian
        if self.lacks_direction and self.misfit.model._beds.angle:
            # Depth then trades against the angle around the well, which is at worst any angle.
            east, north = self.outward(self.points).T
            around = np.column_stack([north, -east, 0 * east])
            around /= np.maximum(east**2 + north**2, 1e-6)[:, None]
            hessian = (
                hessian + 2 / self.misfit.noise[0].variance * around[:, :, None] * around[:, None]
            )
        covariance = invert_blocks(hessian)
        if self.misfit.takes_t0_from_few:
            state = State(Unknowns(), np.zeros(0), self.points)
            rows, own = PickTerm(self.misfit).linearise(state, self.fits)
            covariance += event_errors(NormalEquations.of(rows, Unknowns(), own), np.zeros((0, 0)))
        return covariance / self.misfit.noise[0].variance  # exact picks all have their full weight

    @cached_property
    def receivers(self) -> Floats:
        """Those that record."""
        return self.misfit.receivers[np.unique(self.misfit.picks.receiver)]

    @property
    def is_one_well(self) -> bool:
        return bool(self.fits.is_in_one_well[0])

    @property
    def lacks_direction(self) -> bool:
        """Whether only the offset from the well and the depth can be known."""
        return self.is_one_well and not self.misfit.picks.has_azimuths

    def outward(self, positions: Floats) -> Floats:
        """In map view, from the centre of the array."""
        return np.asarray(positions[:, :2] - self.receivers[:, :2].mean(axis=0))

    def by_channel(self, values: Floats) -> Floats:
        return values.reshape(self.is_picked.shape)


def template_event(
    model: LayeredModel,
    receivers: pd.DataFrame,
    channels: pd.DataFrame,
    points: Floats,
    settings: PickSettings,
    limits: LocationSettings,
    threads: int | None,
) -> Misfit:
    """Events at two corners of the grid, which set the search region. Trials copy the first."""
    corners = pd.DataFrame([points.min(axis=0), points.max(axis=0)], columns=[*"xyz"])
    corners = corners.assign(source=["least", "greatest"], t0=0.0)
    picks = corners[["source"]].merge(channels, how="cross").assign(time=0.0)
    project = Project(model, receivers, picks, corners, pick_settings=settings, location=limits)
    misfit = Misfit.of(project, threads)
    if len(channels) < misfit.count().needed[0]:
        raise InputError(
            f"{counted(len(channels), 'pick')} cannot locate an event anywhere; add receivers, "
            "phases or azimuths",
            receivers.attrs.get("file"),
        )
    return misfit
