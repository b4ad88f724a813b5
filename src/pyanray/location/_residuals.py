"""The table of residuals, filled a chunk at a time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pyanray._types import Floats, Ints
from pyanray.location._forward import PICK_KINDS
from pyanray.location._misfit import Fit
from pyanray.rays import PHASES
from pyanray.survey import Picks, Survey

_LEFT_OUT = -1


@dataclass(frozen=True, eq=False)
class PickFit:
    """An entry for each pick."""

    residual: Floats
    weight: Floats
    kind: Ints
    azimuth_residual: Floats

    @classmethod
    def of(cls, picks: Picks, fit: Fit) -> Self:
        has_rays = np.repeat(np.isfinite(fit.cost), picks.counts) & (fit.kind > 0)
        residual = np.where(has_rays, fit.residual, np.nan)
        return cls(residual, fit.weight * picks.sigma**2, fit.kind, fit.azimuth_residual)


class Residuals:
    """Its arrays are in the order of the user's table, and become the result's without a copy."""

    def __init__(self, survey: Survey) -> None:
        self._survey, n = survey, len(survey.picks)
        self._numbers = {"residual": np.empty(n), "weight": np.empty(n)}
        if survey.picks.has_azimuths:
            self._numbers["azimuth_residual"] = np.empty(n)
        self._kind = np.full(n, _LEFT_OUT, np.int8)

    def put(self, picks: Ints, fit: PickFit) -> None:
        """For those places among the survey's picks."""
        rows = self._survey.picks.row[picks]
        self._kind[rows] = fit.kind
        for name, column in self._numbers.items():
            values = getattr(fit, name)
            column[rows] = np.degrees(values) if name == "azimuth_residual" else values

    def weights(self, picks: Ints) -> Floats:
        return self._numbers["weight"][self._survey.picks.row[picks]]

    def table(self) -> pd.DataFrame:
        """The picks that were fitted. Text is categorical."""
        survey, picks = self._survey, self._survey.picks
        is_fitted = self._kind != _LEFT_OUT
        fitted = slice(None) if is_fitted.all() else is_fitted
        names = {"source": survey.source_ids, "receiver": survey.receiver_ids, "phase": PHASES}
        columns = {}
        for name, categories in names.items():
            codes = np.empty_like(getattr(picks, name))
            codes[picks.row] = getattr(picks, name)
            columns[name] = pd.Categorical.from_codes(codes[fitted], categories, validate=False)
        columns |= {name: self._numbers[name][fitted] for name in ("residual", "weight")}
        columns["kind"] = pd.Categorical.from_codes(self._kind[fitted], PICK_KINDS, validate=False)
        if picks.has_azimuths:
            columns["azimuth_residual"] = self._numbers["azimuth_residual"][fitted]
        return pd.DataFrame(columns, copy=False)
