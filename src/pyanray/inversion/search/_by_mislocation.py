"""The two parameters that relocate the shots nearest to where they were fired (Yu Fig. 2.12)."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

from pyanray._estimation.sampling import grid_points
from pyanray._types import Floats, Ints, Progress
from pyanray.errors import ModelError, setting_error, some_of
from pyanray.inversion._invert import begin, conclude
from pyanray.inversion._result import InversionResult
from pyanray.inversion._unknowns import Unknowns
from pyanray.inversion.search._findings import edge_warnings
from pyanray.inversion.search._space import Space, nothing_exists, refuse_too_large
from pyanray.inversion.search._tally import Tally
from pyanray.location._events import Events
from pyanray.location._misfit import Misfit
from pyanray.location._refine import refine
from pyanray.location._region import Region
from pyanray.location._search import Search

_NODES = 21
_HOLLOWS = 3  # of the grid, that are refined
_JOB_SIZE = 8
_AS_GOOD = 1.25  # times the least mislocation
_WIDE = 0.25  # of a range


@dataclass(frozen=True, eq=False)
class _Shots:
    """The shots as events, each of which sets out from its true position."""

    names: list[str]
    truth: Floats
    misfit: Misfit
    region: Region
    space: Space

    @classmethod
    def of(cls, events: Events, space: Space) -> Self:
        project, survey = events.project, events.project.survey
        if survey.is_shot.any():
            assert project.sources is not None
            as_events = project.sources.assign(kind="event").drop(columns="status", errors="ignore")
            unknown = project.replace(sources=as_events, depth_sigma=None)
            every = Events.of(unknown, True, events.misfit.forward.threads)
            if (shots := np.flatnonzero(survey.is_shot[every.index])).size:
                names = list(survey.source_ids[every.index[shots]])
                return cls(
                    names, every.starts[shots], every.misfit.take(shots), every.region, space
                )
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
            misfit = self.space.unknowns.apply(self.misfit, self.space.values(point))
        except ModelError:
            return np.full_like(self.truth, np.inf)
        positions, cost = refine(misfit, self.truth, self.region, max_steps=20, tolerance=1e-4)
        return np.where(np.isfinite(cost)[:, None], positions, np.inf)


def search_by_mislocation(
    events: Events, unknowns: Unknowns, progress: Progress, executor: Executor | None
) -> InversionResult:
    project, space = events.project, Space.of(events.project, unknowns)
    if len(space.box) != 2 or len(unknowns.channels):
        cause = (
            f"mislocation maps two parameters and no station terms, not {some_of(space.labels)}. "
            'Set free = [] and shared = ["epsilon", "delta"]'
        )
        raise project.blame(setting_error("method", cause))
    shots, nodes = _Shots.of(events, space), int(project.inversion.grid_nodes or _NODES)
    refuse_too_large(project, "grid_nodes", nodes**2, len(shots.misfit.picks))

    grid = grid_points(2, nodes)
    points = space.box.from_unit(grid)
    distances = Tally(executor, progress, len(grid)).run(shots, points, _JOB_SIZE)
    if np.isinf(distances).all():
        raise nothing_exists(project)
    descents = [_descend(shots, grid[i], 1 / (nodes - 1)) for i in _hollows(distances, nodes)]
    _, best, converged = min(descents, key=lambda descent: descent[0])

    solver = begin(events, space.unknowns, progress)
    solver.values, solver.converged = space.values(best), True
    search = Search(solver.misfit(), events.region, events.starts)
    minima = search.run(solver.positions, events.moves, progress)
    solver.positions = minima.positions
    solver.record()
    result = conclude(solver, minima)

    warnings = list(edge_warnings(space, best))
    if not converged:
        warnings.append("The search between the nodes has not converged. Raise grid_nodes.")
    is_loose = np.ptp(grid[distances <= _AS_GOOD * distances.min() + 0.01], axis=0) > _WIDE
    if is_loose.any():
        warnings.append(
            f"The mislocation hardly fixes {some_of(np.array(space.labels)[is_loose])}: it is "
            "nearly as small over a quarter of the range or more."
        )
    tables = shots.table(unknowns.start[space.places], "start"), shots.table(best, "final")
    return replace(
        result,
        converged=converged,
        warnings=(*warnings, *result.warnings),
        mislocation_map=pd.DataFrame(points, columns=space.labels).assign(mislocation=distances),
        relocated_shots=pd.concat(tables, ignore_index=True),
    )


def _hollows(distances: Floats, nodes: int) -> Ints:
    """The lowest local minima. The deepest may be so narrow that its nodes are not the lowest."""
    around = minimum_filter(distances.reshape(nodes, nodes), size=3, mode="nearest").ravel()
    hollows = np.flatnonzero((distances <= around) & np.isfinite(distances))
    return hollows[np.argsort(distances[hollows], kind="stable")[:_HOLLOWS]]


def _descend(shots: _Shots, node: Floats, spacing: float) -> tuple[float, Floats, bool]:
    """The least mislocation, its place and whether it was reached. It has no gradient there."""
    box, inward = shots.space.box, np.diag(np.where(node < 0.5, spacing, -spacing))
    found = minimize(
        lambda unit: shots(box.from_unit(unit[None]))[0],
        node,
        method="Nelder-Mead",
        bounds=[(0, 1)] * 2,
        options={"initial_simplex": [node, *(node + inward)], "xatol": 2e-4, "fatol": 0.01},
    )
    return float(found.fun), box.from_unit(found.x), bool(found.success)
