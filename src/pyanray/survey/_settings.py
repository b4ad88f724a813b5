"""The sections of a project file, each checked as it is made."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from pyanray._types import Floats
from pyanray.elastic._fractures import MOST_COMPLIANT
from pyanray.elastic._stiffness import STIFFNESSES
from pyanray.errors import setting_error, suggest
from pyanray.models._parameters import (
    ALL_STIFFNESSES,
    COMPLIANCE_PARAMETERS,
    GRADED_PARAMETERS,
    PARAMETERS,
    spelled_out,
)

_NAMES = (*(name for name in PARAMETERS if name not in STIFFNESSES), ALL_STIFFNESSES, *STIFFNESSES)
_POSSIBLE = dict.fromkeys(COMPLIANCE_PARAMETERS, (0, MOST_COMPLIANT)) | {"fracture_dip": (0, 180)}


@dataclass(frozen=True)
class PickSettings:
    """How picks are compared with the model: `[picks]` in a project file."""

    sigma: float = 0.001
    """Standard error in seconds, where the table gives none."""
    azimuth_sigma: float = 10.0
    """The same for azimuths, in degrees."""
    arrivals: str = "first"
    """`first` or `direct`."""
    t0: str = "mean"
    """`mean`, `p-only`, `per-phase`, `first-pick` or `known`."""
    loss: str = "squared"
    """`squared`, `huber` or `cauchy`."""
    loss_scale: float | None = None
    """Where a robust loss starts to discount a residual, in sigmas."""

    def __post_init__(self) -> None:
        _check_positive("sigma", self.sigma)
        _check_positive("azimuth_sigma", self.azimuth_sigma)
        _check_choice("arrivals", self.arrivals, ("first", "direct"))
        _check_choice("t0", self.t0, ("mean", "p-only", "per-phase", "first-pick", "known"))
        _check_choice("loss", self.loss, ("squared", "huber", "cauchy"))
        if self.loss_scale is not None:
            _check_positive("loss_scale", self.loss_scale)


@dataclass(frozen=True)
class LocationSettings:
    """Where events may lie: `[location]` in a project file.

    Each is a (least, greatest) pair in metres. By default it follows from the survey.
    """

    x: Sequence[float] | None = None
    y: Sequence[float] | None = None
    z: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for axis in "xyz":
            if (limits := getattr(self, axis)) is not None:
                pair = _numbers(axis, limits, "[least, greatest], in metres")
                if pair.shape != (2,) or not (np.isfinite(pair).all() and pair[0] < pair[1]):
                    raise setting_error(axis, f"must be [least, greatest], not {limits!r}")


@dataclass(frozen=True)
class InversionSettings:
    """What an inversion may change, and how: `[inversion]` in a project file."""

    free: Sequence[str] = ("epsilon", "delta", "gamma")
    """Parameters with a value for each layer, or two where it has a gradient in them.
    They are any of `Parameters.NAMES`, or `cij` for all 21 stiffnesses."""
    shared: Sequence[str] = ()
    """Parameters with one value for all layers."""
    continuous: Sequence[str] | bool = ()
    """Parameters with no jump at the interfaces. True means all that are free."""
    layers: Sequence[int | str] | None = None
    """The only layers that move, by name or by number from 1."""
    bounds: Mapping[str, Any] = field(default_factory=dict)
    """By parameter: (least, greatest), or such a pair for each layer."""
    priors: Mapping[str, Any] = field(default_factory=dict)
    """By parameter: a sigma about the start, or a mapping with `mean` and `sigma`.
    Each is one number, or one for each layer."""
    scheme: str = "joint"
    """`joint`, or Yu's `alternating`."""
    relocate: bool = True
    """False holds events where the sources table puts them."""
    station_terms: bool = False
    station_sigma: float = 0.03
    """Prior on the station terms, in seconds."""
    depth_sigma: float | None = None
    """Prior on event depths about their starts, in metres."""
    damping: float = 0.01
    """The first lambda of Yu Eq. 2.15. It then adapts."""
    max_iterations: int = 100

    def __post_init__(self) -> None:
        for key in ("free", "shared", "continuous"):
            names = getattr(self, key)
            if key == "continuous" and isinstance(names, bool):
                continue
            if not isinstance(names, list | tuple):
                raise setting_error(key, f'must be a list, such as ["epsilon"], not {names!r}')
            for name in names:
                _check_choice(key, name, _NAMES)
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
                _check_choice(key, name, _NAMES)
        _check_choice("scheme", self.scheme, ("joint", "alternating"))
        for key in ("relocate", "station_terms"):
            if not isinstance(getattr(self, key), bool):
                raise setting_error(key, f"must be true or false, not {getattr(self, key)!r}")
        _check_positive("station_sigma", self.station_sigma, may_be_infinite=True)
        if self.depth_sigma is not None:
            _check_positive("depth_sigma", self.depth_sigma, may_be_infinite=True)
        _check_positive("damping", self.damping)
        if not isinstance(self.max_iterations, Integral) or self.max_iterations < 1:
            raise setting_error("max_iterations", "must be a whole number from 1 up")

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
        given = _numbers(f"bounds.{name}", self.bounds.get(name, (-math.inf, math.inf)), form)
        if given.shape not in ((2,), (n_layers, 2)) or not (given[..., 0] <= given[..., 1]).all():
            raise setting_error(f"bounds.{name}", f"must be {form}")
        least, most = _POSSIBLE.get(name, (-math.inf, math.inf))
        if (given[..., 0] > most).any() or (given[..., 1] < least).any():
            raise setting_error(f"bounds.{name}", f"{name} can only be from {least} to {most}")
        return np.broadcast_to(np.clip(given, least, most), (n_layers, 2))

    def prior_of(self, name: str, n_layers: int) -> tuple[Floats, Floats]:
        """The mean (NaN for the starting value) and sigma in each layer."""
        name = _entry_for(name, self.priors)
        key, given = f"priors.{name}", self.priors.get(name, math.inf)
        prior = given if isinstance(given, Mapping) else {"sigma": given}
        for word in prior:
            _check_choice(key, word, ("mean", "sigma"))
        if "sigma" not in prior:
            raise setting_error(key, "needs a sigma")
        form = f"one number, or one for each of the {n_layers} layers"
        mean, sigma = (_numbers(key, prior.get(word, math.nan), form) for word in ("mean", "sigma"))
        if {mean.shape, sigma.shape} - {(), (n_layers,)}:
            raise setting_error(key, f"must be {form}")
        if not (sigma > 0).all() or np.isinf(mean).any():
            raise setting_error(key, "needs a positive sigma and a finite mean")
        return np.broadcast_to(mean, n_layers), np.broadcast_to(sigma, n_layers)


@dataclass(frozen=True)
class FractureSettings:
    """Where the fractures are, and how they are sought: `[fractures]` in a project file."""

    layers: Sequence[int | str] | None = None
    """By name or by number from 1. By default those that give a compliance, or else all."""
    strike: float | str | None = None
    """In degrees from north, or `search`. By default the model's, and searched if it has none."""
    zn: Sequence[float] = (1e-13, 1e-11)
    """The ends of the grid, in 1/Pa (Yu section 4.5)."""
    zt: Sequence[float] = (1e-13, 1e-11)
    nodes: int = 17
    """Along each side of the grid."""
    max_ratio: float = 3.0
    """Of ZN to ZT. Theory stops near 1, measurements at 2, and Yu's own optimum was 2.5."""

    def __post_init__(self) -> None:
        if self.layers is not None and not (isinstance(self.layers, list | tuple) and self.layers):
            raise setting_error("layers", 'must be a list of names or numbers, such as ["Muskwa"]')
        is_angle = _is_number(self.strike) and abs(self.strike) <= 360  # type: ignore[arg-type]
        if not is_angle and self.strike not in (None, "search"):
            cause = f'must be in degrees from north, or "search", not {self.strike!r}'
            raise setting_error("strike", cause)
        form = "[least, greatest], above 0 and in 1/Pa, such as [1e-13, 1e-11]"
        for key in ("zn", "zt"):
            ends = _numbers(key, getattr(self, key), form)
            if ends.shape != (2,) or not 0 < ends[0] < ends[1] <= MOST_COMPLIANT:
                raise setting_error(key, f"must be {form}, not {getattr(self, key)!r}")
        if not isinstance(self.nodes, Integral) or not 3 <= self.nodes <= 201:
            raise setting_error("nodes", "must be a whole number from 3 to 201")
        _check_positive("max_ratio", self.max_ratio, may_be_infinite=True)
        if self.zn[0] > self.max_ratio * self.zt[1]:
            raise setting_error("max_ratio", "dismisses every cell; raise it, or move the grid")

    @property
    def given_strike(self) -> float | None:
        return None if self.strike is None or isinstance(self.strike, str) else float(self.strike)


def _entry_for(name: str, table: Mapping[str, Any]) -> str:
    """A stiffness with no entry of its own takes that of them all."""
    return ALL_STIFFNESSES if name in STIFFNESSES and name not in table else name


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _check_choice(key: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise setting_error(key, f"{value!r} is not known; {suggest(value, choices)}")


def _check_positive(key: str, value: object, may_be_infinite: bool = False) -> None:
    number = float(value) if _is_number(value) else math.nan  # type: ignore[arg-type]
    if not (1e-30 < number < 1e30 or (may_be_infinite and number == math.inf)):
        raise setting_error(key, f"must be a positive number, not {value!r}")


def _numbers(key: str, value: Any, form: str) -> Floats:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise setting_error(key, f"must be {form}, not {value!r}") from None
