"""Everything that an inversion or a location needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import pandas as pd

from pyanray._vocabulary import PICKS, RECEIVERS, SOURCES, STATION_TERMS
from pyanray.errors import InputError, setting_error, some_of, suggest
from pyanray.models import LayeredModel, Parameters
from pyanray.survey._coordinates import Coordinates
from pyanray.survey._covariance import covariance_fault
from pyanray.survey._inversion_settings import InversionSettings
from pyanray.survey._placing import place_tables
from pyanray.survey._settings import (
    FractureSettings,
    LocationSettings,
    PickSettings,
)
from pyanray.survey._survey import Survey
from pyanray.survey._tidy import in_our_terms
from pyanray.survey._wells import Well

_TABLES = {
    "receivers": RECEIVERS,
    "picks": PICKS,
    "sources": SOURCES,
    "station_terms": STATION_TERMS,
}


@dataclass(frozen=True, eq=False)
class Project:
    """A model, tables with the columns of the project's files, and settings.

    Making one checks all of it, and raises `InputError` for the first fault. Tables may have
    the synonyms and units that files may; the project holds them in our names and in SI.
    Receivers and sources given by `latitude, longitude` or by `well, md` gain their x, y and z.

    Parameters
    ----------
    model : LayeredModel
        The one to locate in, or to start an inversion from.
    receivers : DataFrame
        `receiver, x, y, z`, in metres.
    picks : DataFrame
        `source, receiver, phase, time, [sigma, azimuth, azimuth_sigma]`, in seconds and degrees.
        Times may be dates.
    sources : DataFrame, optional
        `source, [x, y, z, t0, kind]`: the positions of shots, and any starts for events.
    station_terms : DataFrame, optional
        `receiver, phase, term`: seconds that are taken off the picks.
    pick_settings : PickSettings, optional
        How picks are compared with the model.
    inversion : InversionSettings, optional
        What an inversion may change, and how.
    location : LocationSettings, optional
        Where events may lie.
    name : str, optional
        The title of a report.
    files : tuple of Path, optional
        Those that it was read from.
    fractures : FractureSettings, optional
        Where fractures are, and how they are sought.
    covariance : DataFrame, optional
        The model's own, as an inversion with these settings gives it. It widens locations.
    coordinates : Coordinates, optional
        Where x and y lie on the Earth. Receivers in latitude and longitude bring their own.
    wells : mapping of str to Well, optional
        For the rows that give `well, md`.
    """

    model: LayeredModel
    receivers: pd.DataFrame
    picks: pd.DataFrame
    sources: pd.DataFrame | None = None
    station_terms: pd.DataFrame | None = None
    pick_settings: PickSettings = field(default_factory=PickSettings)
    inversion: InversionSettings = field(default_factory=InversionSettings)
    location: LocationSettings = field(default_factory=LocationSettings)
    name: str = ""
    files: tuple[Path, ...] = ()
    fractures: FractureSettings = field(default_factory=FractureSettings)
    covariance: pd.DataFrame | None = None
    coordinates: Coordinates | None = None
    wells: Mapping[str, Well] = field(default_factory=dict)
    survey: Survey = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.model, LayeredModel):
            raise InputError("model must be a model, such as read_model returns")
        for name in self.inversion.bounds:
            self.inversion.bounds_of(name, len(self.model))
        for name in self.inversion.priors:
            self.inversion.prior_of(name, len(self.model))
        parameters = self.parameters()
        if self.covariance is not None:
            _check_covariance(self.covariance, parameters.labels)
        for name, layout in _TABLES.items():
            object.__setattr__(self, name, in_our_terms(getattr(self, name), layout, name))
        placed = place_tables(self.receivers, self.sources, self.coordinates, self.wells)
        for name, part in zip(("receivers", "sources", "coordinates"), placed, strict=True):
            object.__setattr__(self, name, part)
        tables = (self.receivers, self.picks, self.sources, self.station_terms)
        survey = Survey.from_tables(self.model, *tables, self.pick_settings)
        object.__setattr__(self, "survey", survey)

    def replace(self, **changes: Any) -> Self:
        """A copy with other parts, or with other settings given by their own names.

        `project.replace(model=better, loss="huber", scheme="alternating")`. A true or false
        `station_terms` is the setting, and a table is the part. `layers` is the inversion's.
        """
        for section in ("pick_settings", "inversion", "location", "fractures"):
            settings = changes.get(section, getattr(self, section))
            own = {key: changes[key] for key in vars(settings).keys() & changes.keys()}
            if not isinstance(own.get("station_terms", True), bool):
                del own["station_terms"]
            changes = {key: value for key, value in changes.items() if key not in own}
            changes[section] = replace(settings, **own)
        return replace(self, **changes)

    def parameters(self) -> Parameters:
        """The values of the model that an inversion moves. The first top is held."""
        settings = self.inversion
        names = settings.free, settings.shared, settings.continuous_names
        layers = self._layers("layers", settings.layers)
        parameters = Parameters.of(self.model, *names, layers, self.fractured_layers())
        return parameters._holding_first_top()

    def fractured_layers(self) -> list[int] | None:
        """Those that `fractures` names, from 1."""
        return self._layers("fractures.layers", self.fractures.layers)

    @property
    def previous_files(self) -> tuple[Path, ...]:
        """The parameters and the covariance of the earlier result, if `previous` is a folder."""
        if not isinstance(folder := self.inversion.previous, str):
            return ()
        home = (self.files[0].parent if self.files else Path()) / Path(folder).expanduser()
        return home / "parameters.csv", home / "covariance.csv"

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files that no result may overwrite."""
        return *self.files, *self.previous_files

    def blame(self, error: InputError) -> InputError:
        """The error, naming the project's file if it has one."""
        error.file = self.files[0] if self.files else None
        return error

    def _layers(self, key: str, labels: Sequence[int | str] | None) -> list[int] | None:
        return None if labels is None else [self._layer(key, label) for label in labels]

    def _layer(self, key: str, label: int | str) -> int:
        if label and label in self.model.name:
            return self.model.name.index(label) + 1
        if isinstance(label, Integral) and 1 <= int(label) <= len(self.model):
            return int(label)
        choices = [name or str(i + 1) for i, name in enumerate(self.model.name)]
        raise setting_error(key, f"the model has no layer {label!r}; {suggest(label, choices)}")


def _check_covariance(table: pd.DataFrame, labels: list[str]) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError("covariance must be a table, such as an inversion's result has")
    file = table.attrs.get("file")
    if list(table.index) != labels or list(table.columns) != labels:
        cause = f"the covariance is of {some_of(table.index)}, but the free parameters are "
        raise InputError(f"{cause}{some_of(labels)}; keep the [inversion] that made it", file)
    if fault := covariance_fault(table.to_numpy(dtype=float), labels):
        raise InputError(fault[0], file)
