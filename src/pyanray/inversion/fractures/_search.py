"""`search_fractures`: a grid, then refinement, relocation and repeat (Yu section 4.5)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyanray._types import Progress, quiet
from pyanray.inversion._gauss_newton import Solver
from pyanray.inversion._invert import conclude
from pyanray.inversion._result import InversionResult
from pyanray.inversion._shear import ShearJump
from pyanray.inversion.fractures._evidence import Evidence
from pyanray.inversion.fractures._grid import hollows, scan_strikes, search_grid
from pyanray.inversion.fractures._problem import Problem, Trial
from pyanray.inversion.fractures._result import FractureResult
from pyanray.inversion.fractures._warnings import fracture_warnings
from pyanray.location._search import Minima
from pyanray.survey import Project

_COARSE_NODES = 5
_STRIKES_REFINED = 2  # the best, and its rival, which is often at right angles
_MAX_ROUNDS = 4
_CLEARLY_BETTER = 1.0  # in chi-squared


def search_fractures(
    project: Project, *, threads: int | None = None, progress: Progress = quiet
) -> FractureResult:
    """Finds ZN and ZT of vertical fractures in the project's model, and the strike if it has none.

    `project.fractures` says where and how. The rest of the model is held, and events are
    relocated. Read `result.warnings`: they say when the survey cannot see the fractures.
    """
    opening, shear_warnings = _open(Problem.of(project, threads), progress)
    problem, unfractured, first_minima, explored = opening
    best = unfractured
    for is_repeat in range(_MAX_ROUNDS):
        start, scan, refined = _explore(problem, best, progress) if is_repeat else explored
        best, minima = problem.fit_and_relocate(start, progress)
        evidence = Evidence(problem, unfractured, best, [*scan, *refined])
        grid, cell = search_grid(problem, best, project.fractures.nodes, progress)
        if evidence.excess(cell) < -_CLEARLY_BETTER:
            best = cell
        elif not scan or evidence.excess(start) < evidence.threshold:
            break  # otherwise events have jumped, and other strikes deserve another try

    reported, minima = (evidence.best, minima)
    if not evidence.is_detected:
        reported, minima = unfractured, first_minima
    inversion = _as_inversion(evidence, reported, minima)
    warnings = (*fracture_warnings(project, evidence), *shear_warnings, *inversion.warnings)
    zn_interval, zt_interval = map(tuple, evidence.intervals.tolist())
    return FractureResult(
        **vars(replace(inversion, project=project, warnings=warnings)),
        detected=evidence.is_detected,
        zn=float(reported.compliances[0]),
        zt=float(reported.compliances[1]),
        strike=np.nan if scan and not evidence.is_detected else reported.strike,
        zn_interval=zn_interval,
        zt_interval=zt_interval,
        strike_interval=evidence.strike_interval,
        region=evidence.region,
        layers=tuple((np.flatnonzero(problem.layers) + 1).tolist()),
        chi_squared_gain=max(evidence.excess(unfractured), 0.0),
        rms_unfractured=unfractured.history[-1]["rms"],
        azimuth_coverage=evidence.background.azimuth_coverage,
        grid=_grid_table(evidence, grid),
        strikes=_strike_table(evidence, scan) if scan else None,
    )


class _Opening(NamedTuple):
    """The fit with no fractures, and the first look for them."""

    problem: Problem
    unfractured: Trial
    minima: Minima
    explored: tuple[Trial, list[Trial], list[Trial]]


def _open(problem: Problem, progress: Progress) -> tuple[_Opening, list[str]]:
    """With the reading of S, S1 and S2 that the picks follow, where that matters."""

    def opening(problem: Problem, unfractured: Trial, minima: Minima) -> _Opening:
        return _Opening(problem, unfractured, minima, _explore(problem, unfractured, progress))

    problem, unfractured, minima = problem.locate_unfractured(progress)
    jump = ShearJump.find(problem.misfit(unfractured), unfractured.positions, problem.layers)
    if jump is None:
        return opening(problem, unfractured, minima), []

    # Fractures can delay a wave as much as the jump does, so each reading gets its own best ones.
    both = (
        opening(problem.traced_by(jump.waves), unfractured, minima),
        opening(*problem.traced_by(jump.sheets).locate_unfractured(progress)),
    )
    leniency = min(each.problem.judge.leniency for each in both)

    def cost(each: _Opening) -> float:
        judge = replace(each.problem.judge, leniency=leniency)  # or a shadow's toll would differ
        return replace(each.problem, judge=judge).with_cost(each.explored[0]).cost

    chosen, other = sorted(both, key=cost)
    evidence = Evidence(chosen.problem, chosen.unfractured, chosen.explored[0], [])
    is_clear = 2 * (cost(other) - cost(chosen)) / evidence.inflation > evidence.threshold
    if not is_clear:  # claim no fractures that the other reading can do without
        chosen = min(both, key=lambda each: each.unfractured.cost)
    return chosen, [jump.warning(chosen.problem.judge.forward, is_clear)]


def _explore(
    problem: Problem, about: Trial, progress: Progress
) -> tuple[Trial, list[Trial], list[Trial]]:
    """The best start, with the fit at each strike and the best few refined, if it is searched."""
    scan, refined = [], []
    if problem.strike is None:
        scan = scan_strikes(problem, about, progress)
        refined = [problem.fit(trial, turns=True) for trial in hollows(scan, _STRIKES_REFINED)]
    starts = refined or [problem.fit(search_grid(problem, about, _COARSE_NODES, progress)[1])]
    return min([*starts, about], key=lambda trial: trial.cost), scan, refined


def _as_inversion(evidence: Evidence, trial: Trial, minima: Minima) -> InversionResult:
    problem = evidence.problem
    is_searched = problem.strike is None
    unknowns, values = problem.unknowns(trial, turns=is_searched and evidence.is_detected)
    solver = Solver(problem.events, unknowns, trial.positions, quiet)
    solver.values, solver.history, solver.converged = values, trial.history, trial.converged
    result = conclude(solver, minima, judges_parameters=False)
    if is_searched and not evidence.is_detected:  # or a later run would take it as given
        strikes = np.where(problem.layers, np.nan, result.model.fracture_strike)
        return replace(result, model=result.model.replace(fracture_strike=strikes))
    return result


def _grid_table(evidence: Evidence, grid: pd.DataFrame) -> pd.DataFrame:
    table = grid.assign(
        chi_squared=2 * (grid["cost"] - evidence.best.cost) / evidence.inflation,
        in_region=evidence.region.contains(grid["zn"], grid["zt"]) & ~grid["dismissed"],
    )
    table.insert(2, "strike", evidence.best.strike)
    return table.drop(columns="cost")


def _strike_table(evidence: Evidence, scan: list[Trial]) -> pd.DataFrame:
    rows = [
        (each.strike, *each.compliances, evidence.excess(each)) for each in [*scan, evidence.best]
    ]
    table = pd.DataFrame(rows, columns=["strike", "zn", "zt", "chi_squared"])
    return table.sort_values("strike", ignore_index=True)
