"""A project's tables, checked against each other and turned into arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray._types import Bools, Floats, Ints
from pyanray.models import LayeredModel
from pyanray.rays import PHASES
from pyanray.survey._picks import Picks
from pyanray.survey._settings import PickSettings
from pyanray.survey._table import Table

# What other programs write for a missing number.
_SENTINELS = (-12345, -99999, -9999, -999, -999.25)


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
        in_fluid = model.profile("vs0", points[receiver, 2]) == 0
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
        names = table.text("source")
        source_ids = source_table.ids("source").append(pd.Index(names, dtype=object)).unique()
        source = source_ids.get_indexer(names)
        table.refuse_repeats(
            (source * len(receiver_ids) + receiver) * len(PHASES) + phase,
            lambda row: (
                f"the {PHASES[phase[row]]} pick of source {names[row]!r} "
                f"at receiver {receiver_ids[receiver[row]]!r}"
            ),
        )
        positions, is_shot = _read_sources(source_table, len(source_ids))
        clock, time = _read_times(table, source, len(source_ids))
        t0 = _read_origin_times(source_table, clock, is_shot | (settings.t0 == "known"))
        if settings.t0 == "known":
            table.refuse(
                np.isnan(t0[source]),
                lambda row: f't0 = "known", but the sources table has no t0 for {names[row]!r}',
            )

        order = np.argsort(source, kind="stable")
        columns = (
            source,
            receiver,
            phase,
            time,
            _read_sigma(table, "sigma", settings.sigma),
            t0[source],
            _read_azimuths(table),
            np.radians(_read_sigma(table, "azimuth_sigma", settings.azimuth_sigma)),
        )
        arrays: list[Any] = [column[order] for column in columns]
        grouped = Picks(*arrays, order, len(source_ids))  # type: ignore[call-arg]
        corrections = _read_station_terms(station_terms, receiver_ids, receiver_table)
        return cls(
            receiver_ids, points, source_ids, positions, is_shot, clock, grouped, corrections
        )

    def on_clock(self, seconds: Floats) -> Any:
        """A time for each source, from the count of `picks` back to the user's own clock."""
        if self.clock.dtype.kind == "M":
            return pd.to_datetime(self.clock, utc=True) + pd.to_timedelta(seconds, unit="s")
        return self.clock + seconds


def _marks_missing(values: Floats) -> Bools:
    """-1 is a real value only on a scale that other rows show to run below zero."""
    minus_one = (values == -1) & ~((values < 0) & (values != -1)).any()
    return np.asarray(np.isin(values, _SENTINELS) | minus_one)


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
            _marks_missing(given),
            lambda row: f"time = {given[row]:g} marks a missing pick; delete the row",
        )
    clock = pd.Series(given).groupby(source).min().reindex(range(n_sources)).to_numpy()
    elapsed = given - clock[source]
    return clock, elapsed / np.timedelta64(1, "s") if table.has_dates("time") else elapsed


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
        table.refuse(given & np.isin(seconds, _SENTINELS), "this t0 marks a missing one; blank it")
        t0[:n] = seconds - clock[:n]
    t0[~is_held] = np.nan
    return t0


def _read_sigma(table: Table, column: str, default: float) -> Floats:
    sigma = table.numbers(column)
    table.refuse(
        sigma < 1e-30,
        lambda row: f"{column} = {sigma[row]:g} must be positive; leave it blank for the default",
    )
    return np.where(np.isnan(sigma), default, sigma)


def _read_azimuths(table: Table) -> Floats:
    azimuth = table.numbers("azimuth")
    table.refuse(
        (np.abs(azimuth) > 360) | _marks_missing(azimuth),
        lambda row: f"azimuth = {azimuth[row]:g} is no angle in degrees; blank it if it is unknown",
    )
    return np.radians(azimuth)


def _read_station_terms(frame: pd.DataFrame | None, ids: pd.Index, receivers: Table) -> Floats:
    terms = np.zeros(len(ids) * len(PHASES))
    if frame is not None:
        table = Table(frame, "station terms", ("receiver", "phase", "term"))
        channel = table.look_up("receiver", ids, receivers) * len(PHASES)
        channel = channel + table.choice("phase", PHASES)
        table.refuse_repeats(channel, lambda row: "this term")
        terms[channel] = table.numbers("term", required=True)
    return terms
