"""The unknowns that all sources share: the model's parameters, then the station terms."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from pyanray._types import Floats, Ints
from pyanray.elastic._stiffness import STIFFNESSES
from pyanray.errors import ModelError, setting_error
from pyanray.inversion._angles import ANGLES, within_a_turn
from pyanray.inversion._previous import Previous
from pyanray.inversion._start import starting_model
from pyanray.location._misfit import Misfit
from pyanray.models import LayeredModel, Parameters
from pyanray.models._parameters import COMPLIANCE_PARAMETERS
from pyanray.survey import Project

# How far an unknown might plausibly be from its start.
_RANGE = 0.25  # of a Thomsen parameter, or as a share of a velocity, a stiffness or a compliance
_ANGLE_RANGE = 30.0  # degrees
_STATION_RANGE = 0.1  # s


@dataclass(frozen=True, eq=False)
class Unknowns:
    model: LayeredModel
    parameters: Parameters
    channels: Ints
    """Those that have a station term."""
    start: Floats
    lower: Floats
    upper: Floats
    prior_mean: Floats
    prior_precision: Floats
    """The inverse of the prior's covariance; 0 where there is none."""
    prior_sigma: Floats
    """Of each unknown alone; infinite where there is no prior to speak of."""
    plausible: Floats
    """The size of a large change."""

    @classmethod
    def of(cls, project: Project, misfit: Misfit) -> Self:
        settings, parameters = project.inversion, project.parameters()
        model = starting_model(project, parameters)
        start, names, layers = parameters.values(model), parameters.names, parameters.layers
        lower, upper, mean, sigma = np.empty((4, len(start)))
        for i, (name, layer) in enumerate(zip(names, layers, strict=True)):
            tied = np.nonzero(parameters.index == i)[0]
            bounds = settings.bounds_of(name, len(model))[tied]
            lower[i], upper[i] = bounds[:, 0].max(), bounds[:, 1].min()
            mean[i], sigma[i] = (values[layer] for values in settings.prior_of(name, len(model)))
            if lower[i] > upper[i]:
                raise setting_error(
                    f"bounds.{name}", "layers that share a value have none in common"
                )
        precision = np.diag(sigma**-2.0)
        if previous := Previous.of(project, parameters.labels):
            start[previous.places] = mean[previous.places] = previous.mean
            precision[np.ix_(previous.places, previous.places)] = previous.precision
        start = np.clip(start, lower, upper)
        try:
            parameters.apply(model, within_a_turn(parameters, start))
        except ModelError as error:
            cause = f"with its values shared, joined or bounded, the start is impossible: {error}"
            raise setting_error("inversion", cause) from None

        ranges = [_plausible(model, *each) for each in zip(names, layers, start, strict=True)]
        if previous:  # what it left unknown still needs an anchor
            is_known = previous.sigma < np.array(ranges)[previous.places]
            sigma[previous.places] = np.where(is_known, previous.sigma, np.inf)
        channels = np.unique(misfit.picks.channel)[: None if settings.station_terms else 0]
        terms = misfit.corrections[channels]

        def joined(of_model: Floats, of_terms: Floats | float) -> Floats:
            return np.concatenate([of_model, np.broadcast_to(of_terms, len(channels))])

        return cls(
            model,
            parameters,
            channels,
            start=joined(start, terms),
            lower=joined(lower, -np.inf),
            upper=joined(upper, np.inf),
            prior_mean=joined(np.where(np.isnan(mean), start, mean), terms),
            prior_precision=block_diag(precision, np.eye(len(terms)) / settings.station_sigma**2),
            prior_sigma=joined(sigma, settings.station_sigma),
            plausible=joined(np.array(ranges), _STATION_RANGE),
        )

    def __len__(self) -> int:
        return len(self.start)

    @property
    def prior_weight(self) -> Floats:
        """One over the prior's variance, the other unknowns being held."""
        return np.diag(self.prior_precision)

    @property
    def anchor_weight(self) -> Floats:
        """A faint pull toward the start, for the unknowns that have no prior.

        It keeps what the data cannot see from drifting. The caller scales it by the misfit, so
        it fades with the noise, and leaves it out of the errors.
        """
        return np.where(np.isinf(self.prior_sigma), self.plausible**-2.0, 0.0)

    def model_values(self, values: Floats) -> Floats:
        """The parameters' vector."""
        return within_a_turn(self.parameters, values[: len(self.parameters)])

    def derivatives(self, by_model: Floats) -> Floats:
        """From those by the parameters to those by the unknowns that stand for them."""
        return by_model

    def apply(self, misfit: Misfit, values: Floats) -> Misfit:
        """Raises `ModelError` if the model is unstable."""
        n = len(self.parameters)
        corrections = misfit.corrections.copy()
        corrections[self.channels] = values[n:]
        model = self.parameters.apply(self.model, self.model_values(values))
        forward = replace(misfit.forward, model=model)
        return replace(misfit, forward=forward, corrections=corrections)


def _plausible(model: LayeredModel, name: str, layer: int, start: float) -> float:
    def stiffness(voigt: str) -> float:
        return float(Parameters.ends_of(model, f"c{voigt}{voigt}")[layer, 0, 0])

    if name in ANGLES:
        return _ANGLE_RANGE
    if name in COMPLIANCE_PARAMETERS:
        return max(_RANGE / stiffness("3"), start)
    if name in STIFFNESSES:
        return _RANGE * float(np.sqrt(stiffness(name[1]) * stiffness(name[2])))
    return _RANGE * (start if name in ("vp0", "vs0") else 1)
