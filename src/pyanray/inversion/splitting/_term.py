"""The measurements of splitting, as a term of the inverse problem.

The angle and the anisotropy each have their own scatter and outliers, since a swap of fast and slow
spoils one and a cycle skip the other. Those are fitted afresh to each model.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from pyanray._estimation import Mixture, Problem, Rows, State, beyond_chance, scatter
from pyanray._types import Floats
from pyanray.errors import ModelError
from pyanray.inversion.splitting._forward import MONOCLINIC, Prediction, Splittings
from pyanray.inversion.splitting._measurements import Measurements
from pyanray.inversion.splitting._parameters import BLOCK, FreeParameters

_NO_ANGLE = 45.0  # degrees: the error of an angle that says nothing


@dataclass(frozen=True, eq=False)
class Fit:
    """One medium, held against the data. Arrays of shape (2, row) are angles, then anisotropies."""

    data: Measurements
    values: Floats
    """Of the free parameters."""
    exact: Prediction
    """Of this medium, or of the one about which it is extrapolated."""
    predicted: Splittings
    residual: Floats
    noise: Mixture

    @classmethod
    def of(cls, data: Measurements, values: Floats, moduli: Floats) -> Self:
        exact = Prediction(data.geometry, moduli)
        residual = data.residuals(exact.splitting)
        return cls(data, values, exact, exact.splitting, residual, _noise_of(data, residual))

    @cached_property
    def cost(self) -> float:
        return self.noise.cost(self.residual)

    @cached_property
    def inlier_probability(self) -> Floats:
        return self.noise.inlier_probability(self.residual)

    @property
    def weight(self) -> Floats:
        return self.inlier_probability / self.noise.variance

    def slopes(self, sensitivity: Splittings) -> Floats:
        """Derivatives of complex splittings, as those of angle and anisotropy: (2, row, n)."""
        turned = sensitivity * np.exp(-1j * np.angle(self.predicted))
        # Where the model has next to no splitting its angle spins, which tells nothing.
        levers = [np.abs(self.predicted), self.data.anisotropy / 2, self.noise.variance[1] ** 0.5]
        return np.array([(np.degrees(turned.imag) / (2 * np.max(levers, axis=0))).T, turned.real.T])

    def changes(self, moduli: Floats) -> Floats:
        """From this medium's moduli, with shape (medium, 13)."""
        return np.asarray((moduli - self.exact.moduli)[:, *MONOCLINIC])

    @cached_property
    def design_effect(self) -> float:
        """How many measurements are worth one, because neighbours err alike; at least 1."""
        excess = [0.0]
        for pull in self.inlier_probability * self.residual / self.noise.variance**0.5:
            for cluster in self.data.clusters():
                # Exact data leave smooth residuals, which are systematic but do not matter.
                ratio = (np.bincount(cluster, pull) ** 2).sum() / max(pull @ pull, len(pull) / 2)
                freedom = len(pull) ** 2 / (np.bincount(cluster) ** 2).sum()
                excess.append(float(beyond_chance(ratio, freedom)))
        return 1 + max(excess)


@dataclass(frozen=True, eq=False)
class SplittingTerm:
    data: Measurements
    parameters: FreeParameters
    about: Fit | None = None
    """If given, no rays are traced: splitting is linear in the moduli about this fit."""
    noise: Mixture | None = None
    """If given with `about`, it is held."""
    _fits: dict[bytes, Fit] = field(default_factory=dict, init=False)

    @property
    def problem(self) -> Problem:
        return Problem(self.parameters.unknowns, [self])

    def cost(self, state: State) -> float:
        return self.fit(state[BLOCK]).cost

    def linearise(self, state: State) -> list[Rows]:
        fit = self.fit(state[BLOCK])
        by_parameter = self.parameters.derivatives(fit.values) @ fit.exact.sensitivity
        slopes = fit.slopes(by_parameter)
        return [
            Rows(kind, fit.residual[i], fit.weight[i], {BLOCK: slopes[i]})
            for i, kind in enumerate(("angles", "anisotropies"))
        ]

    def fit(self, values: Floats) -> Fit:
        if (key := values.tobytes()) not in self._fits:
            self._fits[key] = self._new_fit(values)
        return self._fits[key]

    def _new_fit(self, values: Floats) -> Fit:
        moduli, exists = self.parameters.moduli(values[None])
        if not exists[0]:
            raise ModelError("no rock can exist with this gamma, delta and epsilon")
        if (about := self.about) is None:
            return Fit.of(self.data, values, moduli[0])
        predicted = about.predicted + about.changes(moduli)[0] @ about.exact.sensitivity
        residual = self.data.residuals(predicted)
        noise = self.noise or _noise_of(self.data, residual)
        return Fit(self.data, values, about.exact, predicted, residual, noise)


def _noise_of(data: Measurements, residual: Floats) -> Mixture:
    # A splitting that is lost in the scatter has no angle that a model could be held to.
    faintness = np.minimum(scatter(residual[1]) / (data.anisotropy + 1e-30), 1)
    stated = data.sigmas**2 + np.outer([1, 0], (_NO_ANGLE * faintness**2) ** 2)
    span = np.array([[180], [2 * np.quantile(data.anisotropy, 0.9) + 0.01]])
    return Mixture.fitted(residual, stated, span)
