"""The arrays that go to fortran/location and come back. The record types mirror its own."""

from dataclasses import dataclass, fields
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pyanray._estimation import NoiseSums
from pyanray._types import Bools, Floats, Ints
from pyanray.models import LayeredModel, Parameters
from pyanray.rays import (
    KERNEL_ENGINES,
    KERNEL_WAVES,
    KINDS,
    PHASES,
    SELECTIONS,
    Request,
    choose_engine,
    links_of,
    pack_for,
    waves_of,
)
from pyanray.survey import Picks

PICK_KINDS = (*KINDS, "cusp")
TASKS = ("count", "descend", "search", "posterior")
T0_STRATEGIES = ("mean", "p-only", "per-phase", "first-pick")

_NO_FIT = 1e300
_ONE_WELL = 0.01  # m: receivers this close in map view are one vertical well
_MOST_RANKS = 256
_POINTS = 512  # that stand for a density that is no Gaussian


def _record(**shapes: Any) -> np.dtype[Any]:
    """Of reals, or of other records."""
    kinds = {k: (s,) if isinstance(s, np.dtype) else (float, s) for k, s in shapes.items()}
    return np.dtype([(name, *kind) for name, kind in kinds.items()])


RULES = _record(
    loss=(), width=2, variance=2, noise_scale=(), t0_strategy=(), azimuth_period=(), side=5,
    matches_cusps=(), searched=(2, 3), max_steps=(), tolerance=(), uses_grid=(),
    tries_neighbours=(), draws_profiles=(), confidence=(),
)  # fmt: skip
PRIOR = _record(
    first_row=(), n_rows=(), holds_t0=(), t0=(), depth=(), depth_precision=(), bounds=(2, 3),
    variance=2, handicap=(), trusts_start=(),
)  # fmt: skip
_SUMS = _record(**{field.name: () for field in fields(NoiseSums)})
SUMMARY = _record(
    n_unknowns=(), needed=(), centre=3, moments=(3, 3), position=3, cost=(), hessian=(3, 3),
    downhill=3, kink_normal=3, t0=(), rms=(), times=_SUMS, azimuths=_SUMS,
)  # fmt: skip
MODE = _record(
    probability=(), mode=3, mean=3, covariance=(3, 3), reach=(), axes=(3, 3), radius=(),
    local_mean=3, local_covariance=(3, 3),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class EventFits:
    """An entry for each source, shots included."""

    n_unknowns: Floats
    needed: Floats
    """The fewest picks that will do."""
    centre: Floats
    """Of its receivers."""
    moments: Floats
    position: Floats
    cost: Floats
    """Half of chi-squared, with its priors; infinite if half of its picks have no ray."""
    hessian: Floats
    downhill: Floats
    """The negative gradient."""
    kink_normal: Floats
    """Of the kink in the misfit on which it has settled, or zero."""
    t0: Floats
    """Where each phase has its own, P's."""
    rms: Floats
    times: NoiseSums
    azimuths: NoiseSums

    @classmethod
    def of(cls, records: NDArray[Any]) -> Self:
        parts: dict[str, Any] = {field.name: records[field.name] for field in fields(cls)}
        parts["cost"] = np.where(parts["cost"] < _NO_FIT, parts["cost"], np.inf)
        for kind in ("times", "azimuths"):
            parts[kind] = NoiseSums(*(parts[kind][field.name] for field in fields(NoiseSums)))
        return cls(**parts)

    @property
    def array_length(self) -> Floats:
        """The root-mean-square extent of its receivers in map view."""
        return np.sqrt(self.moments[:, 0, 0] + self.moments[:, 1, 1])

    @property
    def is_in_one_well(self) -> Bools:
        return self.array_length < _ONE_WELL


@dataclass(frozen=True, eq=False)
class Minima:
    """Each event's local minima, with the chosen one first."""

    MOST = 4

    position: Floats
    """With shape (event, minimum, 3), padded with NaN."""
    cost: Floats

    @classmethod
    def of(cls, table: Floats) -> Self:
        exists = table[..., 3] < _NO_FIT
        exists[:, 0] = True
        cost = np.where(table[..., 3] < _NO_FIT, table[..., 3], np.inf)
        return cls(np.where(exists[..., None], table[..., :3], np.nan), cost)

    @classmethod
    def at(cls, fits: EventFits) -> Self:
        table = np.full((len(fits.cost), cls.MOST, 4), np.inf)
        table[:, 0] = np.column_stack([fits.position, fits.cost])
        return cls.of(table)


@dataclass(frozen=True, eq=False)
class Modes:
    """An entry for each mode of each event's density, in order of source, with the chosen first."""

    source: Ints
    probability: Floats
    mode: Floats
    mean: Floats
    covariance: Floats
    reach: Floats
    """The confidence ellipsoid about the mean, in sigmas of that covariance."""
    axes: Floats
    """Rows that point outward from the array's line, around it and along it; or x, y and z."""
    radius: Floats
    """From that line, or 0 if the array is not one."""
    local_mean: Floats
    """In metres from the mode along those cylindrical coordinates, where an arc is straight."""
    local_covariance: Floats

    @property
    def is_first(self) -> Bools:
        return np.diff(self.source, prepend=-1) > 0


@dataclass(frozen=True, eq=False)
class PickFits:
    """An entry for each pick. `columns` may have only its first few."""

    COLUMNS = ("residual", "weight", "azimuth_residual", "azimuth_weight", "t0", "share")

    kind: Ints
    """An index into `PICK_KINDS`."""
    columns: Floats
    """Those of `COLUMNS`, and then the two slownesses. Residuals are observed minus predicted, in
    seconds and radians; weights are the loss's; the share is the pick's in its origin time."""
    by_model: Floats
    """Derivatives of the travel time."""

    def __getitem__(self, name: str) -> Floats:
        return self.columns[:, self.COLUMNS.index(name)]

    @property
    def source_slowness(self) -> Floats:
        return self.columns[:, 6:9]

    @property
    def receiver_slowness(self) -> Floats:
        return self.columns[:, 9:12]


def pick_arguments(picks: Picks, receivers: Floats, ranks: Ints) -> dict[str, Any]:
    azimuths = slice(None if picks.has_azimuths else 0)
    return {
        "n_receivers": len(receivers),
        "ranks": ranks,
        "n_picks": len(picks),
        "receiver": np.ascontiguousarray(picks.receiver, np.int32),
        "phase": np.ascontiguousarray(picks.phase, np.int8),
        "time": np.ascontiguousarray(picks.time),
        "sigma": np.ascontiguousarray(picks.sigma),
        "n_azimuths": len(picks) * picks.has_azimuths,
        "azimuth": np.ascontiguousarray(picks.azimuth[azimuths]),
        "azimuth_sigma": np.ascontiguousarray(picks.azimuth_sigma[azimuths]),
    }


def model_arguments(
    model: LayeredModel, arrivals: str, parameters: Parameters | None, shear: str
) -> dict[str, Any]:
    request = Request(np.zeros((0, 3)), np.zeros((0, 3)), parameters=parameters, shear=shear)
    engines = [choose_engine(model, request, wave) for wave in ("P", "S1")]
    if engines[0] == "layered" and engines[1] != "layered":  # the kernel takes one form of model
        engines[0] = "azimuthal"
    packed = pack_for(model, engines[0])
    is_linked = parameters is not None and not parameters.are_thomsen
    links, weights = (
        links_of(model, parameters, packed) if parameters and is_linked else request.links
    )
    waves = np.zeros((len(PHASES), 4), np.int32)
    for row, phase in zip(waves, PHASES, strict=True):
        names = waves_of(phase, packed.has_axes(model), shear)
        row[: len(names)] = [KERNEL_WAVES[name] for name in names]
    return {
        "n_integers": len(packed.integers),
        "integers": packed.integers,
        "n_reals": len(packed.reals),
        "reals": packed.reals,
        "dip": packed.dip,
        "engines": np.array(
            [KERNEL_ENGINES[engines[wave != "P"]] for wave in KERNEL_WAVES], np.int32
        ),
        "waves": waves,
        "selection": SELECTIONS[arrivals],
        "switches": request.shooting.switches,
        "tolerance": request.shooting.tolerance,
        "n_columns": len(parameters or ()),
        "columns": packed.columns(parameters),
        "n_links": len(links),
        "links": links,
        "weights": weights,
        "n_tops": len(model),
        "tops": (model if engines[0] == "shooting" else model._in_beds).top,
    }


def spread_ranks(receivers: Floats) -> Ints:
    """Each receiver in turn is the farthest from those before it. The last rank takes the rest."""
    ranks, points = np.full(len(receivers), _MOST_RANKS, np.int32), receivers.T.copy()
    distance = ((receivers - receivers.mean(axis=0)) ** 2).sum(axis=1)
    for rank in range(min(len(receivers), _MOST_RANKS)):
        ranks[farthest := distance.argmax()] = rank
        apart = ((points - points[:, farthest, None]) ** 2).sum(axis=0)
        distance = np.minimum(distance, apart) if rank else apart
        distance[farthest] = -1
    return ranks


@cache
def normal_points(count: int = _POINTS) -> Floats:
    """Quasi-random normal vectors of six values, whose mean and covariance are exact."""
    root = 1.1127756842787055  # of x**7 = x + 1, which gives a recurrence of low discrepancy
    half = ndtri((0.5 + np.outer(np.arange(1, count // 2 + 1), root ** -np.arange(1.0, 7))) % 1)
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return np.stack([half, -half], axis=1).reshape(-1, 6)
