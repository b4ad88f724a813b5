"""The result of locating."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._estimation import Noise, rms, scatter
from pyanray._terms import Modes
from pyanray._types import Bools, Floats
from pyanray.errors import InputError, warnings_and_findings
from pyanray.location._densities import ellipsoids_hold, event_density, summed_density
from pyanray.location._shots import relocate_shots
from pyanray.location._sources import mode_table
from pyanray.models import LayeredModel
from pyanray.survey import Project


@dataclass(frozen=True, eq=False)
class LocationResult:
    """Hypocentres, with the tables that `pyanray locate` writes."""

    TABLES: ClassVar[tuple[str, ...]] = ("sources", "residuals", "modes", "shots")
    """Every name that `tables` may have."""

    project: Project
    model: LayeredModel
    sources: pd.DataFrame
    """`source, x, y, z, t0, rms, sigma_x, sigma_y, sigma_z, status, kind, picks, modes`, and
    then the columns of its first mode. With `coordinates`, `latitude, longitude` end it."""
    residuals: pd.DataFrame
    """`source, receiver, phase, residual, weight, kind`: observed minus predicted, in seconds."""
    variance_factor: float
    """About 1 if the picks are as good as their sigma. Above 1, it has widened every error."""
    warnings: tuple[str, ...]
    """What the picks do not support. Each has a stable `code`, as in the summary's `findings`."""
    _modes: Modes = field(kw_only=True, repr=False)
    _noise: tuple[Noise, Noise] = field(kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if coordinates := self.project.coordinates:
            object.__setattr__(self, "sources", coordinates.with_geographic(self.sources))

    @cached_property
    def modes(self) -> pd.DataFrame:
        """A row for each mode of each event: probability, peak, mean, covariance and ellipsoid."""
        return mode_table(self.sources, self._modes)

    @cached_property
    def shots(self) -> pd.DataFrame:
        """Each shot located in this model as if it were unknown, and by how much that misses."""
        return relocate_shots(self.project, self.model, self._station_terms)

    @property
    def _station_terms(self) -> pd.DataFrame | None:
        return self.project.station_terms

    def contains(self, points: ArrayLike) -> Bools:
        """Whether each source's confidence region holds its point.

        Parameters
        ----------
        points : array of shape (sources, 3)
            x, y and z in metres, in the order of `sources`.

        Returns
        -------
        array of bool
            False for a source that was held or not located.
        """
        given = np.asarray(points, dtype=float)
        if given.shape != (len(self.sources), 3):
            raise InputError(f"points must have shape ({len(self.sources)}, 3), not {given.shape}")
        return np.bincount(self._modes.source, ellipsoids_hold(self._modes, given), len(given)) > 0

    def density(self, source: object, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """One event's density on a grid, straight from its picks. It takes the model as exact.

        Parameters
        ----------
        source
            The event's id.
        x, y, z : float or array
            The grid's rising coordinates, in metres.

        Returns
        -------
        array of shape (x, y, z)
            It sums to 1, and is 0 outside the region.
        """
        project = self.project
        if self.model is not project.model:
            project = project.replace(
                model=self.model, station_terms=self._station_terms, covariance=None
            )
        return event_density(project, source, (x, y, z), self._noise)

    def summed_density(self, weights: str | None = None, **edges: ArrayLike) -> Floats:
        """The events' probability in each cell, summed over the catalogue.

        Parameters
        ----------
        weights : None, "moment" or "magnitude"
            What each event counts for.
        **edges : array
            The cells' edges in metres, along any of `x`, `y`, `z`, and `offset` from the array.

        Returns
        -------
        array
            With an axis for each of those that were given, in that order.
        """
        return summed_density(self.project, self.sources, self._modes, weights, edges)

    @cached_property
    def _fit(self) -> dict[str, Any]:
        values, phase = self.residuals["residual"].to_numpy(), self.residuals["phase"]
        exists = ~np.isnan(values)
        is_of = {name: exists & (phase == name).to_numpy() for name in sorted(phase.unique())}
        by_phase = {name: rms(values[rows]) for name, rows in is_of.items() if rows.any()}
        values = values if exists.all() else values[exists]
        sizes = {"rms_final": rms(values), "scatter_final": scatter(values)}
        return sizes | {"rms_by_phase": by_phase, "picks": len(values)}

    @property
    def rms_final(self) -> float:
        """Of the residuals, unweighted, in seconds."""
        return float(self._fit["rms_final"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each is written as NAME.csv."""
        tables = {"sources": self.sources, "residuals": self.residuals}
        return tables | {
            name: table for name in ("modes", "shots") if len(table := getattr(self, name))
        }

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return self._fit | {
            "variance_factor": self.variance_factor,
            "confidence": self.project.location.confidence,
            "sources": self.sources["status"].value_counts().to_dict(),
            **warnings_and_findings(self.warnings),
            "settings": {
                "picks": asdict(self.project.pick_settings),
                **{
                    key: asdict(getattr(self.project, key))
                    for key in ("inversion", "location", "fractures")
                },
            },
        }
