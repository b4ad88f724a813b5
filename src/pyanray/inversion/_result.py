"""The result of an inversion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.inversion._angles import in_usual_ranges
from pyanray.inversion._barrier import layers_at_the_edge
from pyanray.inversion._uncertainty import Uncertainty
from pyanray.inversion._unknowns import Unknowns
from pyanray.location import LocationResult
from pyanray.rays import PHASES
from pyanray.survey import Survey

# Errors, as fractions of an unknown's plausible range.
_WEAK = 0.2
_UNCONSTRAINED = 1.0
_INFINITE = 300.0

_MATRICES = ("covariance", "correlation", "resolution")


@dataclass(frozen=True, eq=False)
class InversionResult(LocationResult):
    """The model and the hypocentres, with the tables that `pyanray invert` writes.

    The three matrices have a row and a column for each free parameter of the model.
    """

    TABLES = (*LocationResult.TABLES, "parameters", "history", "station_terms", *_MATRICES)

    parameters: pd.DataFrame
    """`layer, parameter, start, value, sigma, resolution, status`."""
    covariance: pd.DataFrame
    correlation: pd.DataFrame
    resolution: pd.DataFrame
    station_terms: pd.DataFrame | None
    """`receiver, phase, term, sigma`, in seconds, if they were inverted for."""
    history: pd.DataFrame
    """`rms, scatter`, in seconds, at the start and after each iteration."""
    converged: bool

    @property
    def _station_terms(self) -> pd.DataFrame | None:
        return self.project.station_terms if self.station_terms is None else self.station_terms

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    @property
    def rms_initial(self) -> float:
        """With the events located in the starting model."""
        return float(self.history["rms"].iloc[0])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"parameters": self.parameters, "history": self.history.reset_index()}
        tables |= {name: getattr(self, name).reset_index(names="parameter") for name in _MATRICES}
        if self.station_terms is not None:
            tables["station_terms"] = self.station_terms
        return super().tables | tables

    @property
    def summary(self) -> dict[str, Any]:
        progress = {"iterations": self.iterations, "converged": self.converged}
        return {"rms_initial": self.rms_initial, **progress, **super().summary}


def sigmas(unknowns: Unknowns, uncertainty: Uncertainty) -> Floats:
    """Infinite where nothing at all is known."""
    sigma = np.sqrt(np.diag(uncertainty.covariance))
    return np.where(sigma < _INFINITE * unknowns.plausible, sigma, np.inf)


def parameter_table(unknowns: Unknowns, values: Floats, uncertainty: Uncertainty) -> pd.DataFrame:
    sigma, resolution = sigmas(unknowns, uncertainty), np.diag(uncertainty.resolution)
    verdicts = {
        "at-bound": (values <= unknowns.lower) | (values >= unknowns.upper),
        "unconstrained": sigma > _UNCONSTRAINED * unknowns.plausible,
        "prior": (unknowns.prior_weight > 0) & (resolution < 0.5),
        "weak": sigma > _WEAK * unknowns.plausible,
    }
    status = np.select(list(verdicts.values()), list(verdicts), "ok")
    table = unknowns.parameters.table()
    index = table.pop("index").to_numpy(dtype=int)
    usual = in_usual_ranges(unknowns.parameters, unknowns.model, values)
    columns = {"start": unknowns.start, "value": usual, "sigma": sigma, "resolution": resolution}
    status = np.where(
        table["layer"].isin(layers_at_the_edge(unknowns, values)), "unstable", status[index]
    )
    return table.assign(**{name: column[index] for name, column in columns.items()}, status=status)


def matrices(unknowns: Unknowns, uncertainty: Uncertainty) -> list[pd.DataFrame]:
    """Covariance, correlation and resolution of the model's parameters."""
    labels = unknowns.parameters.labels
    model = slice(len(labels))
    covariance = uncertainty.covariance[model, model]
    sigma = np.sqrt(np.diag(covariance))
    blocks = (covariance, covariance / np.outer(sigma, sigma), uncertainty.resolution[model, model])
    return [pd.DataFrame(block, index=labels, columns=labels) for block in blocks]


def station_table(
    survey: Survey, unknowns: Unknowns, values: Floats, uncertainty: Uncertainty
) -> pd.DataFrame | None:
    if not len(unknowns.channels):
        return None
    receiver, phase = np.divmod(unknowns.channels, len(PHASES))
    terms = slice(len(unknowns.parameters), None)
    return pd.DataFrame(
        {
            "receiver": survey.receiver_ids.to_numpy()[receiver],
            "phase": np.array(PHASES, dtype=object)[phase],
            "term": values[terms],
            "sigma": sigmas(unknowns, uncertainty)[terms],
        }
    )
