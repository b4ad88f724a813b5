"""Times, azimuths and prior depths as one term of an inverse problem.

What it depends on, besides each event's position, is a list of effects. A new kind of unknown is
a new effect: a block, what its values do to the misfit, and the derivatives of that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np
from scipy import sparse

from pyanray._estimation import (
    Block,
    EventEquations,
    Jacobian,
    Rows,
    SharedError,
    State,
    remove_offsets,
)
from pyanray._jobs import with_rows
from pyanray._terms._kernel_call import EventFits, PickFits
from pyanray._terms._misfit import Misfit
from pyanray._types import Bools, Floats, Ints
from pyanray.errors import ModelError
from pyanray.models import LayeredModel, Parameters

_STATION_SCALE = 0.1  # s


class Effect(Protocol):
    """Shared unknowns that change what the picks should be."""

    @property
    def block(self) -> Block: ...

    def apply(self, misfit: Misfit, values: Floats) -> Misfit:
        """Raises `ModelError` for values that cannot exist."""

    def jacobians(
        self, misfit: Misfit, times: PickFits, azimuths: Floats
    ) -> Mapping[str, Jacobian]:
        """The derivatives of each pick's `times` and `azimuths`, for whichever it changes.

        `azimuths` has the azimuths' derivatives by the source's position.
        """


@dataclass(frozen=True, eq=False)
class ModelEffect:
    """The free parameters of the model."""

    block: Block
    model: LayeredModel
    parameters: Parameters
    _models: dict[bytes, LayeredModel] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def held(cls, model: LayeredModel, parameters: Parameters) -> Self:
        """One that gives derivatives, and whose start is this very model."""
        effect = cls(Block.of("model", np.zeros(len(parameters)), 1.0), model, parameters)
        effect._models[effect.block.start.tobytes()] = model
        return effect

    def model_at(self, values: Floats) -> LayeredModel:
        """The last few are kept, since checking a model takes as long as tracing a few events."""
        if (model := self._models.get(values.tobytes())) is None:
            model = self.parameters.apply(self.model, self.parameter_values(values))
            if len(self._models) > 8:
                self._models.clear()
            self._models[values.tobytes()] = model
        return model

    def parameter_values(self, values: Floats) -> Floats:
        """With no angle beyond a whole turn."""
        return np.where(self.block.period > 0, np.fmod(values, 360), values)

    def apply(self, misfit: Misfit, values: Floats) -> Misfit:
        return replace(misfit, model=self.model_at(values), parameters=self.parameters)

    def jacobians(self, misfit: Misfit, times: PickFits, azimuths: Floats) -> dict[str, Jacobian]:
        return {"times": times.by_model}


@dataclass(frozen=True, eq=False)
class StationTerms:
    """A delay for each receiver and phase."""

    block: Block
    channels: Ints

    @classmethod
    def of(cls, misfit: Misfit, sigma: float) -> Self:
        channels = misfit.picks.channels
        start = misfit.corrections[channels]
        block = Block.of("station_terms", start, _STATION_SCALE, prior_sigma=sigma)
        return cls(block, channels)

    def apply(self, misfit: Misfit, values: Floats) -> Misfit:
        corrections = misfit.corrections.copy()
        corrections[self.channels] = values
        return replace(misfit, corrections=corrections)

    def jacobians(self, misfit: Misfit, times: PickFits, azimuths: Floats) -> dict[str, Jacobian]:
        column = np.searchsorted(self.channels, misfit.picks.channel)
        parts = np.ones(len(column)), column, np.arange(len(column) + 1)
        return {"times": sparse.csr_array(parts, shape=(len(column), len(self.channels)))}


@dataclass(frozen=True, eq=False)
class _Rays:
    picks: PickFits
    weighed_by: Misfit
    """With another noise, the weights and the origin times would differ."""


@dataclass(frozen=True, eq=False)
class PickTerm:
    misfit: Misfit
    effects: Sequence[Effect] = ()
    is_rough: bool = False
    """Whether events need only come near their minima, as while the model is far from its own."""
    most_effort: float = np.inf
    """A model in which `Misfit.effort` is more is treated as one that cannot exist."""

    def misfit_at(self, state: State) -> Misfit:
        misfit = self.misfit
        for effect in self.effects:
            misfit = effect.apply(misfit, state[effect.block.name])
        return misfit

    def descend(self, state: State, keeps_rays: bool) -> tuple[EventFits, _Rays | None]:
        limits = (5, 1.0) if self.is_rough else (30, 0.02)
        if (misfit := self.misfit_at(state)).effort > self.most_effort:
            raise ModelError("its rays are too slow to trace")
        if keeps_rays:
            fits, picks = misfit.evaluate(state.local, *limits)
            rays = _Rays(picks, self.misfit)
        else:
            fits, rays = misfit.descend(state.local, slice(None), *limits), None
        # An event beside a fluid may have been moved across it, and no slope leads back.
        (lost,) = np.nonzero(np.isinf(fits.cost) & misfit.moves)
        if lost.size and misfit.model._has_parallel_beds:
            return with_rows(fits, lost, misfit.search(state.local[lost, None], lost)[0]), None
        return fits, rays

    def search(self, state: State, fits: EventFits, which: Bools) -> EventFits:
        (events,) = np.nonzero(which & self.misfit.moves)
        if not events.size or not self.misfit.model._has_parallel_beds:
            return fits
        misfit = self.misfit_at(state).with_priors(handicap=0)
        return with_rows(fits, events, misfit.search(state.local[events, None], events, False)[0])

    def with_noise_of(self, fits: EventFits, slack: float) -> Self:
        misfit = self.misfit.with_noise_of(fits, sum(len(each.block) for each in self.effects))
        pairs = zip(misfit.noise, self.misfit.noise, strict=True)
        return self if all(a.is_near(b, slack) for a, b in pairs) else replace(self, misfit=misfit)

    def linearise(
        self, state: State, fits: EventFits, rays: _Rays | None = None
    ) -> tuple[list[Rows], EventEquations]:
        misfit = self.misfit_at(state)
        if rays is not None and rays.weighed_by is self.misfit:
            here, picks = fits, rays.picks
        else:
            here, picks = misfit.evaluate(state.local)
        by_position = _azimuth_derivatives(misfit, state.local)
        jacobians: dict[str, dict[str, Jacobian]] = {"times": {}, "azimuths": {}}
        for effect in self.effects:
            for kind, jacobian in effect.jacobians(misfit, picks, by_position).items():
                jacobians[kind][effect.block.name] = jacobian

        has_terms = any(isinstance(effect, StationTerms) for effect in self.effects)
        rows = [_time_rows(misfit, here, picks, jacobians["times"], has_terms)]
        if jacobians["azimuths"] and misfit.picks.has_azimuths:
            weight = picks["azimuth_weight"] / misfit.picks.azimuth_sigma**2
            parts = np.nan_to_num(picks["azimuth_residual"]), weight / misfit.noise[1].variance
            turns = Rows(
                "azimuths", *parts, jacobians["azimuths"], misfit.picks.source, by_position
            )
            excess = misfit.noise[1].excess_variance(here.azimuths)
            rows.append(replace(turns, excess_variance=excess))
        if misfit.priors["depth_precision"].any():
            rows.append(_depth_rows(misfit, state.local))
        return rows, _event_equations(misfit, here, fits.kink_normal)


def _time_rows(
    misfit: Misfit,
    fits: EventFits,
    found: PickFits,
    jacobians: dict[str, Jacobian],
    has_terms: bool,
) -> Rows:
    picks, noise, share = misfit.picks, misfit.noise[0], found["share"]
    weight = found["weight"] / (picks.sigma**2 * noise.variance)
    group = misfit.origin_groups
    errors = [] if has_terms else [SharedError("delays", picks.channel, None)]
    if misfit.takes_t0_from_few:
        # The error of the few picks that give the origin time passes to all the rest.
        sigma = np.sqrt(picks.by_source(share**2 / np.maximum(weight, 1e-300)))
        errors.append(SharedError("origin times", picks.source, sigma, is_per_event=True))
    return Rows(
        "times",
        found["residual"],
        weight,
        jacobians,
        event=picks.source,
        by_event=remove_offsets(np.negative(found.source_slowness, order="C"), group, share),
        offsets=(group, share),
        shared_errors=errors,
        clusters=picks.channel,
        excess_variance=noise.excess_variance(fits.times),
        flattening=fits.times.flattening if noise.loss.is_robust else 1.0,
        absorbed=float((fits.times.count - fits.times.freedom).sum()),
    )


def _azimuth_derivatives(misfit: Misfit, positions: Floats) -> Floats:
    picks = misfit.picks
    if not picks.has_azimuths:
        return np.broadcast_to(0.0, (len(picks), 3))
    east, north, _ = (positions.take(picks.source, 0) - misfit.receivers.take(picks.receiver, 0)).T
    squared = np.maximum(east**2 + north**2, 1e-6)
    return np.column_stack([north / squared, -east / squared, 0 * east])


def _depth_rows(misfit: Misfit, positions: Floats) -> Rows:
    """Starting depths come from one earlier model, so they share an error as large as their own."""
    precision, n = misfit.priors["depth_precision"], len(positions)
    common = SharedError("depths", np.zeros(n, int), precision.max() ** -0.5)
    residual, down = misfit.priors["depth"] - positions[:, 2], np.tile([0.0, 0, 1], (n, 1))
    return Rows("depths", residual, precision, {}, np.arange(n), down, shared_errors=[common])


def _event_equations(misfit: Misfit, fits: EventFits, kink_normal: Floats) -> EventEquations:
    """What the picks leave open is limited by the size of the region."""
    is_sliding = misfit.is_free & ~misfit.touches_bounds(fits.position)
    normal = kink_normal * is_sliding
    normal /= np.linalg.norm(normal, axis=1, keepdims=True) + 1e-300
    return EventEquations(
        fits.hessian + np.eye(3) * (2 / misfit.region.size) ** 2,
        fits.downhill,
        free=np.eye(3) * misfit.is_free[:, None],
        sliding=np.eye(3) * is_sliding[:, None] - normal[:, :, None] * normal[:, None],
    )
