"""A valid project, summed up and searched for the blunders that validity does not rule out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.errors import ComputationError, Finding, InputError, counted, some_of
from pyanray.location import locate
from pyanray.rays import PHASES
from pyanray.survey import Project

_SAMPLE = 12  # shots, and as many events, that try the starting model
_SMALL = 20.0  # m: no survey is smaller than this
_POOR = 0.05  # of the travel time, which anisotropy alone seldom explains


@dataclass(frozen=True, eq=False)
class ProjectCheck:
    """What `pyanray check` prints."""

    project: Project
    extents: pd.DataFrame
    """For receivers, shots and events: `count, placed, x_min, x_max` ... `z_max`, in metres."""
    picks: pd.DataFrame
    """For each phase: `picks, receivers, sources`, and the `rms` of the sample in seconds."""
    sampled: int
    """How many sources were fitted in the starting model."""
    warnings: tuple[Finding, ...]


def check_project(project: Project, *, threads: int | None = None) -> ProjectCheck:
    """Counts, extents and likely blunders. A few sources are located, to try the model.

    Parameters
    ----------
    project : Project
        Such as `read_project` returns.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.

    Returns
    -------
    ProjectCheck
        Its `warnings` are the likely blunders, each with a `code`.
    """
    if not isinstance(project, Project):
        raise InputError("project must be a project, such as read_project returns")
    survey, picks = project.survey, project.survey.picks
    groups = {
        "receivers": survey.receivers,
        "shots": survey.positions[survey.is_shot],
        "events": survey.positions[~survey.is_shot],
    }
    extents = pd.DataFrame({name: _extent(points) for name, points in groups.items()}).T
    rows = pd.DataFrame({"phase": picks.phase, "receiver": picks.receiver, "source": picks.source})
    counts = rows.groupby("phase").agg(
        picks=("source", "size"), receivers=("receiver", "nunique"), sources=("source", "nunique")
    )
    counts.index = pd.Index([PHASES[phase] for phase in counts.index], name="phase")
    residuals, misfits = _try_model(project, threads)
    counts["rms"] = (residuals["residual"] ** 2).groupby(residuals["phase"]).mean() ** 0.5
    warnings = (*_units(project), *_depths(project), *_coverage(project), *misfits)
    extents = extents.astype({"count": int, "placed": int})
    return ProjectCheck(project, extents, counts, residuals["source"].nunique(), warnings)


def _extent(points: Floats) -> dict[str, float]:
    placed = pd.DataFrame(points, columns=list("xyz")).dropna()
    ends = {f"{axis}_{end}": placed[axis].agg(end) for axis in "xyz" for end in ("min", "max")}
    return {"count": len(points), "placed": len(placed), **ends}


def _units(project: Project) -> Iterator[Finding]:
    survey, model = project.survey, project.model
    sources = survey.positions[np.isfinite(survey.positions).all(axis=1)]
    points = np.vstack([survey.receivers, sources])
    spread = np.ptp(survey.receivers, axis=0)
    across, (x, y) = np.hypot(*spread[:2]), np.abs(survey.receivers[:, :2]).max(axis=0)
    is_off_zero = min(x, y) > 5 * across
    if 0 < across < 3 and is_off_zero and max(x, y) <= 360 and min(x, y) <= 90:
        yield Finding(
            "coordinates-in-degrees",
            "x and y look like degrees. If so, head the columns longitude and latitude.",
        )
    elif 0 < spread.max() < _SMALL:
        yield Finding(
            "lengths-in-km",
            f"The receivers span only {spread.max():.3g} m. If that is km, write 'x (km)' etc.",
        )
    elif len(sources) and 0 < np.abs(sources[:, 2]).max() < _SMALL < np.ptp(points[:, :2]) / 25:
        yield Finding(
            "lengths-in-km",
            f"No source is deeper than {sources[:, 2].max():.3g} m. If km, write 'z (km)'.",
        )
    if len(sources):
        apart = np.linalg.norm(np.median(sources, axis=0) - np.median(survey.receivers, axis=0))
        if apart > max(30 * spread.max(), 2e4):
            yield Finding(
                "sources-far",
                f"The sources lie {apart / 1e3:,.0f} km from the receivers. Do both have the "
                "same origin and units, with x east and y north?",
            )
    if len(model) > 1 and np.ptp(model.top) < min(100, np.ptp(points, axis=0).max() / 50):
        yield Finding(
            "lengths-in-km",
            f"The layers' tops span only {np.ptp(model.top):g} m. If km, write 'top (km)'.",
        )
    pivot = np.hypot(*(np.median(points[:, :2], axis=0) - [model.top_x, model.top_y]))
    if model.dip and pivot > max(30 * spread.max(), 2e4):
        yield Finding(
            "tops-far",
            f"The tops are measured {pivot / 1e3:,.0f} km from the survey. Do top_x and top_y "
            "have the receivers' origin and units?",
        )
    if (typical := np.median(survey.picks.sigma)) >= 1:
        yield Finding(
            "sigma-in-ms",
            f"The picks' sigma is about {typical:g} s. If that is ms, write 'sigma (ms)'.",
        )
    if project.coordinates and project.coordinates.crs:
        north, scale = project.coordinates.distortion(*survey.receivers[:, :2].mean(axis=0))
        if not scale < 0.005:
            yield Finding(
                "map-scale",
                f"The receivers lie where {project.coordinates.crs} is not true to scale.",
            )
        elif abs(north) > 0.5:
            yield Finding(
                "grid-north",
                f"The y axis points {float(north):+.1f} degrees from true north. Azimuths and "
                "strikes, given and found, are from the y axis.",
            )


def _depths(project: Project) -> Iterator[Finding]:
    survey, top = project.survey, project.model.top
    receivers, sources = survey.receivers[:, 2], survey.positions[:, 2]
    sources = sources[np.isfinite(sources)]
    remedy = "z is depth, positive down: is it an elevation here?"
    is_areal = np.ptp(receivers) < 0.2 * np.hypot(*np.ptp(survey.receivers[:, :2], axis=0))
    for name, z in (("receivers", receivers), ("sources", sources)):
        if len(z) and z.max() < min(top[0], 0) and (name == "sources" or not is_areal):
            yield Finding(
                "depth-sign",
                f"All {name} lie above the model's top, at z = {z.max():g} or less. {remedy}",
            )
    if is_areal and len(sources) and np.median(sources) < receivers.min():
        yield Finding("depth-sign", f"Most sources lie above a flat array of receivers. {remedy}")
    elif is_areal and receivers.min() > max(top[0], 0) + 100 and np.ptp(receivers) > 0:
        yield Finding(
            "depth-sign",
            f"The receivers form a flat array {receivers.min() - top[0]:,.0f} m below the "
            f"model's top. If they are on the ground: {remedy}",
        )


def _coverage(project: Project) -> Iterator[Finding]:
    survey, picks = project.survey, project.survey.picks
    is_few = ~survey.is_shot & (picks.counts > 0) & (picks.counts < 4)
    for noun, fault, ids in (
        ("receiver", "no picks", survey.receiver_ids.delete(np.unique(picks.receiver))),
        ("source", "no picks", survey.source_ids[picks.counts == 0]),
        ("event", "fewer than four picks", survey.source_ids[is_few]),
    ):
        if len(ids):
            yield Finding("few-picks", f"{counted(len(ids), noun)} with {fault}: {some_of(ids)}.")
    if (is_twin := pd.DataFrame(survey.receivers).duplicated(keep=False).to_numpy()).any():
        yield Finding(
            "receivers-coincide",
            f"Receivers share a position: {some_of(survey.receiver_ids[is_twin])}.",
        )
    pair = picks.source.astype(np.int64) * len(survey.receivers) + picks.receiver
    p_time = pd.Series(picks.time[picks.is_p], pair[picks.is_p]).reindex(pair).to_numpy()
    if (early := np.flatnonzero(~picks.is_p & (picks.time < p_time))).size:
        source, receiver = picks.pairs[early[0]]
        yield Finding(
            "s-before-p",
            f"S comes before P in {counted(len(early), 'pick')}, first for source "
            f"{survey.source_ids[source]} at receiver {survey.receiver_ids[receiver]}.",
        )


def _try_model(project: Project, threads: int | None) -> tuple[pd.DataFrame, list[Finding]]:
    """The residuals of a sample of sources, and what they say against the project."""
    survey, picks = project.survey, project.survey.picks
    chosen = np.concatenate(
        [
            group[np.linspace(0, len(group) - 1, min(len(group), _SAMPLE)).astype(int)]
            for kind in (survey.is_shot & (picks.counts > 1), ~survey.is_shot & (picks.counts > 3))
            for group in [np.flatnonzero(kind)]
        ]
    )
    nothing = pd.DataFrame({"source": [], "phase": [], "residual": []})
    if not len(chosen):
        return nothing, [
            Finding("model-untried", "No source has enough picks to try the starting model.")
        ]
    model = project.model if project.model._in_beds.is_flat_vti else project.model._nearest_vti()
    sources = project.sources
    try:
        sample = project.replace(
            model=model,
            picks=project.picks.iloc[picks.row[picks.rows_of(chosen)]],
            sources=None if sources is None else sources.iloc[chosen[chosen < len(sources)]],
            covariance=None,
            inversion=type(project.inversion)(),
            fractures=type(project.fractures)(),
        )
        result = locate(sample, threads=threads)
    except (InputError, ComputationError) as error:
        return nothing, [
            Finding("model-untried", f"No source could be fitted in the starting model: {error}.")
        ]

    warnings, located = [], result.sources.set_index("source")
    residuals = result.residuals.dropna(subset="residual").astype({"phase": str, "source": str})
    fitted = sample.survey
    last = pd.Series(fitted.picks.time).groupby(fitted.source_ids[fitted.picks.source]).max()
    lead = located["t0"].array - fitted.on_clock(np.zeros(len(located)))
    lead = pd.Series(lead, located.index)
    longest = last - (lead.dt.total_seconds() if lead.dtype.kind == "m" else lead)
    is_poor = located["rms"] > _POOR * longest.abs().reindex(located.index)
    is_poor &= located["rms"] > 3 * np.median(picks.sigma)
    for kind, group in located.groupby("kind"):
        if is_poor[group.index].mean() >= 0.5:
            rms = 1e3 * group["rms"].median()
            warnings.append(
                Finding(
                    "model-misfit",
                    f"The starting model misses the {kind}s' picks by {rms:,.1f} ms, "
                    "far more than anisotropy would. Check the units of times, lengths and "
                    "velocities, the sign of z, and the names of phases and receivers.",
                )
            )
    if (lost := located["status"].isin(["boundary", "no-ray"])).mean() >= 0.5:
        warnings.append(
            Finding(
                "sources-lost",
                f"{lost.sum()} of {len(lost)} sources that were tried have no ray, or end on the "
                "edge of the search region. Check the units, the sign of z and [location].",
            )
        )
    return residuals, warnings
