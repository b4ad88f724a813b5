"""From an event's minima to its density (Gajek Eq. 28-29, with the origin time integrated out).

Each mode is first taken as a Gaussian. A few probes test that, and those that fail are sampled.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import logsumexp

from pyanray._jobs import joined, rows_of
from pyanray._types import Bools, Floats, Ints
from pyanray.location._blocks import invert_blocks, outer, quadratic, root_of
from pyanray.location._chart import Chart
from pyanray.location._densities import Densities
from pyanray.location._facts import Facts
from pyanray.location._losses import Loss
from pyanray.location._misfit import Misfit
from pyanray.location._orbits import LOOSE, Orbits, angle_around
from pyanray.location._region import Region
from pyanray.location._sampling import moments, normal_points, reach_of, sample
from pyanray.location._search import DISTINCT, Minima
from pyanray.location._thinning import thinned

_PROBE = 2.0  # sigmas
_SURPRISE = 0.7  # in cost: a probe that is so far from the Gaussian's calls for samples
_MANY_PICKS = 150
_NEAR_INTERFACE = 1.0, 4.0  # sigmas, with many picks, whose samples are dear, and with few
_IMPROBABLE = 8.0  # in cost: another minimum that is so much worse is no mode
_LEAST_PROBABILITY = 0.005
_SAMPLED_PICKS = 12_000  # in one round for one event, within the limits below
_FEWEST_SAMPLES, _MOST_SAMPLES = 40, 256
_SAMPLES_AT_A_NODE = 16


def as_least_squares(misfit: Misfit, weights: Floats) -> Misfit:
    """With the weights that a robust loss gave, for which the errors are calibrated."""
    if not misfit.loss.is_robust:
        return misfit
    picks = replace(misfit.picks, sigma=misfit.picks.sigma / np.sqrt(weights))
    return replace(misfit, picks=picks, loss=Loss("squared", 1.0))


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of sources that all move, and that rays reach. Arrays have an entry for each."""

    misfit: Misfit
    """Of least squares."""
    region: Region
    facts: Facts
    minima: Minima
    widening: Floats
    """What the residuals say that variances must be multiplied by."""
    blur: Floats
    """A further covariance, from the model's errors and the origin time's."""
    confidence: float

    def densities(self) -> Densities:
        source, points, cost, hessian, nearby = self._modes()
        shape = self.facts.shape
        chart = Chart.about(points, shape.centre[source], shape.length[source])
        hessian = hessian / self.widening[source, None, None]
        # What the picks leave open is limited by the region, and by half a turn about the array.
        limits = np.eye(3) / (self.region.size / 2) ** 2 + outer(chart.around) / (np.pi**2 / 3)
        covariance = invert_blocks(hessian + limits)
        found = Densities.gaussian(source, chart, covariance + self.blur[source], self.confidence)
        log_mass = (np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2

        has_samples = np.zeros(len(source), bool)
        if self.misfit.forward.model.is_flat_monoclinic:  # shooting is too slow for this
            is_odd = self._is_not_gaussian(source, chart, covariance) | nearby.any(axis=1)
            (odd,) = np.nonzero(is_odd & ~self.facts.has_cusps[source])
            modes = _Modes(
                source,
                chart,
                hessian + limits,
                self.misfit.take(source[odd]).cost_at(points[odd]),
                odd,
            )
            log_density = partial(self._log_density, modes)
            for group in sample(
                log_density,
                (covariance + 2 * outer(_downward(covariance)) + outer(nearby) / 2)[odd],
                self._count,
            ):
                which = odd[group.which]
                self._describe(found, which, group.offsets, group.weights)
                log_mass[which], has_samples[which] = group.log_mass, True
        sag = quadratic(chart.around[:, None], found.chart_covariance)[:, 0] * np.abs(chart.outward)
        (bent,) = np.nonzero(~has_samples & (sag**2 > 1e-3 * np.linalg.eigvalsh(covariance)[:, 0]))
        offsets = normal_points(_MOST_SAMPLES) @ root_of(covariance[bent]).swapaxes(1, 2)
        self._describe(found, bent, offsets, np.full(offsets.shape[:2], 1 / _MOST_SAMPLES))

        side = self.misfit.side_cost(points)
        log_mass -= (cost - side) / self.widening[source] + side
        # An upright well with azimuths is served by the chart.
        has_azimuths = self.facts.azimuth_scatter[source, 0] > 0
        is_free = angle_around(rows_of(shape, source), points, covariance) > LOOSE
        is_free &= ~(has_azimuths & (chart.outward != 0)) & ~self.facts.has_cusps[source]
        if is_free.any() and self.misfit.forward.model.is_flat_monoclinic:
            found, log_mass = self._with_orbits(found, log_mass, np.unique(source[is_free]))
        source, first = found.source, np.flatnonzero(found.is_first)
        mass = np.exp(log_mass - np.maximum.reduceat(log_mass, first)[source])
        found.probability[:] = mass / np.bincount(source, mass)[source]
        return found.take(found.is_first | (found.probability >= _LEAST_PROBABILITY))

    def _with_orbits(
        self, found: Densities, log_mass: Floats, some: Ints
    ) -> tuple[Densities, Floats]:
        """For some sources, arcs around the well take the place of the modes that lie on them."""
        shape, starts = rows_of(self.facts.shape, some), self.minima.positions[some]
        orbits = Orbits.of(self.misfit.take(some), self.region, shape, starts, self.widening[some])
        which, logs = orbits.arcs()
        is_first = np.diff(which, prepend=-1) > 0
        peaks = orbits.positions[which, logs.argmax(axis=1)]
        peaks[is_first] = starts
        chart = Chart.about(peaks, shape.centre[which], shape.length[which])
        arcs = Densities.gaussian(some[which], chart, self.blur[some[which]], self.confidence)
        arc_mass, normals = logsumexp(logs, axis=1), normal_points(_SAMPLES_AT_A_NODE)
        offsets = chart.offsets(orbits.points(which, normals).reshape(len(which), -1, 3))
        weights = np.repeat(np.exp(logs - arc_mass[:, None]) / len(normals), len(normals), axis=1)
        self._describe(arcs, np.arange(len(which)), offsets, weights)

        stays = ~np.isin(found.source, some)
        (others,) = np.nonzero(~stays & ~found.is_first)
        stays[others] = ~orbits.holds(some.searchsorted(found.source[others]), found.mode[others])
        both = joined([arcs, found.take(stays)])
        order = np.argsort(both.source, kind="stable")
        return both.take(order), np.append(arc_mass, log_mass[stays])[order]

    @property
    def _count(self) -> int:
        wanted = _SAMPLED_PICKS / np.median(np.append(self.misfit.picks.counts, 1))
        return 2 * int(np.clip(wanted, _FEWEST_SAMPLES, _MOST_SAMPLES) / 2)

    def _modes(self) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """The source, position, cost and Hessian of each, and the way to any minimum within it."""
        minima, shape, n = self.minima, self.facts.shape, len(self.widening)
        points = np.hstack([minima.positions[:, None], minima.others])
        cost = np.column_stack([minima.cost, minima.other_costs])
        is_mode = (
            cost - cost[:, :1] < (_IMPROBABLE * self.widening + self.misfit.side_cost(points).T).T
        )
        hessian, nearby = np.zeros((*cost.shape, 3, 3)), np.zeros(points.shape)
        hessian[:, 0] = self.facts.hessian
        for i in range(cost.shape[1]):
            (some,) = np.nonzero(is_mode[:, i])
            if i and some.size:
                hessian[some, i] = self.misfit.take(some).at(points[some, i]).hessian
            chart = Chart.about(points[some, i], shape.centre[some], shape.length[some])
            apart = np.nan_to_num(chart.offsets(points[some]))
            sigmas2 = quadratic(apart, hessian[some, i]) / self.widening[some, None]
            is_part = is_mode[some] & (sigmas2 < DISTINCT**2) & (np.arange(cost.shape[1]) > i)
            is_mode[some] &= ~is_part
            farthest = (is_part * sigmas2).argmax(axis=1)
            is_apart = (is_part * sigmas2).max(axis=1, initial=0) > 1
            nearby[some, i] = apart[np.arange(len(some)), farthest] * is_apart[:, None]
        source = np.repeat(np.arange(n), is_mode.sum(axis=1))
        return source, points[is_mode], cost[is_mode], hessian[is_mode], nearby[is_mode]

    def _is_not_gaussian(self, source: Ints, chart: Chart, covariance: Floats) -> Bools:
        """By probes up and down, where interfaces make kinks, and along the longest axis."""
        down = _downward(covariance)
        ways = np.stack([down, root_of(covariance)[:, :, 2]], axis=1)
        offsets = _PROBE * np.hstack([ways, -ways])
        # A few picks make a quick test, which all of them must then confirm.
        few, counts = thinned(self.misfit), self.misfit.picks.counts
        limit = _SURPRISE * self.widening[source]
        is_odd = (
            _surprise(few.take(source), chart, offsets)
            > limit * (few.picks.counts / counts)[source]
        )
        (some,) = np.nonzero(is_odd & (few.picks.counts < counts)[source])
        is_odd[some] = (
            _surprise(self.misfit.take(source[some]), chart.take(some), offsets[some]) > limit[some]
        )
        # Past an interface the valley may turn aside and level off, which no straight probe shows.
        tops = self.misfit.forward.model.top[1:]
        to_interface = np.abs(chart.origin[:, 2:] - tops).min(axis=1, initial=np.inf) / down[:, 2]
        is_odd |= to_interface < np.where(counts[source] > _MANY_PICKS, *_NEAR_INTERFACE)
        return np.asarray(is_odd | ~self.region.holds(chart.points(offsets)).all(axis=1))

    def _log_density(self, modes: "_Modes", among: Ints, offsets: Floats) -> Floats:
        """Relative to the mode's. A point belongs to the nearest of its source's modes."""
        which = modes.sampled[among]
        source, chart = modes.source[which], modes.chart.take(which)
        points, volume = chart.points(offsets), chart.volume(offsets)
        volume *= self.region.holds(points) & modes.is_nearest(which, points, offsets)
        side = self.misfit.side_cost(points) - self.misfit.side_cost(chart.origin)[:, None]
        excess = (
            self.misfit.take(source).costs_at(self.region.clip(points)) - modes.cost[among, None]
        )
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(volume) - (excess - side) / self.widening[source, None] - side)

    def _describe(self, found: Densities, which: Ints, offsets: Floats, weights: Floats) -> None:
        blur = self.blur[found.source[which]]
        found.chart_mean[which], spread = moments(offsets, weights)
        found.chart_covariance[which] = spread + blur
        noise = np.random.default_rng(0).permutation(normal_points(offsets.shape[1]))
        points = found.chart.take(which).points(offsets + noise @ root_of(blur).swapaxes(1, 2))
        found.mean[which], found.covariance[which] = moments(points, weights)
        found.reach[which] = reach_of(points, weights, self.confidence)


@dataclass(frozen=True, eq=False)
class _Modes:
    source: Ints
    chart: Chart
    precision: Floats
    cost: Floats
    """Of those that are sampled."""
    sampled: Ints

    def is_nearest(self, which: Ints, points: Floats, offsets: Floats) -> Bools:
        own = quadratic(offsets, self.precision[which])
        is_nearest = np.ones(own.shape, bool)
        most = int(np.bincount(self.source).max())
        for step in (*range(1 - most, 0), *range(1, most)):
            other = np.clip(which + step, 0, len(self.source) - 1)
            (some,) = np.nonzero((self.source[other] == self.source[which]) & (other != which))
            apart = self.chart.take(other[some]).offsets(points[some])
            is_nearest[some] &= own[some] <= quadratic(apart, self.precision[other[some]])
        return is_nearest


def _surprise(misfit: Misfit, chart: Chart, offsets: Floats) -> Floats:
    """How far the cost at the worst of some offsets is from the parabola at the chart's origin."""
    fit = replace(misfit, matches_cusps=False).at(chart.origin)
    expected = quadratic(offsets, fit.hessian) / 2 - np.einsum("spi,si->sp", offsets, fit.descent)
    expected += np.nan_to_num(fit.cost, posinf=0)[:, None]
    return np.asarray(np.abs(misfit.costs_at(chart.points(offsets)) - expected).max(axis=1))


def _downward(covariance: Floats) -> Floats:
    """One sigma of depth, with the move in map view that goes with it."""
    return np.asarray(covariance[:, 2] / np.sqrt(covariance[:, 2, 2:]))
