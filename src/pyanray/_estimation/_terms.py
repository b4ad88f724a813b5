"""What a kind of data must offer to take part in a problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from pyanray._estimation._blocks import State
from pyanray._types import Floats, Ints

Jacobian: TypeAlias = Any
"""Derivatives of predictions, with shape (row, unknown): a NumPy array, or a SciPy CSR array."""


@dataclass(frozen=True, eq=False)
class SharedError:
    """Nuisance unknowns, each of which shifts a group of rows. They are not fitted, but the
    errors allow for them."""

    name: str
    group: Ints
    """Of each row, from 0."""
    sigma: Floats | float | None
    """Their prior, for each group or for all. With None it is estimated from the residuals."""
    is_per_event: bool = False
    """Whether the groups are the events, which then feel it directly."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Data of one kind, linearised. Arrays have an entry for each datum."""

    kind: str
    residual: Floats
    """Observed minus predicted."""
    weight: Floats
    """One over the variance, as the noise and the loss have it."""
    jacobians: Mapping[str, Jacobian]
    """By the name of each block that the predictions depend on."""
    event: Ints | None = None
    """That each belongs to, in rising order."""
    by_event: Floats | None = None
    """Derivatives by that event's own unknowns, with shape (row, 3), offsets included."""
    offsets: tuple[Ints, Floats] | None = None
    """Where a weighted mean of a group of rows is taken off them: each row's group, and its share
    in that mean. The `jacobians` are without it."""
    shared_errors: Sequence[SharedError] = ()
    clusters: Ints | None = None
    """Groups within which the residuals may be correlated in ways that nothing describes."""
    excess_variance: Floats | None = None
    """For each event, by what share its rows scatter more than their weights say."""
    flattening: float = 1.0
    """The weights over the cost's true curvature, which is less under a robust loss."""
    absorbed: float = 0.0
    """The degrees of freedom that the events' own unknowns take from the residuals."""

    @property
    def cost(self) -> float:
        """Under least squares."""
        return float(self.weight @ self.residual**2) / 2


@dataclass(frozen=True, eq=False)
class EventEquations:
    """The normal equations of each event's own unknowns, with the shared ones held."""

    hessian: Floats
    downhill: Floats
    """The negative gradient."""
    free: Floats
    """Projects onto the directions in which the event may move at all."""
    sliding: Floats
    """Projects onto those in which it would follow a small step: along a bound or a kink."""


class Term(Protocol):
    """Both methods raise `ModelError` for a state that cannot exist."""

    def cost(self, state: State) -> float:
        """Minus the logarithm of the likelihood, but for a constant: half of chi-squared."""

    def linearise(self, state: State) -> Sequence[Rows]: ...
