"""The `[picks]`, `[location]` and `[fractures]` sections of a project file."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from pyanray.elastic import MOST_COMPLIANT
from pyanray.errors import setting_error
from pyanray.survey._checks import as_numbers, check_one_of, check_positive, is_number


@dataclass(frozen=True)
class PickSettings:
    """How picks are compared with the model: `[picks]` in a project file.

    Parameters
    ----------
    sigma : float, optional
        Standard error in seconds, where the table gives none.
    azimuth_sigma : float, optional
        The same for azimuths, in degrees.
    arrivals : {"first", "direct"}, optional
        Which arrival of its phase a pick is, as for `trace`.
    t0 : {"mean", "p-only", "per-phase", "first-pick", "known"}, optional
        How origin times are found.
    loss : {"squared", "huber", "cauchy"}, optional
        The last two discount outliers.
    loss_scale : float, optional
        Where a robust loss starts to discount a residual, in sigmas.
    ambiguous_azimuths : bool, optional
        Whether an azimuth may as well point away from the source, as a polarisation's does.
    """

    sigma: float = 0.001
    azimuth_sigma: float = 10.0
    arrivals: str = "first"
    t0: str = "mean"
    loss: str = "squared"
    loss_scale: float | None = None
    ambiguous_azimuths: bool = False

    def __post_init__(self) -> None:
        check_positive("sigma", self.sigma)
        check_positive("azimuth_sigma", self.azimuth_sigma)
        check_one_of("arrivals", self.arrivals, ("first", "direct"))
        check_one_of("t0", self.t0, ("mean", "p-only", "per-phase", "first-pick", "known"))
        check_one_of("loss", self.loss, ("squared", "huber", "cauchy"))
        if not isinstance(self.ambiguous_azimuths, bool):
            raise setting_error("ambiguous_azimuths", "must be true or false")
        if self.loss_scale is not None:
            check_positive("loss_scale", self.loss_scale)


@dataclass(frozen=True)
class LocationSettings:
    """Where events may lie, and how their errors are given: `[location]` in a project file.

    Parameters
    ----------
    x, y, z : (float, float), optional
        The least and greatest, in metres. By default they follow from the survey.
    side : float or (float, float), optional
        The side of the array on which events are expected: an azimuth in degrees, or a point (x, y)
        there. With it, azimuths are taken as ambiguous.
    side_probability : float, optional
        The prior on that side, above 0.5 and below 1.
    confidence : float, optional
        The probability that an ellipsoid holds.
    """

    x: Sequence[float] | None = None
    y: Sequence[float] | None = None
    z: Sequence[float] | None = None
    side: float | Sequence[float] | None = None
    side_probability: float = 0.999
    confidence: float = 0.9

    def __post_init__(self) -> None:
        if self.side is not None:
            form = "an azimuth in degrees, or a point [x, y]"
            side = as_numbers("side", self.side, form)
            if (
                side.shape not in ((), (2,))
                or not np.isfinite(side).all()
                or isinstance(self.side, bool)
            ):
                raise setting_error("side", f"must be {form}, not {self.side!r}")
        for key, least in (("side_probability", 0.5), ("confidence", 0)):
            if not (is_number(value := getattr(self, key)) and least < value < 1):
                raise setting_error(key, f"must be above {least} and below 1, not {value!r}")
        for axis in "xyz":
            if (limits := getattr(self, axis)) is not None:
                pair = as_numbers(axis, limits, "[least, greatest], in metres")
                if pair.shape != (2,) or not (np.isfinite(pair).all() and pair[0] < pair[1]):
                    raise setting_error(axis, f"must be [least, greatest], not {limits!r}")


@dataclass(frozen=True)
class FractureSettings:
    """Where the fractures are, and how they are sought: `[fractures]` in a project file.

    Parameters
    ----------
    layers : list of int or str, optional
        By name or by number from 1. By default those that give a compliance, or else all.
    strike : float or "search", optional
        In degrees from north. By default the model's, and searched if it has none.
    zn, zt : (float, float), optional
        The ends of the grid of normal and tangential compliances, in 1/Pa (Yu section 4.5).
    nodes : int, optional
        Along each side of the grid.
    max_ratio : float, optional
        Of ZN to ZT. Theory stops near 1, measurements at 2, and Yu's own optimum was 2.5.
    """

    layers: Sequence[int | str] | None = None
    strike: float | str | None = None
    zn: Sequence[float] = (1e-13, 1e-11)
    zt: Sequence[float] = (1e-13, 1e-11)
    nodes: int = 17
    max_ratio: float = 3.0

    def __post_init__(self) -> None:
        if self.layers is not None and not (isinstance(self.layers, list | tuple) and self.layers):
            raise setting_error("layers", 'must be a list of names or numbers, such as ["Muskwa"]')
        is_angle = is_number(self.strike) and abs(self.strike) <= 360  # type: ignore[arg-type]
        if not is_angle and self.strike not in (None, "search"):
            cause = f'must be in degrees from north, or "search", not {self.strike!r}'
            raise setting_error("strike", cause)
        form = "[least, greatest], above 0 and in 1/Pa, such as [1e-13, 1e-11]"
        for key in ("zn", "zt"):
            ends = as_numbers(key, getattr(self, key), form)
            if ends.shape != (2,) or not 0 < ends[0] < ends[1] <= MOST_COMPLIANT:
                raise setting_error(key, f"must be {form}, not {getattr(self, key)!r}")
        if not isinstance(self.nodes, Integral) or not 3 <= self.nodes <= 201:
            raise setting_error("nodes", "must be a whole number from 3 to 201")
        check_positive("max_ratio", self.max_ratio, may_be_infinite=True)
        if self.zn[0] > self.max_ratio * self.zt[1]:
            raise setting_error("max_ratio", "dismisses every cell; raise it, or move the grid")

    @property
    def given_strike(self) -> float | None:
        return None if self.strike is None or isinstance(self.strike, str) else float(self.strike)
