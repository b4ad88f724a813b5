"""The prior on where events lie: a box, and a side of the array."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats
from pyanray.errors import setting_error
from pyanray.models import LayeredModel
from pyanray.rays import PHASES
from pyanray.survey import Picks, Project, Survey

_LEAST_REACH = 500.0  # m
_LEEWAY = 4  # an event may leave the searched box by this many reaches
_TYPICAL_EVENTS = 200


@dataclass(frozen=True, eq=False)
class Region:
    searched: Floats
    """By a grid. Each box has shape (least or greatest, xyz)."""
    allowed: Floats
    side: Floats
    """A point in map view, a direction, and what it costs to lie the other way from that point."""

    @classmethod
    def of(cls, project: Project) -> Self:
        survey, model = project.survey, project.model
        receivers = survey.receivers[np.unique(survey.picks.channels // len(PHASES))]
        known = np.vstack([receivers, survey.positions[survey.picks.counts > 0]])
        box = np.array([np.nanmin(known, axis=0), np.nanmax(known, axis=0)])
        aperture = np.ptp(receivers, axis=0)
        reach = max(*aperture, 1.5 * _typical_distance(survey.picks, model), _LEAST_REACH)
        margin = reach * np.array([[-1], [1]])
        allowed = box + _LEEWAY * margin

        # A flat array cannot tell up from down, and at the surface there is nothing above it.
        if aperture[2] < 0.2 * np.hypot(aperture[0], aperture[1]):
            allowed[0, 2] = min(model.top[0], box[0, 2])
        if model.vs0[0] == 0 and model.vs0.any():
            corners = np.meshgrid(*(box + margin)[:, :2].T)
            sea_floor = model._in_beds.top[np.argmax(model.vs0 > 0)] + model._beds.drop(*corners)
            allowed[0, 2] = sea_floor.min()
            allowed[1, 2] = max(allowed[1, 2], allowed[0, 2] + reach)
        searched = np.clip(box + margin, *allowed)
        searched[1, 2] = max(searched[1, 2], searched[0, 2] + reach)
        for axis, limits in enumerate((project.location.x, project.location.y, project.location.z)):
            if limits is not None:
                searched[:, axis] = allowed[:, axis] = limits
        return cls(searched, allowed, _side(project))

    @property
    def size(self) -> float:
        return float(np.ptp(self.searched, axis=0).max())

    def holds(self, positions: Floats) -> Bools:
        return np.asarray(
            ((positions >= self.allowed[0]) & (positions <= self.allowed[1])).all(axis=-1)
        )


def middle_of(survey: Survey) -> Floats:
    """Of the receivers that have picks."""
    used = np.unique(survey.picks.channels // len(PHASES))
    return np.asarray((survey.receivers[used] if len(used) else survey.receivers).mean(axis=0))


def _side(project: Project) -> Floats:
    settings = project.location
    if settings.side is None:
        return np.zeros(5)
    centre, side = middle_of(project.survey)[:2], np.asarray(settings.side, float)
    angle = np.radians(side)
    toward = side - centre if side.shape else np.array([np.sin(angle), np.cos(angle)])
    if np.abs(toward).max() < 1e-6:
        raise project.blame(setting_error("side", "is the middle of the array, and so on no side"))
    odds = settings.side_probability / (1 - settings.side_probability)
    return np.array([*centre, *toward, np.log(odds)])


def _typical_distance(picks: Picks, model: LayeredModel) -> float:
    """How far most events are at the farthest, by the lag of S behind P that is beyond doubt."""
    picked = np.flatnonzero(picks.counts)
    picks = picks.take(picked[:: 1 + len(picked) // _TYPICAL_EVENTS])
    time = picks.time + np.where(picks.is_p, 2, -2) * picks.sigma
    medians = pd.Series(time).groupby([picks.source, picks.is_p]).median()
    medians = medians.unstack().reindex(columns=[False, True]).dropna().to_numpy()
    if not len(medians):
        return 0.0
    lag = medians[:, 0] - medians[:, 1]
    metres_per_second = (model.vp0 * model.vs0 / (model.vp0 - model.vs0)).max()
    return float(np.quantile(lag, 0.75, method="lower") * metres_per_second)
