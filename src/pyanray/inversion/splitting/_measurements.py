"""A table of splitting measurements, checked, in any of the forms that programs give it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats, Ints
from pyanray.errors import InputError, counted
from pyanray.inversion.splitting._forward import Geometry, Splittings, frames_of
from pyanray.survey import Table
from pyanray.waveforms import wrapped

_NEEDS = (
    ("psi", "fast"),
    ("ray_azimuth", "back_azimuth"),
    ("ray_inclination", "incidence"),
    ("anisotropy", "delay"),
)
_YES, _NO = ("true", "yes", "y", "t", "1", "1.0"), ("false", "no", "n", "f", "0", "0.0", "-")
_FOR_RAYS = "`pyanray splitting measure` fills these in when it is given a --project"
_CELL = 10.0  # degrees


@dataclass(frozen=True, eq=False)
class Measurements:
    rows: pd.DataFrame
    """As they were given."""
    azimuth: Floats
    inclination: Floats
    angle: Floats
    """Psi, or where `on_horizontals` an azimuth."""
    anisotropy: Floats
    sigmas: Floats
    """Of the angle and of the anisotropy, with shape (2, row); 0 if the table gives none."""
    on_horizontals: Bools
    speed: Floats
    """That which stood in for a missing travel time, and otherwise NaN."""
    incomplete: int = 0
    """How many chosen rows were left out for a missing value."""
    beds: Floats | None = None
    """The axes of the beds that the rays cross, as columns, if those dip."""

    @classmethod
    def of(cls, frame: pd.DataFrame, speed: float, rows: str, min_quality: float | None) -> Self:
        """The chosen rows that have all their values. `speed` is that of S, roughly."""
        if not isinstance(frame, pd.DataFrame):
            cause = f"the splitting table must be a pandas table, not a {type(frame).__name__}"
            raise InputError(f"{cause}; `pyanray.io.read_splitting` reads a file")
        table = Table(frame, "the splitting table", ())
        for names in _NEEDS:
            if not any(name in frame for name in names):
                raise table.error("it needs the column {!r} or {!r}".format(*names))
        if not {"anisotropy", "travel_time", "distance"} & set(frame):
            raise table.error("beside 'delay', it needs the column 'travel_time' or 'distance'")
        table = Table(frame[_chosen(table, rows, min_quality)], table.name, ())

        psi, fast = (_within(table, name, -360, 360) for name in ("psi", "fast"))
        azimuth, back = (_within(table, name, -360, 720) for name in _NEEDS[1])
        azimuth = _first(azimuth, back + 180) % 360
        inclination = _first(*(_within(table, name, 0, 180) for name in _NEEDS[2]))
        anisotropy, sigma, by_distance = _anisotropy(table, speed)
        angle_sigma = _first(*(_within(table, f"{name}_sigma", 0) for name in ("psi", "fast")))
        angle = wrapped(_first(psi, fast))
        is_whole = ~np.isnan(angle + azimuth + inclination + anisotropy)
        if np.isnan(speed):
            lost = by_distance & ~np.isnan(table.numbers("delay") + table.numbers("distance"))
            table.refuse(lost, "a delay over a distance needs the speed of S; give `speed` in m/s")
        if np.isnan(azimuth + inclination).all():
            raise table.error(f"no chosen row has the direction of its ray; {_FOR_RAYS}")
        if np.isnan(anisotropy).all():
            cause = "no chosen row has an anisotropy, or a delay with a travel time or distance"
            raise table.error(f"{cause}; {_FOR_RAYS}")
        if not is_whole.any():
            raise table.error("no chosen row has a fast direction, a ray and a delay in percent")
        sigmas = np.array([_filled(each, is_whole) for each in (angle_sigma, sigma)])
        speeds = np.where(by_distance, speed, np.nan)
        every = cls(
            table.frame, azimuth, inclination, angle, anisotropy, sigmas, np.isnan(psi), speeds
        )
        return replace(every.take(np.flatnonzero(is_whole)), incomplete=int((~is_whole).sum()))

    def __len__(self) -> int:
        return len(self.angle)

    def take(self, chosen: Ints) -> Self:
        names = self.__dataclass_fields__.keys() - {"rows", "incomplete", "beds"}
        arrays = {name: getattr(self, name)[..., chosen] for name in names}
        return type(self)(self.rows.iloc[chosen], **arrays, beds=self.beds)

    @cached_property
    def geometry(self) -> Geometry:
        frames = frames_of(self.azimuth, self.inclination)
        return Geometry(frames, self.on_horizontals, self.speed, self.beds)

    @property
    def psi(self) -> Floats:
        """From an azimuth, that of the polarisation which lies across the ray."""
        _, sv, sh = self.geometry.frames.transpose(1, 2, 0)
        east, north = np.sin(np.radians(self.angle)), np.cos(np.radians(self.angle))
        psi = np.arctan2(sv[1] * east - sv[0] * north, sh[0] * north - sh[1] * east)
        return np.where(self.on_horizontals, wrapped(np.degrees(psi)), self.angle)

    def residuals(self, predicted: Splittings) -> Floats:
        """Measured less predicted, with shape (..., angle or anisotropy, row)."""
        turn = wrapped(self.angle - np.angle(predicted, deg=True) / 2)
        return np.stack([turn, self.anisotropy - np.abs(predicted)], axis=-2)

    def clusters(self) -> tuple[Ints, Ints]:
        """Rows that may err alike: those of much the same direction, and those of one source."""
        source = pd.factorize(self.rows.get("source", np.full(len(self), np.nan)))[0]
        return self.cells(), np.where(source < 0, len(self) + np.arange(len(self)), source)

    def cells(self) -> Ints:
        """A number for each patch of directions, of about equal area."""
        ring = np.floor(self.inclination / _CELL)
        sectors = np.ceil(360 / _CELL * np.sin(np.radians(_CELL * (ring + 0.5))))
        return np.asarray(pd.factorize(1000 * ring + np.floor(self.azimuth / 360 * sectors))[0])

    def thinned(self, most: int, seed: int) -> Ints:
        """Rows drawn from each patch in turn, so that rare directions are kept."""
        order = np.random.default_rng(seed).permutation(len(self))
        turn = pd.Series(order).groupby(self.cells()[order]).cumcount().to_numpy()
        return np.sort(order[np.argsort(turn, kind="stable")[:most]])


def _chosen(table: Table, rows: str, min_quality: float | None) -> Bools:
    if not len(table):
        raise table.error("it has no rows")
    # A blank among statuses is no `ok`.
    status = np.char.lower(table.text("status", "-").astype(str))
    chosen: Bools = (status == "ok") | (status == "-").all()
    if not chosen.any():
        raise table.error(f"none of its {counted(len(table), 'row')} has the status 'ok'")
    if rows == "accepted" and "accepted" in table.frame:
        chosen &= table.choice("accepted", _YES + _NO, "-") < len(_YES)
        if not chosen.any():
            raise table.error("no row is accepted; choose the usable rows instead (--rows usable)")
    if min_quality is not None:
        if "quality" not in table.frame:
            raise table.error("a least quality needs the column 'quality'")
        chosen &= table.numbers("quality") >= min_quality
        if not chosen.any():
            raise table.error(f"no chosen row has a quality of {min_quality:g} or more")
    return chosen


def _anisotropy(table: Table, speed: float) -> tuple[Floats, Floats, Bools]:
    """In percent, with its sigma and whether it rests on `speed`."""
    given, delay, time, distance = (
        _within(table, name, 0) for name in ("anisotropy", "delay", "travel_time", "distance")
    )
    path_time = _first(time, distance / speed)
    table.refuse(np.isnan(given) & (path_time == 0), "the travel time or distance is 0")
    per_second = 100 / np.where(path_time > 0, path_time, np.nan)
    anisotropy = _first(given, delay * per_second)
    table.refuse(
        anisotropy > 100,
        lambda row: (
            f"a splitting of {anisotropy[row]:.3g}% is impossible; give delays in s and distances "
            "in m, or head the columns like 'delay (ms)' and 'distance (km)'"
        ),
    )
    per_second = _first(anisotropy / np.where(delay > 0, delay, np.nan), per_second)
    sigma, of_delay = (_within(table, f"{name}_sigma", 0) for name in ("anisotropy", "delay"))
    return anisotropy, _first(sigma, of_delay * per_second), np.isnan(given) & np.isnan(time)


def _within(table: Table, name: str, least: float, most: float = np.inf) -> Floats:
    values = table.numbers(name)
    allowed = f"from {least} to {most}" if most < np.inf else f"{least} or more"
    table.refuse(
        (values < least) | (values > most),
        lambda row: f"{name} = {values[row]:g} must be {allowed}; leave a missing value blank",
    )
    return values


def _first(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def _filled(sigma: Floats, used: Bools) -> Floats:
    known = sigma[used & ~np.isnan(sigma)]
    return np.nan_to_num(sigma, nan=float(np.median(known)) if len(known) else 0.0)
