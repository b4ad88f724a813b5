"""A coarse search of the whole region, for the hollows in each event's misfit."""

from typing import Any

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.location._misfit import Misfit
from pyanray.location._origin_time import OriginTimes
from pyanray.location._region import Region
from pyanray.rays import PHASES

_SHAPE = (20, 20, 22)
_BATCH = 32  # events whose grids fit in the cache

_NEIGHBOURS = np.indices((3, 3, 3)).reshape(3, -1).T - 1
_IS_INNER = np.indices(_SHAPE).reshape(3, -1) < np.subtract(_SHAPE, 1)[:, None]


class Grid:
    """One table of times serves every event, whose misfit is then a few matrix products."""

    def __init__(self, misfit: Misfit, region: Region) -> None:
        spacing = np.ptp(region.searched, axis=0) / _SHAPE
        # Off centre, so that no node lies in the plane of a symmetric array.
        cells = np.indices(_SHAPE).reshape(3, -1).T + np.array([0.43, 0.61, 0.5])
        self.nodes = region.searched[0] + cells * spacing
        self.channels = misfit.picks.channels
        receiver, self.phase = np.divmod(self.channels, len(PHASES))
        self.receivers = misfit.receivers[receiver]
        self.times = np.empty((len(self.channels), len(self.nodes)), np.float32)
        spans = []
        for code in np.unique(self.phase):
            rows = self.phase == code
            table = misfit.forward.rough.table(self.nodes, self.receivers[rows], PHASES[code])
            self.times[rows] = table.T
            spans.append(np.nan_to_num(np.ptp(table, axis=1)).max())
        self.crossing_time = 2 * max(spans)
        self.times[np.isnan(self.times)] = 1e3  # S cannot leave a fluid

    def hollows(self, misfit: Misfit, most: int) -> Floats:
        """The lowest local minima of each source, with shape (source, most, 3), padded with NaN."""
        found = np.full((misfit.picks.n_sources, most, 3), np.nan)
        factors, terms, lags = self._expansion(misfit)
        for start in range(0, len(found), _BATCH):
            some = slice(start, start + _BATCH)
            cost = factors[some] @ terms
            for lag in lags:
                cost -= np.square(lag[some] @ terms[: lag.shape[1]])
            source, node = _local_minima(cost)
            order = np.lexsort((cost[source, node], source))
            source, node = source[order], node[order]
            rank = np.arange(len(source)) - np.searchsorted(source, source)
            found[start + source[rank < most], rank[rank < most]] = self.nodes[node[rank < most]]
        return found

    def _expansion(self, misfit: Misfit) -> tuple[Floats, Floats, list[Floats]]:
        """Chi-squared at each node is factors @ terms, less the square of each lag @ terms."""
        picks = misfit.picks
        used = np.searchsorted(self.channels, picks.channels)
        places = picks.source, np.searchsorted(picks.channels, picks.channel)

        def spread(values: Floats) -> Floats:
            table = np.zeros((picks.n_sources, len(used)))
            table[places] = values
            return table

        # One wild pick would outvote the rest. No wave takes longer than this to cross the array.
        by_phase = OriginTimes(
            picks.channel % len(PHASES) + len(PHASES) * picks.source, np.ones(len(picks), bool)
        )
        time = picks.time - misfit.corrections[picks.channel]
        usual = by_phase.middle(time)
        is_possible = np.abs(time - usual) <= self.crossing_time + 3 * picks.sigma
        weight = spread(is_possible / picks.sigma**2)
        # Small numbers keep their digits in single precision, and a free t0 absorbs the shift.
        is_free = np.isnan(picks.t0)
        shift = OriginTimes(picks.source, by_phase.counts).middle(time)
        time = spread(time - np.where(is_free, shift, picks.t0))
        times: Any = self.times[used]
        if is_free.all():
            times = times - np.median(times[:: 1 + len(times) // 5], axis=0)

        terms: list[Any] = [np.ones((1, len(self.nodes))), times, times**2]
        factors = [np.zeros((len(weight), 1)), -2 * weight * time, weight]
        floating, lags = weight * spread(is_free.astype(float)), []
        groups = self.phase[used] * (misfit.strategy == "per-phase")
        for group in np.unique(groups):
            own = floating * (groups == group)
            own /= np.sqrt(np.maximum(own.sum(axis=1, keepdims=True), 1e-300))
            lags.append(np.column_stack([(own * time).sum(axis=1), -own]))

        if picks.has_azimuths:  # the square of an angle is about 2 - 2 cos
            turns = 2 * np.pi / misfit.azimuth_period
            (aimed,) = np.nonzero(spread((~np.isnan(picks.azimuth)).astype(float)).any(axis=0))
            way = self.nodes[None, :, :2] - self.receivers[used[aimed], None, :2]
            bearing = np.arctan2(way[..., 0], way[..., 1], dtype=np.float32)
            for component in (np.sin, np.cos):
                pull = np.nan_to_num(
                    component(turns * picks.azimuth) / (turns * picks.azimuth_sigma) ** 2
                )
                factors.append(-2 * spread(pull)[:, aimed])
                terms.append(component(np.float32(turns) * bearing))
        middle = self.nodes[:, 2].mean()
        terms.append((self.nodes[:, 2] - middle) ** np.array([[1], [2]]))
        factors.append(
            misfit.depth_weight[:, None]
            * np.column_stack([2 * (middle - misfit.prior_depth), np.ones(len(weight))])
        )

        scale = 1 / np.maximum(weight.sum(axis=1, keepdims=True), 1e-30)  # whatever the sigmas are
        lags = [(np.sqrt(scale) * lag).astype(np.float32) for lag in lags]
        return (
            (scale * np.hstack(factors)).astype(np.float32),
            np.vstack([term.astype(np.float32) for term in terms]),
            lags,
        )


def _local_minima(cost: Floats) -> tuple[Ints, Ints]:
    """The sources and nodes at which no neighbour of the 26 is lower."""
    flat, strides = cost.ravel(), np.cumprod((1, *_SHAPE[:0:-1]))[::-1]
    # Few nodes are lowest even along the three axes, which are quick to test on the flat array.
    is_lowest = np.ones(len(flat), bool)
    for stride, is_inner in zip(strides, _IS_INNER, strict=True):
        has_next = np.tile(is_inner, len(cost))[:-stride]
        falls = flat[stride:] < flat[:-stride]
        is_lowest[:-stride] &= ~(falls & has_next)
        is_lowest[stride:] &= falls | ~has_next
    source, node = np.divmod(np.flatnonzero(is_lowest), cost.shape[1])
    cells = np.array(np.unravel_index(node, _SHAPE)).T[:, None] + _NEIGHBOURS
    around = np.clip(cells, 0, np.subtract(_SHAPE, 1)) @ strides
    is_hollow = cost[source, node] <= cost[source[:, None], around].min(axis=1)
    return source[is_hollow], node[is_hollow]
