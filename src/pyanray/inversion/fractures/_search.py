"""`search_fractures`: a grid, then refinement, relocation and repeat (Yu section 4.5)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyanray._types import Progress, quiet
from pyanray.errors import Finding
from pyanray.inversion._conclude import conclude
from pyanray.inversion._result import InversionResult
from pyanray.inversion._shear import ADVICE, shear_jump
from pyanray.inversion.fractures._evidence import Evidence
from pyanray.inversion.fractures._findings import fracture_findings
from pyanray.inversion.fractures._grid import local_minima, mirrored, scan_strikes, search_grid
from pyanray.inversion.fractures._problem import FractureProblem, Trial
from pyanray.inversion.fractures._result import FractureResult
from pyanray.survey import Project

_COARSE_NODES = 5
_STRIKES_REFINED = 2  # the best, and its rival, which is often at right angles
_MAX_ROUNDS = 4
_CLEARLY_BETTER = 1.0  # in chi-squared


def search_fractures(
    project: Project, *, threads: int | None = None, progress: Progress = quiet
) -> FractureResult:
    """Finds ZN and ZT of vertical fractures in the project's model, and the strike if it has none.

    The rest of the model is held, and events are relocated.

    Parameters
    ----------
    project : Project
        Its `fractures` say where and how to search. The layers need a density.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all if that is known.

    Returns
    -------
    FractureResult
        Compliances in 1/Pa and the strike in degrees from north, with 95% intervals. Read its
        `warnings`: they say when the survey cannot see the fractures.
    """
    opening, shear_findings = _open(FractureProblem.of(project, threads), progress)
    problem, unfractured, explored = opening
    best = unfractured
    for is_repeat in range(_MAX_ROUNDS):
        start, scan, refined = _explore(problem, best, progress) if is_repeat else explored
        best = problem.fit_and_relocate(start, progress)
        evidence = Evidence(problem, unfractured, best, [*scan, *refined])
        grid, cell = search_grid(problem, best, project.fractures.nodes, progress)
        if evidence.excess(cell) < -_CLEARLY_BETTER:
            best = cell
        elif not scan or evidence.excess(start) < evidence.threshold:
            break  # otherwise events have jumped, and other strikes deserve another try

    reported = evidence.best if evidence.is_detected else unfractured
    inversion = _as_inversion(evidence, reported)
    warnings = (*fracture_findings(project, evidence), *shear_findings, *inversion.warnings)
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
        rms_unfractured=unfractured.history[-1][0],
        azimuth_coverage=evidence.background.azimuth_coverage,
        grid=_grid_table(evidence, grid),
        strikes=_strike_table(evidence, scan) if scan else None,
    )


class _Opening(NamedTuple):
    """The fit with no fractures, and the first look for them."""

    problem: FractureProblem
    unfractured: Trial
    explored: tuple[Trial, list[Trial], list[Trial]]


def _open(problem: FractureProblem, progress: Progress) -> tuple[_Opening, list[Finding]]:
    """With the reading of S1 and S2 that the picks follow, where that matters."""

    def opening(problem: FractureProblem, unfractured: Trial) -> _Opening:
        return _Opening(problem, unfractured, _explore(problem, unfractured, progress))

    problem, unfractured = problem.locate_unfractured(progress)
    setup, _, point = problem.posed(unfractured)
    jump = shear_jump(setup.misfit_at(point), unfractured.positions)
    if jump is None:
        return opening(problem, unfractured), []

    # Fractures can delay a wave as much as the jump does, so each reading gets its own best ones.
    both = (
        opening(problem.with_misfit(shear="waves"), unfractured),
        opening(*problem.with_misfit(shear="sheets").locate_unfractured(progress)),
    )
    noise = min((each.problem.setup.misfit.noise for each in both), key=lambda n: n[0].scale)

    def cost(each: _Opening) -> float:
        """With one noise, or the penalty for a pick with no ray would differ."""
        return each.problem.with_misfit(noise=noise).with_cost(each.explored[0]).cost

    chosen, other = sorted(both, key=cost)
    evidence = Evidence(chosen.problem, chosen.unfractured, chosen.explored[0], [])
    is_clear = 2 * (cost(other) - cost(chosen)) / evidence.variance > evidence.threshold
    if not is_clear:  # claim no fractures that the other reading can do without
        chosen = min(both, key=lambda each: each.unfractured.cost)
    reading = "ranked sheets" if chosen is both[1] else "the earlier and later of SV and SH"
    choice = f"The picks fit better as {reading}, and were read so throughout."
    if not is_clear:
        choice = (
            f"The picks fit either way. They were read as {reading} throughout, and the limits "
            "hold only for that reading."
        )
    message = f"{jump} {choice} {ADVICE}, as other commands do not make this choice."
    return chosen, [Finding("shear-names", message)]


def _explore(
    problem: FractureProblem, about: Trial, progress: Progress
) -> tuple[Trial, list[Trial], list[Trial]]:
    """The best start, with the fit at each strike and the best few refined, if it is searched."""
    scan, refined = [], []
    if problem.strike is None:
        scan = scan_strikes(problem, about, progress)
        refined = [problem.fit(trial, turns=True) for trial in local_minima(scan, _STRIKES_REFINED)]
        refined.append(problem.fit(mirrored(problem, refined[0]), turns=True))
    starts = refined or [problem.fit(search_grid(problem, about, _COARSE_NODES, progress)[1])]
    return min([*starts, about], key=lambda trial: trial.cost), scan, refined


def _as_inversion(evidence: Evidence, trial: Trial) -> InversionResult:
    problem = evidence.problem
    is_searched = problem.strike is None
    setup, errors = problem.errors(trial, turns=is_searched and evidence.is_detected)
    result = conclude(setup, errors, judges_parameters=False)
    if is_searched and not evidence.is_detected:  # or a later run would take it as given
        strikes = np.where(problem.layers, np.nan, result.model.fracture_strike)
        return replace(result, model=result.model.replace(fracture_strike=strikes))
    return result


def _grid_table(evidence: Evidence, grid: pd.DataFrame) -> pd.DataFrame:
    table = grid.assign(
        chi_squared=2 * (grid["cost"] - evidence.best.cost) / evidence.variance,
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
