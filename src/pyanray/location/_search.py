"""Finding each event's best minimum, and its nearest rival."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from pyanray._types import Bools, Floats, Ints, Progress
from pyanray.location._array import ArrayShape
from pyanray.location._blocks import invert_blocks, quadratic
from pyanray.location._grid import Grid
from pyanray.location._losses import Loss
from pyanray.location._misfit import Fit, Misfit
from pyanray.location._refine import polish, refine
from pyanray.location._region import Region
from pyanray.location._thinning import thinned

_HOLLOWS = 4  # of the grid, that are refined
_OTHERS = 3  # minima that are kept beside the best
_BATCH = 100_000  # picks

_CLEARLY_BETTER = 3.0  # in cost, that is, in half chi-squared
_OF_INTEREST = 12.0

_SAME = 1e-4  # of the region: minima so close are one
_RETURNING = 0.2  # of its distance from the best: a step that leaves so little is bound for it

# In sigmas of the best minimum.
DISTINCT = 5.0
NEARBY = 25.0
_PROBES = np.array([-5.0, 5.0])


@dataclass(frozen=True, eq=False)
class Minima:
    """An entry for each source."""

    positions: Floats
    cost: Floats
    others: Floats
    """The next best minima, with shape (source, other, 3), padded with NaN."""
    other_costs: Floats
    rival: Floats
    """The cost of the best of those that is distinct; infinite if none is."""
    shoulder: Floats
    """One sigma of further error, where the misfit is flatter than its curvature suggests."""

    @classmethod
    def at(cls, positions: Floats) -> Self:
        n = len(positions)
        others = np.full((n, _OTHERS, 3), np.nan), np.full((n, _OTHERS), np.inf)
        return cls(positions.copy(), np.zeros(n), *others, np.full(n, np.inf), np.zeros((n, 3)))

    def put(self, sources: Ints, other: "Minima") -> None:
        for field in fields(self):
            getattr(self, field.name)[sources] = getattr(other, field.name)


@dataclass(frozen=True, eq=False)
class Search:
    misfit: Misfit
    region: Region
    guides: Floats
    """The user's starts, or NaN. The minimum near one is left only for a clearly better one."""
    shared_grid: Grid | None = None
    tries_every_image: bool = False
    """Even those that a start rules out, which are modes all the same."""

    @cached_property
    def grid(self) -> Grid:
        return self.shared_grid or Grid(self.misfit, self.region)

    def run(self, starts: Floats, moves: Bools, progress: Progress) -> Minima:
        """Locates the sources that move. A start may be NaN."""
        found, done, total = Minima.at(starts), 0, int(moves.sum())
        for batch in self.misfit.picks.batches(_BATCH):
            sources = batch[moves[batch]]
            if sources.size:
                progress("locating events", done, total)
                misfit = self.misfit.take(sources)
                best, fit = self.locate(misfit, starts[sources], self.guides[sources])
                found.put(sources, replace(best, shoulder=self._shoulder(misfit, best, fit)))
                done += len(sources)
        if total:
            progress("locating events", done, total)
        return found

    def locate(self, misfit: Misfit, starts: Floats, guides: Floats) -> tuple[Minima, Fit]:
        """Some of the sources, all of which move. A few picks explore, and then all decide."""
        is_guided, everyone = np.asarray(~np.isnan(guides).any(axis=1)), np.arange(len(starts))
        few = thinned(misfit)
        positions, cost = self._explore(few, starts, guides)

        # What is left is each minimum once, and only if it is about as good as the best.
        order = np.argsort(cost + _handicap(cost, is_guided), axis=1, kind="stable")
        positions = np.take_along_axis(positions, order[..., None], axis=1)[:, : 1 + _OTHERS]
        cost = np.take_along_axis(cost, order, axis=1)[:, : 1 + _OTHERS]
        is_start = order[:, : 1 + _OTHERS] == 0
        is_other = cost[:, 1:] < _within_reach(cost[:, 0], few)[:, None]
        fit = polish(
            misfit, np.nan_to_num(positions[:, 0], nan=self.region.searched.mean()), self.region
        )
        positions[:, 0], cost[:, 0], cost[:, 1:] = fit.positions, fit.cost, np.inf
        if is_other.any():
            each = misfit.take(np.nonzero(is_other)[0])
            found = refine(
                each, positions[:, 1:][is_other], self.region, max_steps=12, tolerance=1e-4
            )
            positions[:, 1:][is_other], cost[:, 1:][is_other] = found

        choice = (cost + _CLEARLY_BETTER * (is_guided[:, None] & ~is_start)).argmin(axis=1)
        if (changed := np.flatnonzero(choice)).size:
            better = polish(misfit.take(changed), positions[changed, choice[changed]], self.region)
            fit.put(changed, misfit.picks.rows_of(changed), better)
            positions[everyone, choice], cost[everyone, choice] = positions[:, 0], cost[:, 0]
        return _with_rivals(misfit, fit, positions[:, 1:], cost[:, 1:], guides), fit

    def _explore(self, misfit: Misfit, starts: Floats, guides: Floats) -> tuple[Floats, Floats]:
        """Minima, with shape (source, minimum, 3), and their costs. The first is from the start."""
        is_guided, everyone = np.asarray(~np.isnan(guides).any(axis=1)), np.arange(len(starts))
        positions, cost = self._descend(misfit, starts[:, None])

        # A start that explains the picks to within twice their sigma needs no global search.
        is_lost = ~is_guided | (cost[:, 0] > 2 * misfit.picks.counts * misfit.leniency**2)
        hollows = np.full((len(starts), _HOLLOWS, 3), np.nan)
        if is_lost.any():
            hollows[is_lost] = self.grid.hollows(misfit.take(np.flatnonzero(is_lost)), _HOLLOWS)
        mirrors = partial(
            self._mirrors, ArrayShape.of(misfit.picks, misfit.receivers), is_lost, guides
        )
        for propose in (
            lambda _: hollows[:, :1],
            lambda _: hollows[:, 1:],
            mirrors,
            self._other_layers,
        ):
            choice = (cost + _handicap(cost, is_guided)).argmin(axis=1)
            best = positions[everyone, choice], cost[everyone, choice]
            more, more_cost = self._descend(misfit, propose(best[0]), best)
            for column in range(more.shape[1]):
                apart = np.linalg.norm(positions - more[:, column, None], axis=2)
                is_same = (apart < _SAME * self.region.size) & (
                    cost < more_cost[:, column, None] + 1
                )
                positions = np.hstack([positions, more[:, column, None]])
                cost = np.column_stack(
                    [cost, np.where(is_same.any(axis=1), np.inf, more_cost[:, column])]
                )
        return positions, cost

    def _shoulder(self, misfit: Misfit, best: Minima, fit: Fit) -> Floats:
        """The extra error that the most surprising of some nearby good fits calls for."""
        level = _level(best.cost, misfit)[:, None]
        covariance = invert_blocks(fit.hessian) * level[..., None]
        probes, probe_cost = self._probe_depths(misfit, best.positions, covariance)
        apart = np.nan_to_num(np.hstack([best.others, probes]) - best.positions[:, None])
        sigmas = np.sqrt(np.abs(quadratic(apart, fit.hessian)) / level)
        excess = (
            np.hstack([best.other_costs, probe_cost]) - np.nan_to_num(best.cost, posinf=0)[:, None]
        )
        deserved = np.sqrt(
            np.clip(2 * excess / level, 1, 1e6)
        )  # the sigmas that such a cost stands for
        counts = (deserved < 3.5) & (sigmas < NEARBY) & (sigmas > 1.5 * deserved)
        share = np.where(counts, 1 / deserved**2 - 1 / np.maximum(sigmas, 1) ** 2, 0)
        sources, worst = np.arange(len(apart)), (share * sigmas**2).argmax(axis=1)
        return np.asarray(apart[sources, worst] * np.sqrt(share[sources, worst, None]))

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
        if self.misfit.azimuth_period < 2 * np.pi:  # the opposite side, which a mirror may miss
            opposite = np.column_stack([(2 * shape.centre - best)[:, :2], best[:, 2]])
            images = np.hstack([opposite[:, None], images])
        if self.tries_every_image or self.misfit.side is not None:
            return images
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

    def _descend(
        self, misfit: Misfit, starts: Floats, best: tuple[Floats, Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """From starts of shape (source, start, 3), roughly to their minima. NaN is no start.

        One is given up if it is plainly bound for the `best` so far, or cannot come near its cost.
        """
        positions, cost = starts.copy(), np.full(starts.shape[:2], np.inf)
        source, column = np.nonzero(~np.isnan(starts).any(axis=2))
        found, layer_at = self.region.clip(starts[source, column]), misfit.forward.model.layer_at
        # Far from a fit, Cauchy's loss has many minima and least squares follows outliers.
        convex = replace(
            misfit, forward=misfit.forward.rough, loss=Loss("huber", 3.0, 0.3), matches_cusps=False
        )
        for stage, max_steps in ((convex, 15), (misfit, 8)):
            if not source.size:
                return positions, cost
            is_futile = None
            if best is not None and np.isfinite(best[1]).any():
                known = best[1]
                if stage is convex and (
                    misfit.loss.is_robust or misfit.forward is not convex.forward
                ):
                    known = convex.cost_at(np.nan_to_num(best[0])) + np.where(
                        np.isfinite(known), 0, np.inf
                    )
                is_futile = partial(
                    _is_futile, best[0][source], _within_reach(known, misfit)[source], layer_at
                )
            each = stage.take(source)
            found, reached = refine(
                each, found, self.region, None, max_steps, 1e-2, 0.1, is_futile=is_futile
            )
            lives = np.isfinite(reached) | (is_futile is None)
            source, column, found = source[lives], column[lives], found[lives]
        positions[source, column], cost[source, column] = found, reached[lives]
        return positions, cost


def _is_futile(
    best: Floats,
    within_reach: Floats,
    layer_at: Callable[[Floats], Ints],
    which: Ints,
    positions: Floats,
    step: Floats,
    hoped_for: Floats,
) -> Bools:
    left, before = (
        np.linalg.norm(each - best[which], axis=1) for each in (positions + step, positions)
    )
    is_returning = (left <= _RETURNING * before) & (
        layer_at(positions[:, 2] + step[:, 2]) == layer_at(best[which, 2])
    )
    return np.asarray(is_returning | (hoped_for > within_reach[which]))


def _level(cost: Floats, misfit: Misfit) -> Floats:
    """The variance of each source's residuals, in sigmas squared, or 1 if less."""
    return np.asarray(np.maximum(2 * cost / misfit.picks.counts, 1))


def _within_reach(best_cost: Floats, misfit: Misfit) -> Floats:
    """The cost beyond which another minimum is of no interest."""
    return best_cost + _OF_INTEREST * _level(best_cost, misfit)


def _handicap(cost: Floats, is_guided: Bools) -> Floats:
    """Of each column but the first, which comes from the caller's start."""
    return np.asarray(_CLEARLY_BETTER * np.outer(is_guided, np.arange(cost.shape[1]) > 0))


def start_rules_out(starts: Floats, best: Floats, other: Floats) -> Bools:
    """A start settles a tie only if it is clearly nearer to one side."""
    to_best, to_other = (np.linalg.norm(each - starts, axis=-1) for each in (best, other))
    return np.asarray(to_best < 0.6 * to_other)


def _with_rivals(misfit: Misfit, fit: Fit, others: Floats, costs: Floats, guides: Floats) -> Minima:
    apart = np.nan_to_num(others - fit.positions[:, None])
    is_distinct = quadratic(apart, fit.hessian) > DISTINCT**2 * _level(fit.cost, misfit)[:, None]
    is_ruled_out = start_rules_out(guides[:, None], fit.positions[:, None], others)
    others = np.where(np.isfinite(costs)[..., None], others, np.nan)
    rival = np.where(is_distinct & ~is_ruled_out, costs, np.inf).min(axis=1)
    return Minima(fit.positions, fit.cost, others, costs, rival, np.zeros_like(fit.positions))
