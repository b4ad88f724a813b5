"""One epsilon and delta from the P picks of a buried or surface array (Zhang et al. 2011)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyanray._types import Progress, quiet
from pyanray.errors import InputError, counted, some_of
from pyanray.inversion._buried_result import BuriedArrayResult
from pyanray.inversion._buried_solver import BoundedSolver, EventsOnVerticals
from pyanray.inversion._buried_times import ExactTimes, LinearisedTimes
from pyanray.inversion._invert import conclude, refuse_too_few_picks
from pyanray.inversion._result import InversionResult
from pyanray.inversion._unknowns import Unknowns
from pyanray.inversion._valley import explore
from pyanray.location._events import Events
from pyanray.location._forward import Forward
from pyanray.location._search import Search
from pyanray.survey import LocationSettings, Project
from pyanray.survey._checks import is_number

_ZHANGS_RANGE = 304.8  # m: 1000 ft
_MISPLACED = 9.2  # in half chi-squared: two coordinates gain this by chance once in 10,000


def invert_buried_array(
    project: Project,
    *,
    depth_range: float = _ZHANGS_RANGE,
    threads: int | None = None,
    progress: Progress = quiet,
) -> BuriedArrayResult:
    """Fits one epsilon and one delta, origin times and depths to the project's P picks.

    Each event keeps its x and y, and stays within `depth_range` metres of its z; 0 holds it.
    Velocities and shots stay put. The result is that of exact rays, and `result.linearised`
    is that of Zhang's first-order times along isotropic rays.
    """
    if not is_number(depth_range) or not 0 <= depth_range < 1e6:
        raise InputError(f"the depth range must be in metres, from 0 up, not {depth_range!r}")
    p_only = _zhangs_problem(project)
    events = _events(p_only, depth_range, threads)
    tracing = p_only.model, p_only.pick_settings.arrivals, threads
    exact = _solve(events, ExactTimes(*tracing), depth_range, progress)
    linearised = _solve(
        events, LinearisedTimes(*tracing, p_only.parameters()), depth_range, progress
    )
    result = BuriedArrayResult(**vars(exact), linearised=linearised, depth_range=depth_range)
    return replace(result, warnings=(*exact.warnings, *_remarks(result, project)))


def _zhangs_problem(project: Project) -> Project:
    survey, picks = project.survey, project.survey.picks
    if not project.model.is_flat_vti:
        raise project.blame(
            InputError("a buried array's model must be flat layers with no tilt and no fractures")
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


def _events(project: Project, depth_range: float, threads: int | None) -> Events:
    events = Events.of(project, relocate=False, threads=threads)
    moves = ~project.survey.is_shot[events.index] & (depth_range > 0) & project.inversion.relocate
    on_verticals = EventsOnVerticals(**vars(events))
    return replace(on_verticals, moves=moves, n_unknowns=events.n_unknowns + moves)


def _solve(
    events: Events, times: Forward, depth_range: float, progress: Progress
) -> InversionResult:
    free_misfit = events.misfit
    events = replace(events, misfit=replace(free_misfit, forward=times))
    unknowns = Unknowns.of(events.project, events.misfit)
    refuse_too_few_picks(events, unknowns)
    solver = BoundedSolver(events, unknowns, depth_range, progress)
    _, valley = explore(solver, solver.run)
    # The scan has been the search, so this one moves nothing and finds no rival.
    search = Search(solver.misfit(), events.region, events.starts)
    minima = search.run(solver.positions, np.zeros_like(events.moves), quiet)
    result = conclude(solver, minima, valley)

    sources, warnings = result.sources.copy(), list(result.warnings)
    if solver.is_at_bound.any():
        stopped = events.index[solver.is_at_bound]
        sources.loc[stopped, "status"] = "at-bound"
        warnings.append(
            f"The depth range stops {counted(len(stopped), 'event')} "
            f"({some_of(sources['source'][stopped])}), so epsilon and delta lean on the starting "
            "depths. Check those, or widen the range."
        )
    if (sources["status"].eq("fixed") & sources["kind"].eq("event")).any():
        warnings.append(
            "The events' depths are held, and the error bars take them as exact. An error that "
            "they share passes to delta, and hardly shows in the residuals."
        )
    if isinstance(times, ExactTimes):
        fit = unknowns.apply(free_misfit, solver.values).at(solver.positions)
        gain = fit.gain - solver.misfit().at(solver.positions).gain
        is_misplaced = gain > _MISPLACED * max(result.variance_factor, 1)
        if len(names := sources["source"][events.index[is_misplaced]]):
            warnings.append(
                f"The picks disagree with the epicentre of {some_of(names)}. Epicentres are held, "
                "so that error passes to epsilon and delta, and their error bars leave it out. "
                '`invert` with shared = ["epsilon", "delta"] and free = [] moves epicentres too.'
            )
    return replace(result, sources=sources, warnings=tuple(warnings))


def _remarks(result: BuriedArrayResult, given: Project) -> Iterator[str]:
    if unused := len(given.picks) - len(result.project.picks):
        yield f"Only P is fitted, which leaves out {counted(unused, 'S pick')}."
    if not result.linearised.converged:
        yield "The linearised inversion did not converge."
    exact, linearised = (result.anisotropy.loc[method] for method in ("exact", "linearised"))
    for name in ("epsilon", "delta"):
        if abs(apart := linearised[name] - exact[name]) > 2 * exact[f"sigma_{name}"]:
            yield (
                f"Linearising the times shifts {name} by {apart:+.3f}, which is over two sigmas. "
                "Use the value from exact rays."
            )
