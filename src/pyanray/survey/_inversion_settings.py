"""The `[inversion]` section of a project file, checked as it is made."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np

from pyanray._types import Bools, Floats
from pyanray.elastic import MOST_COMPLIANT, STIFFNESSES
from pyanray.errors import setting_error
from pyanray.models import (
    ALL_STIFFNESSES,
    COMPLIANCE_PARAMETERS,
    GRADED_PARAMETERS,
    PARAMETERS,
    spelled_out,
)
from pyanray.survey._checks import as_numbers, check_one_of, check_positive, is_number

_METHODS = ("gauss-newton", "neighbourhood", "grid", "mislocation")
_LEAST = {"seed": 0, "models": 100, "batch": 2, "cells": 1, "grid_levels": 1}
_MOST_CELLS = 5000
_NAMES = (*(name for name in PARAMETERS if name not in STIFFNESSES), ALL_STIFFNESSES, *STIFFNESSES)
_POSSIBLE = dict.fromkeys(COMPLIANCE_PARAMETERS, (0, MOST_COMPLIANT)) | {"fracture_dip": (0, 180)}


@dataclass(frozen=True)
class InversionSettings:
    """What an inversion may change, and how: `[inversion]` in a project file.

    Parameters
    ----------
    free : list of str, optional
        Parameters with a value for each layer, or two where it has a gradient in them. They are any
        of `Parameters.NAMES`, or `cij` for all 21 stiffnesses.
    shared : list of str, optional
        Parameters with one value for all layers.
    continuous : list of str or bool, optional
        Parameters with no jump at the interfaces. True means all that are free.
    layers : list of int or str, optional
        The only layers that move, by name or by number from 1.
    bounds : mapping, optional
        By parameter, in its own unit: (least, greatest), or such a pair for each layer.
    priors : mapping, optional
        By parameter: a sigma about the start, or a mapping with `mean` and `sigma`. Each is one
        number, or one for each layer.
    scheme : {"joint", "alternating"}, optional
        Whether the model and the events move together, or by turns as in Yu's thesis.
    relocate : bool, optional
        False holds events where the sources table puts them.
    station_terms : bool, optional
        Whether to fit a delay for each receiver and phase.
    station_sigma : float, optional
        Prior on the station terms, in seconds.
    depth_sigma : float, optional
        Prior on event depths about their starts, in metres.
    damping : float, optional
        The first lambda of Yu Eq. 2.15. It then adapts.
    max_iterations : int, optional
        The most that Gauss-Newton may take.
    previous : str, path or mapping, optional
        An earlier result, as the start and the prior: its folder, or its `as_prior()`.
    borrow_sh : bool, optional
        True fits the shots alone, and gives one with no SH picks those of the event most like it.
    method : {"gauss-newton", "neighbourhood", "grid", "mislocation"}, optional
        All but the first are searches within the bounds.
    seed : int, optional
        Of the random numbers of a search, and of the restarts.
    models : int, optional
        How many the Neighbourhood Algorithm tries; and a grid, roughly, if its nodes are not set.
    batch : int, optional
        Models in each of its rounds: Sambridge's ns.
    cells : int, optional
        That a round resamples: Sambridge's nr.
    grid_nodes : int, optional
        Along each parameter.
    grid_levels : int, optional
        How many grids are searched, each finer than the last.
    grid_shrink : float, optional
        The share by which each level narrows the ranges.
    """

    free: Sequence[str] = ("epsilon", "delta", "gamma")
    shared: Sequence[str] = ()
    continuous: Sequence[str] | bool = ()
    layers: Sequence[int | str] | None = None
    bounds: Mapping[str, Any] = field(default_factory=dict)
    priors: Mapping[str, Any] = field(default_factory=dict)
    scheme: str = "joint"
    relocate: bool = True
    station_terms: bool = False
    station_sigma: float = 0.03
    depth_sigma: float | None = None
    damping: float = 0.01
    max_iterations: int = 100
    previous: str | PathLike[str] | Mapping[str, Any] | None = None
    borrow_sh: bool = False
    method: str = "gauss-newton"
    seed: int = 0
    models: int = 20_000
    batch: int = 250
    cells: int = 50
    grid_nodes: int | None = None
    grid_levels: int = 12
    grid_shrink: float = 0.4

    def __post_init__(self) -> None:
        for key in ("free", "shared", "continuous"):
            names = getattr(self, key)
            if key == "continuous" and isinstance(names, bool):
                continue
            if not isinstance(names, list | tuple):
                raise setting_error(key, f'must be a list, such as ["epsilon"], not {names!r}')
            for name in names:
                check_one_of(key, name, _NAMES)
        if not isinstance(self.layers, list | tuple | None):
            raise setting_error("layers", "must be a list of names or numbers")
        for name in sorted(spelled_out(self.continuous_names)):
            if name not in self.moving_names:
                raise setting_error("continuous", f"{name} is not free")
            if name not in GRADED_PARAMETERS:
                raise setting_error("continuous", f"{name} is the same throughout a layer")
        for key in ("bounds", "priors"):
            if not isinstance(getattr(self, key), Mapping):
                raise setting_error(key, "must be a table, with an entry for each parameter")
            for name in getattr(self, key):
                check_one_of(key, name, _NAMES)
        check_one_of("scheme", self.scheme, ("joint", "alternating"))
        for key in ("relocate", "station_terms", "borrow_sh"):
            if not isinstance(getattr(self, key), bool):
                raise setting_error(key, f"must be true or false, not {getattr(self, key)!r}")
        check_positive("station_sigma", self.station_sigma, may_be_infinite=True)
        if self.depth_sigma is not None:
            check_positive("depth_sigma", self.depth_sigma, may_be_infinite=True)
        check_positive("damping", self.damping)
        _check_count("max_iterations", self.max_iterations, 1)
        if isinstance(self.previous, PathLike):
            object.__setattr__(self, "previous", str(self.previous))  # a project file holds text
        if not isinstance(self.previous, str | Mapping | None):
            raise setting_error("previous", "must be the folder of a result, or its as_prior()")
        self._check_search()

    def _check_search(self) -> None:
        check_one_of("method", self.method, _METHODS)
        for key, least in _LEAST.items():
            _check_count(key, getattr(self, key), least)
        if self.grid_nodes is not None:
            _check_count("grid_nodes", self.grid_nodes, 3)
        if self.cells > min(self.batch, _MOST_CELLS):
            raise setting_error("cells", f"must be at most batch ({self.batch}) and {_MOST_CELLS}")
        if not is_number(self.grid_shrink) or not 0 < self.grid_shrink < 1:
            raise setting_error("grid_shrink", f"must be between 0 and 1, not {self.grid_shrink!r}")

    @property
    def moving_names(self) -> set[str]:
        return spelled_out([*self.free, *self.shared])

    @property
    def continuous_names(self) -> Sequence[str]:
        if isinstance(self.continuous, bool):
            graded = (*GRADED_PARAMETERS, ALL_STIFFNESSES) if self.continuous else ()
            return [name for name in self.free if name in graded]
        return self.continuous

    def bounds_of(self, name: str, n_layers: int) -> Floats:
        """The least and greatest value in each layer, with shape (layers, 2)."""
        name = _entry_for(name, self.bounds)
        form = f"[least, greatest], or such a pair for each of the {n_layers} layers"
        given = as_numbers(f"bounds.{name}", self.bounds.get(name, (-math.inf, math.inf)), form)
        if given.shape not in ((2,), (n_layers, 2)) or not (given[..., 0] <= given[..., 1]).all():
            raise setting_error(f"bounds.{name}", f"must be {form}")
        least, most = _POSSIBLE.get(name, (-math.inf, math.inf))
        if (given[..., 0] > most).any() or (given[..., 1] < least).any():
            raise setting_error(f"bounds.{name}", f"{name} can only be from {least} to {most}")
        return np.broadcast_to(np.clip(given, least, most), (n_layers, 2))

    def has_bounds(self, name: str, n_layers: int) -> Bools:
        """Which of `bounds_of` were given, and are finite."""
        given = self.bounds.get(_entry_for(name, self.bounds), math.inf)
        return np.broadcast_to(np.isfinite(given), (n_layers, 2))

    def prior_of(self, name: str, n_layers: int) -> tuple[Floats, Floats]:
        """The mean (NaN for the starting value) and sigma in each layer."""
        name = _entry_for(name, self.priors)
        key, given = f"priors.{name}", self.priors.get(name, math.inf)
        prior = given if isinstance(given, Mapping) else {"sigma": given}
        for word in prior:
            check_one_of(key, word, ("mean", "sigma"))
        if "sigma" not in prior:
            raise setting_error(key, "needs a sigma")
        form = f"one number, or one for each of the {n_layers} layers"
        mean, sigma = (
            as_numbers(key, prior.get(word, math.nan), form) for word in ("mean", "sigma")
        )
        if {mean.shape, sigma.shape} - {(), (n_layers,)}:
            raise setting_error(key, f"must be {form}")
        if not (sigma > 0).all() or np.isinf(mean).any():
            raise setting_error(key, "needs a positive sigma and a finite mean")
        return np.broadcast_to(mean, n_layers), np.broadcast_to(sigma, n_layers)


def _check_count(key: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise setting_error(key, f"must be a whole number from {least} up")


def _entry_for(name: str, table: Mapping[str, Any]) -> str:
    """A stiffness with no entry of its own takes that of them all."""
    return ALL_STIFFNESSES if name in STIFFNESSES and name not in table else name
