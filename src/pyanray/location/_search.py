"""Finding each event's best minimum, and its nearest rival."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pyanray._types import Bools, Floats, Ints, Progress
from pyanray.location._array import ArrayShape
from pyanray.location._grid import Grid
from pyanray.location._losses import Loss
from pyanray.location._misfit import Misfit, invert_blocks
from pyanray.location._refine import refine
from pyanray.location._region import Region

_HOLLOWS = 4  # of the grid, that are refined
_BATCH = 20_000  # picks

_CLEARLY_BETTER = 3.0  # in cost, that is, in half chi-squared

# In sigmas of the best minimum.
_DISTINCT = 5.0
_NEARBY = 25.0
_PROBES = np.array([-5.0, 5.0])


@dataclass(frozen=True, eq=False)
class Minima:
    """An entry for each source."""

    positions: Floats
    cost: Floats
    rival: Floats
    """The cost of the best minimum elsewhere; infinite if none was found."""
    shoulder: Floats
    """One sigma of further error, where the misfit is flatter than its curvature suggests."""


@dataclass(frozen=True, eq=False)
class Search:
    misfit: Misfit
    region: Region
    guides: Floats
    """The user's starts, or NaN. The minimum near one is left only for a clearly better one."""

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.misfit, self.region)

    def run(self, starts: Floats, moves: Bools, progress: Progress) -> Minima:
        """Locates the sources that move. A start may be NaN."""
        n = len(starts)
        found = Minima(starts.copy(), np.zeros(n), np.full(n, np.inf), np.zeros((n, 3)))
        done, total = 0, int(moves.sum())
        for batch in self.misfit.picks.batches(_BATCH):
            sources = batch[moves[batch]]
            if sources.size:
                progress("locating events", done, total)
                best = self._locate(sources, starts[sources])
                found.positions[sources], found.cost[sources] = best.positions, best.cost
                found.rival[sources], found.shoulder[sources] = best.rival, best.shoulder
                done += len(sources)
        progress("locating events", done, total)
        return found

    def _locate(self, sources: Ints, starts: Floats) -> Minima:
        misfit, guides = self.misfit.take(sources), self.guides[sources]
        is_guided = np.asarray(~np.isnan(guides).any(axis=1))
        positions, cost = self._descend(misfit, starts[:, None])

        # A start that explains the picks to within twice their sigma needs no global search.
        is_lost = ~is_guided | (cost[:, 0] > 2 * misfit.picks.counts * misfit.leniency**2)
        hollows = np.full((len(sources), _HOLLOWS, 3), np.nan)
        if is_lost.any():
            hollows[is_lost] = self.grid.hollows(misfit.take(np.flatnonzero(is_lost)), _HOLLOWS)
        everyone, shape = np.arange(len(sources)), ArrayShape.of(misfit.picks, misfit.receivers)
        mirrors = partial(self._mirrors, shape, is_lost, guides)
        for propose in (lambda _: hollows, mirrors, self._other_layers):
            more = self._descend(misfit, propose(positions[everyone, _choose(cost, is_guided)]))
            positions, cost = np.hstack([positions, more[0]]), np.hstack([cost, more[1]])

        choice = _choose(cost, is_guided)
        best = np.nan_to_num(positions[everyone, choice], nan=self.region.searched.mean())
        best, best_cost = refine(misfit, best, self.region)
        hessian = misfit.at(best).hessian
        level = np.maximum(2 * best_cost / misfit.picks.counts, 1)[:, None]
        probes, probe_cost = self._probe_depths(
            misfit, best, invert_blocks(hessian) * level[..., None]
        )

        apart = np.nan_to_num(np.hstack([positions, probes]) - best[:, None])
        sigmas = np.sqrt(np.abs(np.einsum("sci,sij,scj->sc", apart, hessian, apart)) / level)
        # A start settles a tie only if it is clearly nearer to one side.
        to_best = np.linalg.norm(best - guides, axis=1, keepdims=True)
        is_ruled_out = to_best < 0.6 * np.linalg.norm(positions - guides[:, None], axis=2)
        is_rival = (sigmas[:, : cost.shape[1]] > _DISTINCT) & ~is_ruled_out
        rival = np.where(is_rival, cost, np.inf).min(axis=1)
        excess = np.hstack([cost, probe_cost]) - np.nan_to_num(best_cost, posinf=0)[:, None]
        return Minima(best, best_cost, rival, _shoulder(apart, sigmas, excess / level))

    def _probe_depths(
        self, misfit: Misfit, best: Floats, covariance: Floats
    ) -> tuple[Floats, Floats]:
        """The best fits a few sigmas above and below. Past a kink the misfit may level off."""
        one_sigma = covariance[:, 2] / np.sqrt(covariance[:, 2, 2:])
        starts = self.region.clip(best[:, None] + _PROBES[:, None] * one_sigma[:, None])
        each = misfit.take(np.repeat(np.arange(len(best)), len(_PROBES)))
        found, cost = refine(
            each, starts.reshape(-1, 3), self.region, max_steps=3, floor=0.3, holds_depth=True
        )
        return found.reshape(starts.shape), cost.reshape(len(best), -1)

    def _mirrors(self, shape: ArrayShape, is_lost: Bools, guides: Floats, best: Floats) -> Floats:
        tilted = shape.mirror(best, upright=False)
        level = np.column_stack([tilted[:, :2], best[:, 2]])
        images = np.stack([shape.mirror(best, upright=True), tilted, level], axis=1)
        # An event that fits near its start needs only the images that the start does not rule out.
        to_best = np.linalg.norm(best - guides, axis=1, keepdims=True)
        is_near = 0.4 * np.linalg.norm(images - guides[:, None], axis=2) < to_best
        return np.where((is_lost[:, None] | is_near)[:, :, None], images, np.nan)

    def _other_layers(self, best: Floats) -> Floats:
        """Head waves give each thin layer a minimum of its own, too close for the grid to see."""
        model = self.misfit.forward.model
        thickness = np.diff(model.top)
        edge = thickness.min(initial=self.region.size / 20) / 2
        middles = np.array(
            [np.nan, *(model.top[:-1] + thickness / 2), model.top[-1] + edge, np.nan]
        )
        layer = model.layer_at(np.nan_to_num(best[:, 2:])) + 1 + np.array([-2, -1, 1, 2])
        near = np.repeat(best[:, None], layer.shape[1], axis=1)
        near[:, :, 2] = middles[np.clip(layer, 0, len(middles) - 1)]
        near[np.abs(near[:, :, 2] - best[:, 2:]) > self.region.size / 10] = np.nan
        return near

    def _descend(self, misfit: Misfit, starts: Floats) -> tuple[Floats, Floats]:
        """From starts of shape (source, start, 3), roughly to their minima. NaN is no start."""
        positions, cost = starts.copy(), np.full(starts.shape[:2], np.inf)
        is_given = ~np.isnan(starts).any(axis=2)
        if is_given.any():
            each, found = misfit.take(np.nonzero(is_given)[0]), self.region.clip(starts[is_given])
            # Far from a fit, Cauchy's loss has many minima and least squares follows outliers.
            convex = replace(
                each, forward=each.forward.rough, loss=Loss("huber", 3.0), matches_cusps=False
            )
            found, _ = refine(convex, found, self.region, max_steps=15, tolerance=1e-2, floor=0.1)
            positions[is_given], cost[is_given] = refine(
                each, found, self.region, max_steps=8, tolerance=1e-2, floor=0.1
            )
        return positions, cost


def _choose(cost: Floats, is_guided: Bools) -> Ints:
    """The best column of each row, in which the first comes from the caller's start."""
    handicap = np.zeros(cost.shape)
    handicap[is_guided, 1:] = _CLEARLY_BETTER
    return np.asarray((cost + handicap).argmin(axis=1))


def _shoulder(apart: Floats, sigmas: Floats, excess: Floats) -> Floats:
    """The extra error that the most surprising of some nearby good fits calls for."""
    deserved = np.sqrt(np.clip(2 * excess, 1, 1e6))  # the sigmas that such a cost stands for
    counts = (deserved < 3.5) & (sigmas < _NEARBY) & (sigmas > 1.5 * deserved)
    share = np.where(counts, 1 / deserved**2 - 1 / np.maximum(sigmas, 1) ** 2, 0)
    sources, worst = np.arange(len(apart)), (share * sigmas**2).argmax(axis=1)
    return np.asarray(apart[sources, worst] * np.sqrt(share[sources, worst, None]))
