"""The search as inversions: one ZN and ZT for the fractured layers, and the rest held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pyanray._estimation import Jacobian, Point, Problem, Uncertainty
from pyanray._terms import Minima, Misfit, ModelEffect, PickFits
from pyanray._types import Bools, Floats, Progress, quiet
from pyanray.errors import layer_error, setting_error
from pyanray.inversion._errors import Errors
from pyanray.inversion._joint import Fit, approach, begin, iterate, settle, trusting_the_starts
from pyanray.inversion._model_block import model_effect
from pyanray.inversion._setup import Setup, term_of
from pyanray.models import COMPLIANCE_PARAMETERS, LayeredModel, names_fractures
from pyanray.survey import Project

_ROUGHLY = 0.02  # a gain in cost, in variances, that a trial fit may leave
_REPLACED = (
    *(name + face for name in COMPLIANCE_PARAMETERS for face in ("", "_bottom")),
    "fracture_dip",
)


@dataclass(frozen=True, eq=False)
class Trial:
    """Fractures, with the station terms and hypocentres that go with them."""

    compliances: Floats
    """ZN and ZT."""
    strike: float
    """NaN for the strikes of the model, where those differ."""
    terms: Floats
    positions: Floats
    minima: Minima
    cost: float = np.inf
    history: Sequence[tuple[float, float]] = ()
    converged: bool = True


@dataclass(frozen=True, eq=False)
class _RatioLimited(ModelEffect):
    """ZT less the least that ZN allows it stands for ZT, so that the limit is a bound at 0."""

    max_ratio: float

    def parameter_values(self, values: Floats) -> Floats:
        values = super().parameter_values(values)
        values[1] += values[0] / self.max_ratio
        return values

    def jacobians(self, misfit: Misfit, times: PickFits, azimuths: Floats) -> dict[str, Jacobian]:
        by_unknowns = times.by_model.copy()
        by_unknowns[:, 0] += by_unknowns[:, 1] / self.max_ratio
        return {"times": by_unknowns}


@dataclass(frozen=True, eq=False)
class FractureProblem:
    setup: Setup
    """Of ZN, ZT and the station terms. Its noise is held, so that the costs of trials compare."""
    layers: Bools
    strike: float | None
    """As for a trial, or None if it is to be searched."""
    max_ratio: float
    turning: ModelEffect
    """ZN, ZT and the strike."""

    @classmethod
    def of(cls, project: Project, threads: int | None) -> Self:
        layers = _fractured_layers(project)
        strike = _given_strike(project, layers)
        # This also drops what [inversion] says of the model, but keeps what it says of the events.
        project = project.replace(
            model=_unfractured(project.model, layers, strike),
            fractures=replace(project.fractures, layers=(np.flatnonzero(layers) + 1).tolist()),
            free=(),
            shared=("zn", "zt"),
            continuous=(),
            layers=None,
            bounds={},
            priors={},
            previous=None,
            scheme="joint",
        )
        setup = Setup.of(project, Misfit.of(project, threads, project.inversion.relocate))
        turning = model_effect(project.replace(shared=("zn", "zt", "fracture_strike")))
        _with_model(setup, turning if strike is None else setup.model).refuse_too_few_picks()
        return cls(setup, layers, strike, project.fractures.max_ratio, turning)

    def with_misfit(self, **changes: Any) -> Self:
        return replace(
            self, setup=replace(self.setup, misfit=replace(self.setup.misfit, **changes))
        )

    def locate_unfractured(self, progress: Progress) -> tuple[Self, Trial]:
        """The fit with no fractures, and this problem with the scale of the noise that it shows."""
        model = model_effect(self.setup.project.replace(shared=()))
        setup = replace(_with_model(self.setup, model), progress=progress)
        problem = setup.problem()
        fit = trusting_the_starts(setup, begin(setup, problem, problem.unknowns.start))
        fit = settle(setup, approach(setup, fit))
        (times, azimuths), found = self.setup.misfit.noise, term_of(fit.problem).misfit.noise[0]
        searching = self.with_misfit(noise=(replace(times, scale=found.scale), azimuths))
        parts = np.zeros(2), self.strike or 0.0, fit.point.values, fit.point.local, fit.minima
        return searching, searching.with_cost(Trial(*parts, np.inf, fit.history, fit.converged))

    def posed(self, trial: Trial, turns: bool = False) -> tuple[Setup, Problem, Point]:
        """The inverse problem about a trial, with the strike free if it `turns`."""
        model = self.turning if turns else self._held_at(trial.strike)
        setup = _with_model(self.setup, model)
        values = np.concatenate([trial.compliances, [trial.strike] * turns, trial.terms])
        problem = setup.problem()
        return setup, problem, problem.at(values, trial.positions)

    def with_cost(self, trial: Trial) -> Trial:
        return replace(trial, cost=self.posed(trial)[2].cost)

    def fit(self, start: Trial, turns: bool = False, most: Sequence[float] = ()) -> Trial:
        """The nearest minimum, with the events moving too. `most` caps ZN, and roughly ZT."""
        setup, fit = self._limited(start, turns, most, quiet)
        found = iterate(setup, fit, tolerance=_ROUGHLY, estimates_noise=False)
        return self._outcome(setup, start, found, turns)

    def fit_and_relocate(self, start: Trial, progress: Progress) -> Trial:
        """To the end, with a global search for the events that have moved."""
        setup, fit = self._limited(start, self.strike is None, (), progress)
        found = settle(setup, fit, estimates_noise=False)
        return self._outcome(setup, start, found, self.strike is None)

    def errors(self, trial: Trial, turns: bool = False) -> tuple[Setup, Errors]:
        """With the noise that the trial's own residuals show."""
        setup, problem, point = self.posed(trial, turns)
        fit = Fit(problem, point, trial.minima, trial.history, trial.converged)
        return setup, Errors.linearised(fit)

    def uncertainty(self, trial: Trial) -> Uncertainty:
        return self.errors(trial)[1].uncertainty

    def _held_at(self, strike: float) -> ModelEffect:
        effect = self.setup.model
        if np.isnan(strike) or strike == self.strike:
            return effect
        strikes = np.where(self.layers, strike % 180, effect.model.fracture_strike)
        return replace(effect, model=effect.model.replace(fracture_strike=strikes))

    def _limited(
        self, start: Trial, turns: bool, most: Sequence[float], progress: Progress
    ) -> tuple[Setup, Fit]:
        effect = self.turning if turns else self._held_at(start.strike)
        zn, zt = start.compliances
        values = np.array([zn, max(zt - zn / self.max_ratio, 0), *[start.strike] * turns])
        upper = np.concatenate([most, effect.block.upper[len(most) :]])
        block = replace(effect.block, start=values, upper=upper)
        limited = _RatioLimited(block, effect.model, effect.parameters, self.max_ratio)
        setup = replace(_with_model(self.setup, limited), progress=progress)
        problem = setup.problem()
        point = problem.at(np.concatenate([values, start.terms]), start.positions)
        return setup, Fit(problem, point, start.minima, start.history[-1:])

    def _outcome(self, setup: Setup, start: Trial, fit: Fit, turns: bool) -> Trial:
        point = fit.point
        values = setup.model.parameter_values(point["model"])
        strike = float(values[2] % 180) if turns else start.strike
        parts = values[:2], strike, point.values[len(values) :], point.local, fit.minima
        return Trial(*parts, point.cost, [*start.history, *fit.history[1:]], fit.converged)


def _with_model(setup: Setup, model: ModelEffect) -> Setup:
    return replace(setup, effects=[model, *setup.effects[1:]])


def _fractured_layers(project: Project) -> Bools:
    model = project.model
    can_fracture = (model.vs0 > 0) & ~model._has_grid
    if (numbers := project.fractured_layers()) is not None:
        layers = np.isin(np.arange(len(model)) + 1, numbers)
    elif not (layers := names_fractures(model._columns) & can_fracture).any():
        layers = can_fracture
    if not layers.any():
        raise setting_error("fractures", "the model has no solid layer that could have any")
    for faulty, cause in (
        (~can_fracture, "a fluid or a grid cannot have fractures; change [fractures] layers"),
        (np.isnan(model.density), "fractures need a density; add that column to the model"),
    ):
        for layer in np.flatnonzero(layers & faulty):
            raise project.blame(layer_error(int(layer) + 1, cause, model.name[layer]))
    return layers


def _given_strike(project: Project, layers: Bools) -> float | None:
    if project.fractures.strike is not None:
        strike = project.fractures.given_strike
        return None if strike is None else strike % 180
    strikes = np.unique(project.model.fracture_strike[layers] % 180)
    if np.isnan(strikes).any():
        return None
    return float(strikes[0]) if len(strikes) == 1 else np.nan


def _unfractured(model: LayeredModel, layers: Bools, strike: float | None) -> LayeredModel:
    """The first set of those layers is what is sought, so what the model says of it goes."""
    values = dict.fromkeys(_REPLACED, np.nan) | {"zn": 0.0, "zt": 0.0}
    if strike is None or not np.isnan(strike):
        values["fracture_strike"] = strike or 0.0
    return model.replace(
        **{name: np.where(layers, value, model._columns[name]) for name, value in values.items()}
    )
