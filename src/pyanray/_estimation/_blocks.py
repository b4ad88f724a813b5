"""The unknowns that all events share, in named blocks, and the one vector that holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from pyanray._types import Floats


@dataclass(frozen=True, eq=False)
class Block:
    """Unknowns of one kind. Arrays have an entry for each."""

    name: str
    labels: Sequence[str]
    start: Floats
    scale: Floats
    """The size of a large change. It limits a step, and says what counts as a wide error."""
    lower: Floats
    upper: Floats
    """One whose bounds are equal is held."""
    period: Floats
    """Of an angle, and otherwise 0. The iterations let an angle run on past it."""
    prior_mean: Floats
    prior_sigma: Floats
    """Of each alone; infinite where there is no prior to speak of."""
    prior_precision: Floats
    """The inverse of the prior's covariance."""

    @classmethod
    def of(
        cls,
        name: str,
        start: ArrayLike,
        scale: ArrayLike,
        *,
        labels: Sequence[str] = (),
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        period: ArrayLike = 0.0,
        prior_mean: ArrayLike | None = None,
        prior_sigma: ArrayLike = np.inf,
    ) -> Self:
        """With independent priors, by default about the start. One number stands for all."""
        mean = start if prior_mean is None else prior_mean
        given = np.broadcast_arrays(start, scale, lower, upper, period, mean, prior_sigma)
        arrays = np.array(given, dtype=float)
        labels = list(labels) or [f"{name}[{i + 1}]" for i in range(arrays.shape[1])]
        return cls(name, labels, *arrays, np.diag(arrays[-1] ** -2.0))  # type: ignore[call-arg]

    def __len__(self) -> int:
        return len(self.start)


class Unknowns:
    """Blocks end to end. It has each array of a `Block`, for the whole vector."""

    def __init__(self, *blocks: Block) -> None:
        def joined(field: str) -> Floats:
            return np.concatenate([np.zeros(0), *(getattr(block, field) for block in blocks)])

        ends = np.cumsum([0, *map(len, blocks)]).tolist()
        self.blocks = blocks
        self.places = {block.name: slice(*ends[i : i + 2]) for i, block in enumerate(blocks)}
        self.labels = [label for block in blocks for label in block.labels]
        self.start, self.scale, self.period = map(joined, ("start", "scale", "period"))
        self.lower, self.upper = joined("lower"), joined("upper")
        self.prior_mean, self.prior_sigma = joined("prior_mean"), joined("prior_sigma")

    def __len__(self) -> int:
        return len(self.start)

    def replace(self, **arrays: Floats) -> Self:
        """With other bounds, say, given for the whole vector."""

        def parts(block: Block) -> dict[str, Any]:
            return {key: array[self.places[block.name]] for key, array in arrays.items()}

        return type(self)(*(replace(block, **parts(block)) for block in self.blocks))

    @cached_property
    def prior_precision(self) -> Floats:
        return np.asarray(block_diag(np.zeros((0, 0)), *(b.prior_precision for b in self.blocks)))

    @cached_property
    def damping(self) -> Floats:
        """Tikhonov's weights: a pull toward the start, as wide as the scale, where no prior is."""
        return np.where(np.isinf(self.prior_sigma), self.scale**-2.0, 0.0)

    def prior_cost(self, values: Floats) -> Floats:
        """For vectors along the last axis."""
        away = values - self.prior_mean
        return np.asarray((np.einsum("...i,ij", away, self.prior_precision) * away).sum(-1) / 2)

    def difference(self, values: Floats, others: Floats) -> Floats:
        """The short way round, for an angle."""
        apart = values - others
        return np.asarray(
            apart - self.period * np.rint(apart / np.where(self.period, self.period, 1))
        )


@dataclass(frozen=True, eq=False)
class State:
    """A value for every unknown. `state[name]` is a block's."""

    unknowns: Unknowns
    values: Floats
    local: Floats
    """Each event's own three, with shape (event, 3)."""

    def __getitem__(self, name: str) -> Floats:
        return self.values[self.unknowns.places[name]]
