"""One epsilon and delta from the P picks of a buried or surface array (Zhang et al. 2011)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyanray._estimation import invert_blocks
from pyanray._terms import Misfit
from pyanray._types import Progress, quiet
from pyanray.errors import Finding, InputError, counted, some_of
from pyanray.inversion._conclude import conclude
from pyanray.inversion._errors import Errors
from pyanray.inversion._joint import Fit, begin, recorded, settle
from pyanray.inversion._result import InversionResult
from pyanray.inversion._setup import Setup, term_of
from pyanray.survey import LocationSettings, Project, is_number

_ZHANGS_RANGE = 304.8  # m: 1000 ft
_MISPLACED = 9.2  # in half chi-squared: two coordinates gain this by chance once in 10,000


@dataclass(frozen=True, eq=False)
class BuriedArrayResult(InversionResult):
    """The inversion with exact rays, and Zhang's linearised one beside it."""

    TABLES = (*InversionResult.TABLES, "anisotropy", "depths")

    linearised: InversionResult
    depth_range: float
    """How far each event could move up or down, in metres."""

    @property
    def anisotropy(self) -> pd.DataFrame:
        """`epsilon, sigma_epsilon, delta, sigma_delta, rms, converged`, indexed by method."""
        rows = {}
        for method, result in (("exact", self), ("linearised", self.linearised)):
            row: dict[str, Any] = {}
            for name, values in result.parameters.groupby("parameter", sort=False):
                row[name], row[f"sigma_{name}"] = values[["value", "sigma"]].iloc[0]
            rows[method] = row | {"rms": result.rms_final, "converged": result.converged}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    @property
    def depths(self) -> pd.DataFrame:
        """Zhang's Table 1: `source, z_start`, then `z, sigma_z, t0, rms, status` by each method."""
        columns = ["z", "sigma_z", "t0", "rms", "status"]
        table = self.sources[["source", *columns]].copy()
        table.insert(1, "z_start", self.project.survey.positions[:, 2])
        return table.join(self.linearised.sources[columns].add_prefix("linearised_"))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables | {"anisotropy": self.anisotropy.reset_index(), "depths": self.depths}

    @property
    def summary(self) -> dict[str, Any]:
        methods = self.anisotropy.to_dict("index")
        return {
            **methods["exact"],
            "linearised": methods["linearised"],
            "depth_range": self.depth_range,
            **super().summary,
        }


def invert_buried_array(
    project: Project,
    *,
    depth_range: float = _ZHANGS_RANGE,
    threads: int | None = None,
    progress: Progress = quiet,
) -> BuriedArrayResult:
    """Fits one epsilon and one delta, origin times and depths to the project's P picks.

    Each event keeps its x and y. Velocities and shots stay put.

    Parameters
    ----------
    project : Project
        With VTI beds, flat or dipping, and an epicentre and a starting depth for each event.
    depth_range : float
        How far each event may move up or down from its start, in metres; 0 holds it.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all if that is known.

    Returns
    -------
    BuriedArrayResult
        That of exact rays. Its `linearised` is that of Zhang's first-order times.
    """
    if not is_number(depth_range) or not 0 <= depth_range < 1e6:
        raise InputError(f"the depth range must be in metres, from 0 up, not {depth_range!r}")
    p_only = _zhangs_problem(project)
    misfit, starts = Misfit.of(p_only, threads), p_only.survey.positions
    reach = depth_range * ~p_only.survey.is_shot * project.inversion.relocate
    bounds = np.nan_to_num(starts[:, None] + reach[:, None, None] * [[0, 0, -1], [0, 0, 1]])
    on_verticals = misfit.with_priors(bounds=bounds, handicap=0.5)
    # Zhang's T = T_iso + delta A + (epsilon - delta) B is first order along the isotropic rays.
    exact, linearised = (
        _solve(Setup.of(p_only, replace(on_verticals, is_first_order=is_linear), progress))
        for is_linear in (False, True)
    )
    result = BuriedArrayResult(**vars(exact), linearised=linearised, depth_range=depth_range)
    return replace(result, warnings=(*exact.warnings, *_remarks(result, project)))


def _zhangs_problem(project: Project) -> Project:
    survey, picks = project.survey, project.survey.picks
    if not project.model._in_beds.is_flat_vti:
        raise project.blame(
            InputError(
                "a buried array's model must be parallel layers with no tilt and no fractures"
            )
        )
    if not picks.is_p.any():
        raise InputError("there are no P picks", project.picks.attrs.get("file"))
    unplaced = np.isnan(survey.positions).any(axis=1) & (picks.by_source(picks.is_p) > 0)
    if unplaced.any():
        raise InputError(
            f"no x, y and z, or none that is trusted, for {some_of(survey.source_ids[unplaced])}. "
            "Give each event its epicentre and a starting depth, such as the treatment well's",
            None if project.sources is None else project.sources.attrs.get("file"),
        )
    p_picks = project.picks.iloc[np.sort(picks.row[picks.is_p])]
    return project.replace(
        picks=p_picks.drop(columns=["azimuth", "azimuth_sigma"], errors="ignore"),
        location=LocationSettings(confidence=project.location.confidence),
        free=(),
        shared=("epsilon", "delta"),
        continuous=(),
        scheme="joint",
    )


def _solve(setup: Setup) -> InversionResult:
    setup.refuse_too_few_picks()
    problem = setup.problem()
    start = problem.at(problem.unknowns.start, setup.starts)
    fit = recorded(replace(begin(setup, problem, start.values), point=start))
    errors = Errors.with_profiles(setup, settle(setup, fit))
    result = conclude(setup, errors)

    sources = result.sources.replace({"status": {"boundary": "at-bound"}})
    warnings = [each for each in result.warnings if getattr(each, "code", "") != "boundary"]
    if len(stopped := sources.loc[sources["status"] == "at-bound", "source"]):
        message = (
            f"The depth range stops {counted(len(stopped), 'event')} ({some_of(stopped)}), so "
            "epsilon and delta lean on the starting depths. Check those, or widen the range."
        )
        warnings.append(Finding("depth-range", message))
    if (sources["status"].eq("fixed") & sources["kind"].eq("event")).any():
        message = (
            "The events' depths are held, and the error bars take them as exact. An error that "
            "they share passes to delta, and hardly shows in the residuals."
        )
        warnings.append(Finding("depths-held", message))
    if not setup.misfit.is_first_order:
        warnings += _epicentre_findings(setup, errors.fit)
    return replace(result, sources=sources, warnings=tuple(warnings))


def _epicentre_findings(setup: Setup, fit: Fit) -> Iterator[Finding]:
    """By what each source would gain if its epicentre could move too."""
    fits = term_of(fit.problem).misfit_at(fit.point).evaluate(fit.point.local)[0]
    gain = np.einsum("si,sij,sj->s", fits.downhill, invert_blocks(fits.hessian), fits.downhill)
    gain -= fits.downhill[:, 2] ** 2 / np.maximum(fits.hessian[:, 2, 2], 1e-30)
    if len(names := setup.project.survey.source_ids[setup.index[gain / 2 > _MISPLACED]]):
        yield Finding(
            "epicentres",
            f"The picks disagree with the epicentre of {some_of(names)}. Epicentres are held, "
            "so that error passes to epsilon and delta, and their error bars leave it out. "
            '`invert` with shared = ["epsilon", "delta"] and free = [] moves epicentres too.',
        )


def _remarks(result: BuriedArrayResult, given: Project) -> Iterator[Finding]:
    if unused := len(given.picks) - len(result.project.picks):
        message = f"Only P is fitted, which leaves out {counted(unused, 'S pick')}."
        yield Finding("s-picks-unused", message)
    if not result.linearised.converged:
        yield Finding("linearised-not-converged", "The linearised inversion did not converge.")
    exact, linearised = (result.anisotropy.loc[method] for method in ("exact", "linearised"))
    for name in ("epsilon", "delta"):
        if abs(apart := linearised[name] - exact[name]) > 2 * exact[f"sigma_{name}"]:
            yield Finding(
                "linearisation",
                f"Linearising the times shifts {name} by {apart:+.3f}, which is over two sigmas. "
                "Use the value from exact rays.",
            )
