"""Gauss-Newton with each event held to a stretch of its own vertical."""

from dataclasses import replace

import numpy as np

from pyanray._types import Bools, Floats, Progress
from pyanray.inversion._gauss_newton import Point, Solver
from pyanray.inversion._unknowns import Unknowns
from pyanray.location._events import Events
from pyanray.location._misfit import Fit, Misfit

_DEPTHS = 21  # that are scanned: Zhang's steps of 100 ft, over 1000 ft either way
_MAX_SCANS = 4


class EventsOnVerticals(Events):
    """Events whose epicentres are known."""

    def own_covariance(self, fit: Fit) -> Floats:
        return super().own_covariance(fit) * np.diag([0.0, 0.0, 1.0])


class BoundedSolver(Solver):
    def __init__(
        self, events: Events, unknowns: Unknowns, depth_range: float, progress: Progress
    ) -> None:
        super().__init__(events, unknowns, events.starts, progress)
        reach = depth_range * events.moves
        self._shallowest, self._deepest = events.starts[:, 2] - reach, events.starts[:, 2] + reach

    @property
    def is_at_bound(self) -> Bools:
        depth = self.positions[:, 2]
        return self.events.moves & ((depth <= self._shallowest) | (depth >= self._deepest))

    def run(self) -> None:
        """Iterates to the end, and again while Zhang's scan finds some event a better depth."""
        self.finish()
        for _ in range(_MAX_SCANS):
            if self.is_spent or not self._scan_depths():
                return
            self.finish()

    def _scan_depths(self) -> bool:
        misfit = self.misfit()
        depths = [self.positions[:, 2], *np.linspace(self._shallowest, self._deepest, _DEPTHS)]
        cost = np.array([misfit.at(self._at_depths(depth)).cost for depth in depths])
        best = np.where(cost.min(axis=0) < cost[0] - 0.5, cost.argmin(axis=0), 0)
        self.positions = self._at_depths(np.array(depths)[best, np.arange(len(best))])
        return bool(best.any())

    def _at_depths(self, depths: Floats) -> Floats:
        allowed = np.clip(depths, self._shallowest, self._deepest)
        return np.column_stack([self.events.starts[:, :2], allowed])

    def _free_coordinates(self, misfit: Misfit) -> Bools:
        return super()._free_coordinates(misfit) & ~self.is_at_bound[:, None]

    def _attempt(self, values: Floats, positions: Floats, event_steps: int) -> Point | None:
        """With one coordinate free, the best bounded depth is the best depth, clipped."""
        free = super()._attempt(values, self._at_depths(positions[:, 2]), event_steps)
        if free is None:
            return None
        positions = self._at_depths(free.positions[:, 2])
        cost = float(self.misfit(free.values).at(positions).cost.sum()) + self._penalty(free.values)
        return replace(free, positions=positions, cost=cost)
