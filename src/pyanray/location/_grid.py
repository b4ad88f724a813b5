"""A coarse search of the whole region, for the hollows in each event's misfit."""

import numpy as np
import pandas as pd
from scipy import ndimage

from pyanray._types import Floats
from pyanray.location._misfit import Misfit
from pyanray.location._region import Region
from pyanray.rays import PHASES

_SHAPE = (20, 20, 22)
_BATCH = 128  # events whose grids are held at once


class Grid:
    """One table of times serves every event, whose misfit is then a few matrix products."""

    def __init__(self, misfit: Misfit, region: Region) -> None:
        self.spacing = np.ptp(region.searched, axis=0) / _SHAPE
        # Off centre, so that no node lies in the plane of a symmetric array.
        cells = np.indices(_SHAPE).reshape(3, -1).T + np.array([0.43, 0.61, 0.5])
        self.nodes = region.searched[0] + cells * self.spacing
        self.channels = np.unique(misfit.picks.channel)
        receiver, self.phase = np.divmod(self.channels, len(PHASES))
        self.receivers = misfit.receivers[receiver]
        self.times = np.empty((len(self.channels), len(self.nodes)))
        spans = []
        for code in np.unique(self.phase):
            rows = self.phase == code
            self.times[rows] = misfit.forward.rough.table(
                self.nodes, self.receivers[rows], PHASES[code]
            ).T
            spans.append(np.nan_to_num(np.ptp(self.times[rows], axis=0)).max())
        self.crossing_time = 2 * max(spans)
        self.times[np.isnan(self.times)] = 1e3  # S cannot leave a fluid
        self.squares = self.times**2

    def hollows(self, misfit: Misfit, most: int) -> Floats:
        """The lowest local minima of each source, with shape (source, most, 3), padded with NaN."""
        found = np.full((misfit.picks.n_sources, most, 3), np.nan)
        for start in range(0, len(found), _BATCH):
            sources = np.arange(start, min(start + _BATCH, len(found)))
            cost = self._cost(misfit.take(sources)).reshape(-1, *_SHAPE)
            is_hollow = cost <= ndimage.minimum_filter(cost, size=(1, 3, 3, 3), mode="nearest")
            depth = np.where(is_hollow, cost, np.inf).reshape(len(sources), -1)
            for rank in range(most):
                node = depth.argmin(axis=1)
                exists = np.isfinite(depth[sources - start, node])
                found[sources[exists], rank] = self.nodes[node[exists]]
                depth[sources - start, node] = np.inf
        return found

    def _cost(self, misfit: Misfit) -> Floats:
        """Chi-squared with the best origin times, with shape (source, node)."""
        picks = misfit.picks

        def spread(values: Floats) -> Floats:
            table = np.zeros((picks.n_sources, len(self.channels)))
            table[picks.source, np.searchsorted(self.channels, picks.channel)] = values
            return table

        # One wild pick would outvote the rest. No wave takes longer than this to cross the array.
        usual = pd.Series(picks.time).groupby([picks.source, picks.phase]).transform("median")
        is_possible = np.abs(picks.time - usual.to_numpy()) <= self.crossing_time + 3 * picks.sigma
        weight = spread(is_possible / picks.sigma**2)
        time = spread(picks.time - misfit.corrections[picks.channel] - np.nan_to_num(picks.t0))
        cost: Floats = weight @ self.squares - 2 * (weight * time) @ self.times
        floating = weight * spread(np.isnan(picks.t0).astype(float))
        groups = self.phase if misfit.strategy == "per-phase" else 0 * self.phase
        for group in np.unique(groups):
            own = floating * (groups == group)
            lag = (own * time).sum(axis=1, keepdims=True) - own @ self.times
            cost -= lag**2 / np.maximum(own.sum(axis=1, keepdims=True), 1e-300)

        if not np.isnan(picks.azimuth).all():  # the square of an angle is about 2 - 2 cos
            way = self.nodes[None, :, :2] - self.receivers[:, None, :2]
            way /= np.maximum(np.linalg.norm(way, axis=2, keepdims=True), 1e-9)
            for axis, component in enumerate((np.sin, np.cos)):
                pull = np.nan_to_num(component(picks.azimuth) / picks.azimuth_sigma**2)
                cost -= 2 * spread(pull) @ way[:, :, axis]
        sunk = self.nodes[:, 2] - misfit.prior_depth[:, None]
        cost += misfit.depth_weight[:, None] * sunk**2
        return cost
