"""A project as an inverse problem."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self, cast

import numpy as np

from pyanray._estimation import Problem, State, Unknowns
from pyanray._terms import Effect, Misfit, ModelEffect, PickTerm, StabilityBarrier, StationTerms
from pyanray._types import Bools, Floats, Ints, Progress, quiet
from pyanray.errors import InputError
from pyanray.inversion._model_block import model_effect
from pyanray.location import refuse_too_few
from pyanray.survey import InversionSettings, Project

FEW_ITERATIONS = 20
"""A user who allows fewer wants a quick look."""

# A pilot is a sample of a large survey, on which the many early iterations are cheap.
_PILOT_PICKS, _PICKS_FOR_AN_UNKNOWN = 3000, 40
_PILOT_PICKS_OF_A_SOURCE = 64


def effects_of(project: Project, misfit: Misfit) -> list[Effect]:
    """The shared unknowns that a project asks for, with the model's first."""
    effects: list[Effect] = [model_effect(project)]
    if project.inversion.station_terms:
        effects.append(StationTerms.of(misfit, project.inversion.station_sigma))
    return effects


def term_of(problem: Problem) -> PickTerm:
    return cast(PickTerm, problem.events)


def with_misfit(problem: Problem, misfit: Misfit) -> Problem:
    return replace(problem, events=replace(term_of(problem), misfit=misfit))


def with_threads(problem: Problem, threads: int | None) -> Problem:
    return with_misfit(problem, replace(term_of(problem).misfit, threads=threads))


@dataclass(frozen=True, eq=False)
class Setup:
    """The sources that have enough picks take part, and arrays have an entry for each of them."""

    project: Project
    settings: InversionSettings
    index: Ints
    """Among the survey's sources."""
    everyone: Misfit
    """Of all of those."""
    misfit: Misfit
    effects: list[Effect]
    n_unknowns: Floats
    """Each source's own."""
    progress: Progress = quiet
    is_pilot: bool = False
    heed: Callable[[], None] = field(default=lambda: None)
    """Called before and after each iteration. It raises if the work is no longer wanted."""
    is_crowded: Callable[[], bool] = field(default=lambda: False)
    """Whether other work has the threads for now."""

    @classmethod
    def of(cls, project: Project, everyone: Misfit, progress: Progress = quiet) -> Self:
        counts = everyone.count()
        (index,) = np.nonzero(everyone.picks.counts >= counts.needed)
        if not index.size:
            refuse_too_few(project, everyone)
        misfit = everyone if len(index) == len(counts.needed) else everyone.take(index)
        effects = effects_of(project, misfit)
        n_unknowns = counts.n_unknowns[index]
        return cls(
            project, project.inversion, index, everyone, misfit, effects, n_unknowns, progress
        )

    @property
    def model(self) -> ModelEffect:
        return cast(ModelEffect, self.effects[0])

    @property
    def starts(self) -> Floats:
        """The user's positions, or NaN."""
        return self.project.survey.positions[self.index]

    @property
    def is_guided(self) -> Bools:
        """Whether each is an event that moves from a start."""
        return np.asarray(self.misfit.moves & ~np.isnan(self.starts).any(axis=1))

    @property
    def barrier(self) -> StabilityBarrier:
        return StabilityBarrier(self.model.model, self.model.parameters)

    def problem(self) -> Problem:
        unknowns = Unknowns(*(effect.block for effect in self.effects))
        return Problem(unknowns, (), PickTerm(self.misfit, self.effects), [self.barrier])

    def misfit_at(self, state: State) -> Misfit:
        """With the noise as it was stated."""
        return PickTerm(self.misfit, self.effects).misfit_at(state)

    def refuse_too_few_picks(self) -> None:
        n_picks, n_own = len(self.misfit.picks), int(self.n_unknowns.sum())
        n_model = int((np.diag(self.model.block.prior_precision) == 0).sum())
        n_priors = (self.misfit.moves & (self.misfit.priors["depth_precision"] > 0)).sum()
        if n_picks < n_own + n_model - n_priors:
            raise InputError(
                f"too few picks: {n_picks} cannot fix {n_model} model parameters and {n_own} "
                "coordinates and origin times. Add picks or priors, or free fewer parameters",
                self.project.picks.attrs.get("file"),
            )

    def pilot(self) -> Self:
        """An even sample of the shots, the events and their receivers; itself, if it is small.

        Iterations count on it too, so a few are all spent on the whole survey.
        """
        wanted = max(_PILOT_PICKS, _PICKS_FOR_AN_UNKNOWN * sum(len(e.block) for e in self.effects))
        if len(self.misfit.picks) <= 3 * wanted or self.settings.max_iterations < FEW_ITERATIONS:
            return self
        counts = np.minimum(self.misfit.picks.counts, _PILOT_PICKS_OF_A_SOURCE)
        moves, chosen = self.misfit.moves, []
        for group, others in ((moves, ~moves), (~moves, moves)):
            room = max(wanted / 2, wanted - counts[others].sum())
            members = np.flatnonzero(group)
            kept = int(np.ceil(len(members) * min(room / max(counts[group].sum(), 1), 1)))
            chosen.append(members[np.linspace(0, len(members) - 1, kept).astype(int)])
        some = np.sort(np.concatenate(chosen))
        misfit = self.misfit.take(some).thinned(max(wanted // len(some), _PILOT_PICKS_OF_A_SOURCE))
        left = self.settings.max_iterations - FEW_ITERATIONS // 4  # for all of the picks
        pilot = replace(self, settings=replace(self.settings, max_iterations=left), misfit=misfit)
        own = self.n_unknowns[some]
        return replace(pilot, index=self.index[some], n_unknowns=own, is_pilot=True)
