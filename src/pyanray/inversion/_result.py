"""The result of an inversion."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from pyanray.inversion._previous import prior_of
from pyanray.location import LocationResult

_MATRICES = ("covariance", "correlation", "resolution")
_OPTIONAL = (
    *("station_terms", "sh_matches"),
    *("ensemble", "marginals", "posterior", "mislocation_map", "relocated_shots"),
)


@dataclass(frozen=True, eq=False)
class InversionResult(LocationResult):
    """The model and the hypocentres, with the tables that `pyanray invert` writes.

    The three matrices have a row and a column for each free parameter of the model.
    """

    TABLES = (*LocationResult.TABLES, "parameters", "history", *_MATRICES, *_OPTIONAL)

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

    _: KW_ONLY
    sh_matches: pd.DataFrame | None = None
    """`shot, event, rms, picks, used`, with `borrow_sh`."""
    ensemble: pd.DataFrame | None = None
    """`round, cost` and the free parameters, for each model that a global search tried."""
    marginals: pd.DataFrame | None = None
    """`parameter, value, density`, from the ensemble."""
    posterior: pd.DataFrame | None = None
    """`parameter, lower, upper, best, mean, sigma, p05, p95, shape`, from the ensemble."""
    mislocation_map: pd.DataFrame | None = None
    """Two parameters and the shots' mean `mislocation` in metres, at each node of a grid."""
    relocated_shots: pd.DataFrame | None = None
    """`source, model, x, y, z, mislocation`, in the `start` and the `final` model."""

    def as_prior(self) -> dict[str, Any]:
        """For the next stage: `project.replace(previous=result.as_prior())`."""
        return prior_of(self.parameters, self.covariance)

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
        tables |= {name: table for name in _OPTIONAL if (table := getattr(self, name)) is not None}
        return super().tables | tables

    @property
    def summary(self) -> dict[str, Any]:
        progress = {"iterations": self.iterations, "converged": self.converged}
        if self.ensemble is not None:
            progress["models"] = len(self.ensemble)
        return {"rms_initial": self.rms_initial, **progress, **super().summary}
