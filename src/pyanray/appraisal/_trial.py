"""Trial events: one at each point, with the picks that the survey would make of it if exact."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats
from pyanray.errors import InputError, counted
from pyanray.location._array import VERTICAL
from pyanray.location._events import Events
from pyanray.location._misfit import Fit
from pyanray.models import LayeredModel
from pyanray.survey import LocationSettings, PickSettings, Project

_UNPICKED = 1e3, 1e12  # s: the time and sigma of a pick that has no ray, and so no say


@dataclass(frozen=True, eq=False)
class Trial:
    """Arrays of picks have shape (point, channel), with P's channels first."""

    events: Events
    points: Floats
    fit: Fit
    """At the points, in the true model."""
    is_picked: Bools
    slowness: Floats
    """At the source."""

    @classmethod
    def of(cls, template: Events, points: Floats) -> Self:
        n = len(points)
        misfit = template.misfit.take(np.zeros(n, dtype=int))
        picks = misfit.picks
        found = misfit.forward.trace(points, misfit.receivers, picks.pairs, picks.phase)
        is_picked = ~np.isnan(found.time)
        east, north, _ = (points[picks.source] - misfit.receivers[picks.receiver]).T
        has_azimuth = is_picked & ~np.isnan(picks.azimuth)
        exact = replace(
            picks,
            time=np.where(is_picked, found.time, _UNPICKED[0]),
            sigma=np.where(is_picked, picks.sigma, _UNPICKED[1]),
            azimuth=np.where(has_azimuth, np.arctan2(east, north), np.nan),
        )
        misfit = replace(misfit, picks=exact)
        events = replace(template, misfit=misfit, starts=points, moves=np.ones(n, dtype=bool))
        slowness = np.where(is_picked[:, None], found.source_slowness, 0).reshape(n, -1, 3)
        return cls(events, points, misfit.at(points), is_picked.reshape(n, -1), slowness)

    @cached_property
    def receivers(self) -> Floats:
        """Those that record."""
        misfit = self.events.misfit
        return misfit.receivers[np.unique(misfit.picks.receiver)]

    @property
    def is_one_well(self) -> bool:
        return bool(np.hypot(*self.receivers[:, :2].std(axis=0)) < VERTICAL)

    @property
    def lacks_direction(self) -> bool:
        """Whether only the offset from the well and the depth can be known."""
        return self.is_one_well and not self.events.misfit.picks.has_azimuths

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
) -> Events:
    """Events at two corners of the grid, which set the search region. Trials copy the first."""
    corners = pd.DataFrame([points.min(axis=0), points.max(axis=0)], columns=[*"xyz"])
    corners = corners.assign(source=["least", "greatest"], t0=0.0)
    picks = corners[["source"]].merge(channels, how="cross").assign(time=0.0)
    project = Project(model, receivers, picks, corners, pick_settings=settings, location=limits)
    try:
        return Events.of(project, relocate=True, threads=threads)
    except InputError:
        raise InputError(
            f"{counted(len(channels), 'pick')} cannot locate an event anywhere; add receivers, "
            "phases or azimuths",
            receivers.attrs.get("file"),
        ) from None
