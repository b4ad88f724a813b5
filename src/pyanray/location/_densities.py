"""Densities: one event's on a grid, and a catalogue's added up (Gajek Fig. 7 and 8)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._estimation import Noise, invert_blocks
from pyanray._jobs import rows_of
from pyanray._terms import Misfit, Modes, middle_of, normal_points
from pyanray._types import Bools, Floats
from pyanray.errors import InputError, check_choice, counted, suggest
from pyanray.survey import Project

_POINTS = 4_000_000  # that stand for all of the densities
_FEWEST, _MOST = 32, 40_000  # for each
_AT_ONCE = 500_000
_MOST_NODES = 20_000_000
_AXES = ("x", "y", "z", "offset")


def ellipsoids_hold(modes: Modes, points: Floats) -> Bools:
    """For each mode, whether its ellipsoid holds its source's point."""
    apart = points[modes.source] - modes.mean
    squares = np.einsum("mi,mij,mj->m", apart, invert_blocks(modes.covariance), apart)
    return np.asarray(squares <= modes.reach**2)


def event_density(
    project: Project, source: object, axes: Sequence[ArrayLike], noise: tuple[Noise, Noise]
) -> Floats:
    ids = project.survey.source_ids
    if str(source) not in ids or not project.survey.picks.counts[ids.get_loc(str(source))]:
        raise InputError(f"there are no picks of a source {source!r}; {suggest(source, ids)}")
    nodes = _checked(dict(zip("xyz", axes, strict=True)), least=1)
    points = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
    misfit = replace(Misfit.of(project, None), noise=noise, matches_cusps=False)
    misfit = misfit.take(np.array([ids.get_loc(str(source))]))
    flat = points.reshape(-1, 3)
    batches = np.split(flat, range(_AT_ONCE // 10, len(flat), _AT_ONCE // 10))
    fits = (misfit.descend(some, np.zeros(len(some), int), max_steps=0) for some in batches)
    cost = np.concatenate([each.cost for each in fits]).reshape(points.shape[:-1])
    cost[~misfit.region.holds(points)] = np.inf
    if np.isinf(cost).all():
        raise InputError(f"from no node within the region do rays reach the picks of {source!r}")
    density = np.exp(cost.min() - cost)
    return np.asarray(density / density.sum())


def summed_density(
    project: Project,
    sources: pd.DataFrame,
    modes: Modes,
    weights: str | None,
    edges: Mapping[str, ArrayLike],
) -> Floats:
    """Each mode is a Gaussian along its arc. Unconstrained events are left out."""
    for name in edges or ["none"]:
        check_choice("axis", name, _AXES)
    names = [name for name in _AXES if name in edges]
    bins = _checked({name: edges[name] for name in names}, least=2)
    is_located = ~sources["status"].isin(["unconstrained", "boundary"]).to_numpy()
    modes, centre = rows_of(modes, is_located[modes.source]), middle_of(project.survey)
    shares = _weights(project, weights)[modes.source] * modes.probability
    count = 2 * int(np.clip(_POINTS / max(len(shares), 1), _FEWEST, _MOST) // 2)
    total, step = np.zeros([len(each) - 1 for each in bins]), max(_AT_ONCE // count, 1)
    for some in np.split(np.arange(len(shares)), range(step, len(shares), step)):
        x, y, z = _points(rows_of(modes, some), count).reshape(-1, 3).T
        along = {"x": x, "y": y, "z": z, "offset": np.hypot(x - centre[0], y - centre[1])}
        each = np.repeat(shares[some] / count, count)
        total += np.histogramdd([along[name] for name in names], bins, weights=each)[0]
    return total


def _points(modes: Modes, count: int) -> Floats:
    """Drawn from each mode, with shape (mode, point, 3)."""
    variances, vectors = np.linalg.eigh(modes.local_covariance)
    roots = vectors * np.sqrt(np.maximum(variances, 0))[:, None]
    local = modes.local_mean[:, None] + normal_points(count)[:, :3] @ roots.swapaxes(1, 2)
    radius = modes.radius[modes.radius > 0, None]
    arcs = local[modes.radius > 0]
    bent = (radius + arcs[..., 0]) * np.exp(1j * arcs[..., 1] / radius) - radius
    local[modes.radius > 0] = np.stack([bent.real, bent.imag, arcs[..., 2]], axis=-1)
    return np.asarray(modes.mode[:, None] + local @ modes.axes)


def _checked(axes: Mapping[str, ArrayLike], least: int) -> list[Floats]:
    nodes = [np.atleast_1d(np.asarray(values, dtype=float)) for values in axes.values()]
    for name, values in zip(axes, nodes, strict=True):
        if (
            values.ndim > 1
            or len(values) < least
            or not (np.isfinite(values).all() and (np.diff(values) > 0).all())
        ):
            raise InputError(f"{name} must be {least} or more increasing numbers, in metres")
    if np.prod([len(values) for values in nodes], dtype=float) > _MOST_NODES:
        raise InputError(f"the grid has over {_MOST_NODES:,} nodes; make it coarser or smaller")
    return nodes


def _weights(project: Project, weights: str | None) -> Floats:
    """For each source. Moment and magnitude are each worked out from the other if need be."""
    ids = project.survey.source_ids
    if weights is None:
        return np.ones(len(ids))
    check_choice("weights", weights, ("moment", "magnitude"))
    given = pd.DataFrame() if project.sources is None else project.sources.reset_index(drop=True)
    moment, magnitude = (
        given.reindex(index=range(len(ids)), columns=["moment", "magnitude"]).to_numpy(float).T
    )
    if (moment <= 0).any():
        raise InputError("a moment must be positive, in N m", given.attrs.get("file"))
    # Hanks and Kanamori's moment magnitude.
    magnitude = np.where(np.isnan(magnitude), (np.log10(moment) - 9.1) / 1.5, magnitude)
    if missing := int((np.isnan(magnitude) & ~project.survey.is_shot).sum()):
        cause = f"weights by {weights} need a magnitude or a moment for each event"
        raise InputError(
            f"{cause}; the sources table lacks {counted(missing, 'value')}", given.attrs.get("file")
        )
    if weights == "moment":
        return np.asarray(np.where(np.isnan(moment), 10 ** (1.5 * magnitude + 9.1), moment))
    # Microseismic magnitudes are negative, so they count from one below the smallest.
    return np.asarray(magnitude - np.nanmin(magnitude, initial=np.inf) + 1)
