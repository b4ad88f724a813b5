"""The two parameters that relocate the shots nearest to where they were fired (Yu Fig. 2.12)."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize as nelder_mead

from pyanray._estimation import Schedule, Unknowns, minimise
from pyanray._estimation.sampling import grid_points
from pyanray._terms import Misfit, ModelEffect
from pyanray._types import Floats, Ints, Progress
from pyanray.errors import Finding, ModelError, setting_error, some_of
from pyanray.inversion._conclude import conclude
from pyanray.inversion._errors import Errors
from pyanray.inversion._joint import begin, recorded
from pyanray.inversion._result import InversionResult
from pyanray.inversion._setup import Setup
from pyanray.inversion.search._costs import Tally
from pyanray.inversion.search._findings import edge_findings
from pyanray.inversion.search._space import Space, nothing_exists, refuse_too_large

_NODES = 21
_REFINED = 3  # local minima of the grid
_JOB_SIZE = 8
_AS_GOOD = 1.25  # times the least mislocation
_WIDE = 0.25  # of a range


@dataclass(frozen=True, eq=False)
class _Shots:
    """The shots as events, each of which sets out from its true position."""

    names: list[str]
    truth: Floats
    misfit: Misfit
    model: ModelEffect
    space: Space

    @classmethod
    def of(cls, setup: Setup, space: Space) -> Self:
        project, survey = setup.project, setup.project.survey
        if survey.is_shot.any():
            assert project.sources is not None
            as_events = project.sources.assign(kind="event").drop(columns="status", errors="ignore")
            every = Misfit.of(
                project.replace(sources=as_events, depth_sigma=None), setup.misfit.threads
            )
            (shots,) = np.nonzero(survey.is_shot & (every.picks.counts >= every.count().needed))
            if shots.size:
                names = list(survey.source_ids[shots])
                return cls(names, survey.positions[shots], every.take(shots), setup.model, space)
        cause = "mislocation needs shots, with enough picks to be located"
        raise project.blame(setting_error("method", cause))

    def __call__(self, points: Floats) -> Floats:
        """The mean mislocation in each model."""
        return np.array([self._distances(self._located(point)).mean() for point in points])

    def table(self, point: Floats, model: str) -> pd.DataFrame:
        positions = self._located(point)
        columns = {"source": self.names, "model": model} | dict(
            zip("xyz", positions.T, strict=True)
        )
        return pd.DataFrame(columns).assign(mislocation=self._distances(positions))

    def _distances(self, positions: Floats) -> Floats:
        return np.asarray(np.linalg.norm(positions - self.truth, axis=1))

    def _located(self, point: Floats) -> Floats:
        try:
            misfit = self.model.apply(self.misfit, self.space.values(point))
        except ModelError:
            return np.full_like(self.truth, np.inf)
        fits = misfit.descend(self.truth, max_steps=20, tolerance=1e-3)
        return np.where(np.isfinite(fits.cost)[:, None], fits.position, np.inf)


def search_by_mislocation(
    events: Setup, unknowns: Unknowns, progress: Progress, executor: Executor | None
) -> InversionResult:
    setup, project = replace(events, progress=progress), events.project
    space = Space.of(setup, unknowns)
    if len(space.box) != 2 or len(setup.effects) > 1:
        cause = (
            f"mislocation maps two parameters and no station terms, not {some_of(space.labels)}. "
            'Set free = [] and shared = ["epsilon", "delta"]'
        )
        raise project.blame(setting_error("method", cause))
    shots, nodes = _Shots.of(setup, space), int(project.inversion.grid_nodes or _NODES)
    refuse_too_large(project, "grid_nodes", nodes**2, len(shots.misfit.picks))

    grid = grid_points(2, nodes)
    points = space.box.from_unit(grid)
    distances = Tally(executor, setup.progress, len(grid)).run(shots, points, _JOB_SIZE)
    if np.isinf(distances).all():
        raise nothing_exists(project)
    descents = [_descend(shots, grid[i], 1 / (nodes - 1)) for i in _local_minima(distances, nodes)]
    _, best, converged = min(descents, key=lambda descent: descent[0])

    history = recorded(begin(setup, space.problem, space.unknowns.start)).history
    fit = recorded(replace(begin(setup, space.problem, space.values(best)), history=history))
    # The errors are those of the best fit to the picks, so the way from it is one more error.
    errors = Errors.linearised(fit)
    problem, point = errors.fit.problem, errors.fit.point
    fitted = minimise(problem, point, Schedule(estimates_noise=False)).point
    uncertainty = errors.uncertainty.with_rivals(point, [fitted], np.ones(1))
    result = conclude(setup, replace(errors, uncertainty=uncertainty))

    warnings = list(edge_findings(space, best))
    if not converged:
        message = "The search between the nodes has not converged. Raise grid_nodes."
        warnings.append(Finding("search-not-converged", message))
    is_loose = np.ptp(grid[distances <= _AS_GOOD * distances.min() + 0.01], axis=0) > _WIDE
    if is_loose.any():
        message = (
            f"The mislocation hardly fixes {some_of(np.array(space.labels)[is_loose])}: it is "
            "nearly as small over a quarter of the range or more."
        )
        warnings.append(Finding("flat-mislocation", message))
    tables = shots.table(space.unknowns.start[space.places], "start"), shots.table(best, "final")
    return replace(
        result,
        converged=converged,
        warnings=(*warnings, *result.warnings),
        mislocation_map=pd.DataFrame(points, columns=space.labels).assign(mislocation=distances),
        relocated_shots=pd.concat(tables, ignore_index=True),
    )


def _local_minima(distances: Floats, nodes: int) -> Ints:
    """The lowest local minima. The deepest may be so narrow that its nodes are not the lowest."""
    around = minimum_filter(distances.reshape(nodes, nodes), size=3, mode="nearest").ravel()
    minima = np.flatnonzero((distances <= around) & np.isfinite(distances))
    return minima[np.argsort(distances[minima], kind="stable")[:_REFINED]]


def _descend(shots: _Shots, node: Floats, spacing: float) -> tuple[float, Floats, bool]:
    """The least mislocation, its place and whether it was reached. It has no gradient there."""
    box, inward = shots.space.box, np.diag(np.where(node < 0.5, spacing, -spacing))
    found = nelder_mead(
        lambda unit: shots(box.from_unit(unit[None]))[0],
        node,
        method="Nelder-Mead",
        bounds=[(0, 1)] * 2,
        options={"initial_simplex": [node, *(node + inward)], "xatol": 2e-4, "fatol": 0.01},
    )
    return float(found.fun), box.from_unit(found.x), bool(found.success)
