"""Which sources can be located."""

from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats, Ints
from pyanray.errors import InputError
from pyanray.location._array import VERTICAL, ArrayShape
from pyanray.location._blocks import invert_blocks, outer
from pyanray.location._chart import Chart
from pyanray.location._densities import Densities
from pyanray.location._facts import Facts
from pyanray.location._misfit import Fit, Misfit
from pyanray.location._region import Region
from pyanray.location._residuals import PickFit, Residuals
from pyanray.location._search import Minima
from pyanray.location._sources import source_table
from pyanray.survey import Project


def count_unknowns(misfit: Misfit, moves: Bools) -> tuple[Floats, Floats]:
    """Of each source, and the picks that it needs."""
    picks = misfit.picks
    n_azimuths = picks.by_source(~np.isnan(picks.azimuth)) if picks.has_azimuths else 0
    in_well = ArrayShape.of(picks, misfit.receivers).length < VERTICAL
    # Azimuths from one well all say the same thing, and without them it has two coordinates.
    n_coordinates = moves * np.where(in_well, 2, 3 - np.minimum(n_azimuths, 2))
    n_unknowns = misfit.origin.unknowns(picks) + n_coordinates
    needed = n_unknowns + (moves & in_well)  # or one receiver's three phases would do
    return n_unknowns, np.maximum(needed - (moves & (misfit.depth_weight > 0)), 1)


def refuse_too_few(project: Project, misfit: Misfit) -> NoReturn:
    survey, most = project.survey, np.array([misfit.picks.counts.argmax()])
    _, (needed,) = count_unknowns(misfit.take(most), ~survey.is_shot[most])
    raise InputError(
        f"too few picks: no source has enough. The best, {survey.source_ids[most[0]]!r}, "
        f"has {misfit.picks.counts.max()} and needs {needed:.0f}",
        project.picks.attrs.get("file"),
    )


@dataclass(frozen=True, eq=False)
class Events:
    """The sources that have enough picks to take part. Arrays have an entry for each of them."""

    project: Project
    index: Ints
    """Among the project's sources."""
    misfit: Misfit
    region: Region
    starts: Floats
    moves: Bools
    n_unknowns: Floats

    @classmethod
    def of(cls, project: Project, relocate: bool, threads: int | None) -> Self:
        survey, misfit = project.survey, Misfit.of(project, threads)
        moves = ~survey.is_shot & (relocate | np.isnan(survey.positions).any(axis=1))
        n_unknowns, needed = count_unknowns(misfit, moves)
        index = np.flatnonzero(survey.picks.counts >= needed)
        if not index.size:
            refuse_too_few(project, misfit)
        parts = (survey.positions[index], moves[index], n_unknowns[index])
        return cls(project, index, misfit.take(index), Region.of(project), *parts)

    @property
    def is_guided(self) -> Bools:
        return np.asarray(~np.isnan(self.starts).any(axis=1))

    def own_covariance(self, fit: Fit) -> Floats:
        """Of each hypocentre, if the model were exact and the picks as good as they claim."""
        inverse = invert_blocks(fit.hessian) * self.moves[:, None, None]
        drift = np.einsum("sij,sj->si", inverse, self.misfit.origin_noise(fit, fit.by_position))
        return np.asarray(inverse + outer(drift))

    def outcome(
        self, fit: Fit, minima: Minima, covariance: Floats, inflation: float
    ) -> tuple[pd.DataFrame, pd.DataFrame, Densities]:
        """The sources, the residuals, and a Gaussian for each event, named by its row."""
        survey = self.project.survey
        facts = Facts.of(self.misfit, fit, self.moves, self.n_unknowns)
        covariance = covariance + outer(minima.shoulder)
        (some,) = np.nonzero(self.moves & np.isfinite(fit.cost))
        chart = Chart.about(fit.positions, facts.shape.centre, facts.shape.length).take(some)
        densities = Densities.gaussian(
            some, chart, covariance[some], self.project.location.confidence
        )
        is_ambiguous = minima.rival < minima.cost + 3 * inflation
        minima = replace(minima, positions=fit.positions, cost=fit.cost)
        sources = source_table(
            survey, self.region, self.index, facts, minima, densities, is_ambiguous
        )
        residuals = Residuals(survey)
        residuals.put(survey.picks.rows_of(self.index), PickFit.of(self.misfit.picks, fit))
        return sources, residuals.table(), replace(densities, source=self.index[some])
