"""The search as inversions: one ZN and ZT for the fractured layers, and the rest held."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pyanray._types import Bools, Floats, Progress, quiet
from pyanray.errors import layer_error, setting_error
from pyanray.inversion._gauss_newton import Solver
from pyanray.inversion._invert import refuse_too_few_picks, settle, solve
from pyanray.inversion._uncertainty import Uncertainty
from pyanray.inversion._unknowns import Unknowns
from pyanray.location._events import Events
from pyanray.location._forward import Forward
from pyanray.location._losses import scatter
from pyanray.location._misfit import Misfit
from pyanray.location._search import Minima
from pyanray.models import LayeredModel
from pyanray.models._fracture_sets import names_fractures
from pyanray.models._parameters import COMPLIANCE_PARAMETERS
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
    cost: float = np.inf
    history: list[dict[str, float]] = field(default_factory=list)
    converged: bool = True


@dataclass(frozen=True, eq=False)
class _RatioLimited(Unknowns):
    """ZT less the least that ZN allows it stands for ZT, so that the limit is a bound at 0."""

    max_ratio: float

    def model_values(self, values: Floats) -> Floats:
        values = super().model_values(values)
        values[1] += values[0] / self.max_ratio
        return values

    def derivatives(self, by_model: Floats) -> Floats:
        by_unknowns = by_model.copy()
        by_unknowns[:, 0] += by_model[:, 1] / self.max_ratio
        return by_unknowns


@dataclass(frozen=True, eq=False)
class Problem:
    events: Events
    layers: Bools
    strike: float | None
    """As for a trial, or None if it is to be searched."""
    max_ratio: float
    held: Unknowns
    """ZN, ZT and the station terms."""
    turning: Unknowns
    """The same, with the strike third."""
    judge: Misfit
    """What every trial's cost is measured by."""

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
        events = Events.of(project, project.inversion.relocate, threads)
        held = Unknowns.of(project, events.misfit)
        turning = Unknowns.of(
            project.replace(shared=("zn", "zt", "fracture_strike")), events.misfit
        )
        refuse_too_few_picks(events, turning if strike is None else held)
        ratio = project.fractures.max_ratio
        return cls(events, layers, strike, ratio, held, turning, events.misfit)

    def traced_by(self, forward: Forward) -> Self:
        misfit = replace(self.events.misfit, forward=forward)
        events = replace(self.events, misfit=misfit)
        return replace(self, events=events, judge=replace(self.judge, forward=forward))

    def locate_unfractured(self, progress: Progress) -> tuple[Self, Trial, Minima]:
        """The fit with no fractures, and this problem with a judge that knows the noise."""
        unknowns = Unknowns.of(self.events.project.replace(shared=()), self.events.misfit)
        solver, minima = solve(self.events, unknowns, progress)
        z = solver.misfit().at(solver.positions).residual / self.judge.picks.sigma
        problem = replace(self, judge=replace(self.judge, leniency=max(scatter(z), 1.0)))
        trial = Trial(np.zeros(2), self.strike or 0.0, solver.values, solver.positions)
        trial = replace(trial, history=solver.history, converged=solver.converged)
        return problem, problem.with_cost(trial), minima

    def unknowns(self, trial: Trial, turns: bool = False) -> tuple[Unknowns, Floats]:
        """With their values in that trial."""
        if turns:
            return self.turning, np.concatenate([trial.compliances, [trial.strike], trial.terms])
        unknowns, model = self.held, self.held.model
        if not np.isnan(trial.strike) and trial.strike != self.strike:
            strikes = np.where(self.layers, trial.strike % 180, model.fracture_strike)
            unknowns = replace(unknowns, model=model.replace(fracture_strike=strikes))
        return unknowns, np.concatenate([trial.compliances, trial.terms])

    def misfit(self, trial: Trial) -> Misfit:
        unknowns, values = self.unknowns(trial)
        return unknowns.apply(self.judge, values)

    def prior_cost(self, trial: Trial) -> float:
        """Of the station terms."""
        mean, weight = self.held.prior_mean[2:], self.held.prior_weight[2:]
        return float(weight @ (trial.terms - mean) ** 2 / 2)

    def with_cost(self, trial: Trial) -> Trial:
        cost = float(self.misfit(trial).at(trial.positions).cost.sum())
        return replace(trial, cost=cost + self.prior_cost(trial))

    def fit(self, start: Trial, turns: bool = False, most: Sequence[float] = ()) -> Trial:
        """The nearest minimum, with the events moving too. `most` caps ZN, and roughly ZT."""
        solver = self._solver(start, turns, quiet)
        upper = np.concatenate([most, solver.unknowns.upper[len(most) :]])
        solver.unknowns = replace(solver.unknowns, upper=upper)
        solver.finish(_ROUGHLY)
        return self._outcome(start, solver, turns)

    def fit_and_relocate(self, start: Trial, progress: Progress) -> tuple[Trial, Minima]:
        """To the end, with a global search for each event."""
        solver = self._solver(start, self.strike is None, progress)
        minima = settle(solver, progress)
        return self._outcome(start, solver, self.strike is None), minima

    def uncertainty(self, trial: Trial, turns: bool = False) -> Uncertainty:
        unknowns, values = self.unknowns(trial, turns)
        misfit, _ = unknowns.apply(self.judge, values).with_honest_azimuths(trial.positions)
        fit = misfit.at(trial.positions, unknowns.parameters)
        return Uncertainty.of(self.events, misfit, fit, unknowns)

    def _solver(self, start: Trial, turns: bool, progress: Progress) -> Solver:
        unknowns, values = self.unknowns(start, turns)
        values[1] = max(values[1] - values[0] / self.max_ratio, 0)
        limited = _RatioLimited(**vars(replace(unknowns, start=values)), max_ratio=self.max_ratio)
        return Solver(self.events, limited, start.positions, progress)

    def _outcome(self, start: Trial, solver: Solver, turns: bool) -> Trial:
        values = solver.unknowns.model_values(solver.values)
        strike = float(values[2] % 180) if turns else start.strike
        history = [*start.history, *solver.history[1:]]
        parts = (values[:2], strike, solver.values[len(values) :], solver.positions)
        return self.with_cost(Trial(*parts, history=history, converged=solver.converged))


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
