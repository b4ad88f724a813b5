"""A project's tables, checked against each other and turned into arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray._types import Bools, Floats, Ints
from pyanray.models import LayeredModel
from pyanray.rays import PHASES
from pyanray.survey._by_phase import LONGEST_RECORD
from pyanray.survey._picks import Picks
from pyanray.survey._settings import PickSettings
from pyanray.survey._table import SENTINELS, Table, marks_missing

_SPREADSHEET_DAYS = (25_569, 73_051)  # 1970 and 2100
_DAY = 86_400  # s
_LATEST = 1e11  # s: beyond any calendar's count, and where 161124064825 passes for one


@dataclass(frozen=True, eq=False)
class Survey:
    receiver_ids: pd.Index
    receivers: Floats
    source_ids: pd.Index
    positions: Floats
    """Of the sources, with NaN for a coordinate that is not given."""
    is_shot: Bools
    clock: NDArray[Any]
    """For each source, what its times count from: seconds, or a date."""
    picks: Picks
    corrections: Floats
    """The station term to take off each channel's picks."""

    @classmethod
    def from_tables(
        cls,
        model: LayeredModel,
        receivers: pd.DataFrame,
        picks: pd.DataFrame,
        sources: pd.DataFrame | None,
        station_terms: pd.DataFrame | None,
        settings: PickSettings,
    ) -> Self:
        receiver_table = Table(receivers, "receivers", ("receiver", "x", "y", "z"))
        receiver_ids, points = receiver_table.ids("receiver"), receiver_table.points()
        table = Table(picks, "picks", ("source", "receiver", "phase", "time"))
        if not len(table):
            raise table.error("there are no picks")
        receiver = table.look_up("receiver", receiver_ids, receiver_table)
        phase = table.choice("phase", PHASES)
        in_fluid = (model._in_beds.profile("vs0", model._beds.depth_in_beds(points)) == 0)[receiver]
        table.refuse(
            in_fluid & (phase != PHASES.index("P")),
            lambda row: (
                f"receiver {receiver_ids[receiver[row]]!r} lies in a fluid layer "
                "(vs0 = 0), where it cannot record an S wave"
            ),
        )

        # A source that only the picks name is an event with no starting position.
        source_table = Table(
            pd.DataFrame({"source": []}) if sources is None else sources, "sources", ("source",)
        )
        source_ids, source = table.extend_ids("source", source_table.ids("source"))
        n_channels = len(receiver_ids) * len(PHASES)
        key_type: Any = np.int32 if len(source_ids) * n_channels < 2**31 else np.int64
        table.refuse_repeats(
            source.astype(key_type) * n_channels + receiver * len(PHASES) + phase,
            lambda row: (
                f"the {PHASES[phase[row]]} pick of source {source_ids[source[row]]!r} "
                f"at receiver {receiver_ids[receiver[row]]!r}"
            ),
        )
        positions, is_shot = _read_sources(source_table, len(source_ids))
        clock, time = _read_times(table, source, len(source_ids))
        t0 = _read_origin_times(source_table, clock, is_shot | (settings.t0 == "known"))
        if settings.t0 == "known":
            table.refuse(
                np.isnan(t0)[source],
                lambda row: (
                    f't0 = "known", but the sources table has no t0 for {source_ids[source[row]]!r}'
                ),
            )

        # Columns are put in order one by one, so that only one is ever held twice.
        order = _order_by(source)
        source = source[order]
        receiver = receiver[order]
        time = time[order]
        grouped = Picks(
            source=source,
            receiver=receiver,
            phase=phase[order],
            time=time,
            sigma=_arranged(_read_sigma(table, "sigma", settings.sigma), order),
            t0=np.broadcast_to(t0[0], len(table)) if _is_constant(t0) else t0[source],
            azimuth=_in_radians(_arranged(_read_azimuths(table), order)),
            azimuth_sigma=_in_radians(
                _arranged(_read_sigma(table, "azimuth_sigma", settings.azimuth_sigma), order)
            ),
            row=np.arange(len(table), dtype=np.int32) if isinstance(order, slice) else order,
            n_sources=len(source_ids),
        )
        corrections = _read_station_terms(station_terms, receiver_ids, receiver_table)
        return cls(
            receiver_ids, points, source_ids, positions, is_shot, clock, grouped, corrections
        )

    def on_clock(self, seconds: Floats) -> Any:
        """A time for each source, from the count of `picks` back to the user's own clock."""
        if self.clock.dtype.kind == "M":
            return pd.to_datetime(self.clock, utc=True) + pd.to_timedelta(seconds, unit="s")
        return self.clock + seconds


def _order_by(source: Ints) -> Ints | slice:
    """A slice, which copies nothing, if the picks are in order already."""
    if (source[1:] >= source[:-1]).all():
        return slice(None)
    return np.argsort(source, kind="stable").astype(np.int32)


def _is_constant(values: Floats) -> bool:
    return bool((values == values[0]).all() or np.isnan(values).all())


def _arranged(values: Floats, order: Ints | slice) -> Floats:
    """A column that is the same throughout takes no memory."""
    return np.broadcast_to(values[0], len(values)) if _is_constant(values) else values[order]


def _in_radians(degrees: Floats) -> Floats:
    if degrees.strides == (0,):
        return np.broadcast_to(np.radians(degrees[0]), len(degrees))
    return np.radians(degrees)


def _read_sources(table: Table, n_sources: int) -> tuple[Floats, Bools]:
    positions, is_shot = np.full((n_sources, 3), np.nan), np.zeros(n_sources, dtype=bool)
    positions[: len(table)] = given = table.points(required=False)
    is_shot[: len(table)] = shots = table.choice("kind", ("event", "shot"), default="event") == 1
    table.refuse(shots & np.isnan(given).any(axis=1), "a shot needs x, y and z")
    table.refuse(np.isnan(given[:, 0]) != np.isnan(given[:, 1]), "give both x and y, or neither")
    table.refuse(~np.isnan(given[:, 0]) & np.isnan(given[:, 2]), "x and y are given without z")
    # An earlier result that was in doubt is no guide.
    in_doubt = np.isin(table.text("status", "ok"), ("ambiguous", "boundary", "unconstrained"))
    positions[: len(table)][in_doubt & ~shots] = np.nan
    return positions, is_shot


def _read_times(table: Table, source: Ints, n_sources: int) -> tuple[NDArray[Any], Floats]:
    given: NDArray[Any]
    if table.has_dates("time"):
        given = table.dates("time")
        table.refuse(np.isnat(given), "time is blank; fill it in, or delete the row")
    else:
        given = table.numbers("time", required=True)
        table.refuse(
            marks_missing(given),
            lambda row: f"time = {given[row]:g} marks a missing pick; delete the row",
        )
    clock: Any = np.full(n_sources, "NaT" if table.has_dates("time") else np.nan, given.dtype)
    runs = np.flatnonzero(np.concatenate([[True], source[1:] != source[:-1]]))
    np.fmin.at(clock, source[runs], np.minimum.reduceat(given, runs))
    if table.has_dates("time"):
        elapsed = (given - clock[source]) / np.timedelta64(1, "s")
        _refuse_lost_days(table, elapsed)
        if len(table) > 3 * n_sources and not elapsed.any():
            cause = "all picks of each source have the same time, as when a spreadsheet drops"
            raise table.error(f"{cause} the seconds or their decimals; save the table as xlsx")
        return clock, elapsed
    elapsed = given - clock[source]
    _refuse_lost_days(table, elapsed)
    table.refuse(
        given.astype(float, copy=False) > _LATEST,
        lambda row: (
            f"time = {given[row]:.0f} is no count of seconds; "
            "if it is a date, give the year four digits"
        ),
    )
    # As days, 2e-4 is 17 s. As seconds, it is less than any array takes to record an event.
    if 0 < elapsed.max() < 2e-4 and _SPREADSHEET_DAYS[0] < given.min() < _SPREADSHEET_DAYS[1]:
        cause = "the times look like a spreadsheet's count of days, not seconds"
        raise table.error(f"{cause}; format them as dates, and save the table as xlsx")
    return clock, elapsed


def _refuse_lost_days(table: Table, elapsed: Floats) -> None:
    is_late = elapsed > LONGEST_RECORD
    is_wrapped = np.abs(elapsed[is_late] - _DAY) < LONGEST_RECORD
    table.refuse(
        is_late & is_wrapped.all(),
        "this pick is about a day after its source's first; if they span midnight, "
        "give each pick its own date and time of day",
    )


def _read_origin_times(table: Table, clock: NDArray[Any], is_held: Bools) -> Floats:
    t0, n = np.full(len(clock), np.nan), len(table)
    if "t0" not in table.frame:
        return t0
    given = table.frame["t0"].notna().to_numpy() & is_held[:n]
    if not given.any():
        return t0
    if table.has_dates("t0") != (clock.dtype.kind == "M"):
        table.refuse(given, "t0 and the picks' times must both be seconds, or both be dates")
    if table.has_dates("t0"):
        t0[:n] = (table.dates("t0") - clock[:n]) / np.timedelta64(1, "s")
    else:
        seconds = table.numbers("t0")
        table.refuse(given & np.isin(seconds, SENTINELS), "this t0 marks a missing one; blank it")
        t0[:n] = seconds - clock[:n]
    t0[~is_held] = np.nan
    return t0


def _read_sigma(table: Table, column: str, default: float) -> Floats:
    sigma = table.numbers(column)
    table.refuse(
        sigma < 1e-30,
        lambda row: f"{column} = {sigma[row]:g} must be positive; leave it blank for the default",
    )
    blank = np.isnan(sigma)
    if blank.all():
        return np.broadcast_to(float(default), len(sigma))
    return np.where(blank, default, sigma) if blank.any() else sigma


def _read_azimuths(table: Table) -> Floats:
    azimuth = table.numbers("azimuth")
    table.refuse(
        (azimuth < -360) | (azimuth > 360) | marks_missing(azimuth, [-1]),
        lambda row: f"azimuth = {azimuth[row]:g} is no angle in degrees; blank it if it is unknown",
    )
    return azimuth


def _read_station_terms(frame: pd.DataFrame | None, ids: pd.Index, receivers: Table) -> Floats:
    terms = np.zeros(len(ids) * len(PHASES))
    if frame is not None:
        table = Table(frame, "station terms", ("receiver", "phase", "term"))
        channel = table.look_up("receiver", ids, receivers) * len(PHASES)
        channel = channel + table.choice("phase", PHASES)
        table.refuse_repeats(channel, lambda row: "this term")
        terms[channel] = table.numbers("term", required=True)
    return terms
