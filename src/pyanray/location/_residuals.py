"""The table of residuals, filled a chunk at a time."""

import numpy as np
import pandas as pd

from pyanray._terms import PICK_KINDS, EventFits, PickFits
from pyanray._types import Ints
from pyanray.rays import PHASES
from pyanray.survey import Survey

_LEFT_OUT = -1


class Residuals:
    """Its arrays are in the order of the user's table, and become the result's without a copy."""

    def __init__(self, survey: Survey) -> None:
        self._survey, n = survey, len(survey.picks)
        self._numbers = {"residual": np.empty(n), "weight": np.empty(n)}
        if survey.picks.has_azimuths:
            self._numbers["azimuth_residual"] = np.empty(n)
        self._kind = np.full(n, _LEFT_OUT, np.int8)

    def put(self, sources: Ints, fits: EventFits, found: PickFits) -> None:
        """For those of the survey's sources."""
        picks = self._survey.picks
        rows = picks.row[picks.rows_of(sources)]
        self._kind[rows] = found.kind
        for name, column in self._numbers.items():
            column[rows] = np.degrees(found[name]) if name == "azimuth_residual" else found[name]
        is_fitted = np.repeat(np.isfinite(fits.cost), picks.counts[sources]) & (found.kind > 0)
        self._numbers["residual"][rows[~is_fitted]] = np.nan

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
