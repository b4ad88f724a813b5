"""The P waves of known sources: where each should come from, and where it seems to."""

import math
from collections.abc import Iterator
from dataclasses import astuple, fields

import numpy as np
import pandas as pd

from pyanray._types import Floats, Progress
from pyanray.errors import some_of
from pyanray.models import LayeredModel
from pyanray.rays import PHASES, trace
from pyanray.survey import Table
from pyanray.waveforms._record import Record, Records, Time, as_time, records_of
from pyanray.waveforms.arrivals._azimuth import BackAzimuth, p_azimuth
from pyanray.waveforms.arrivals._rotation import leaning, tilts
from pyanray.waveforms.arrivals._stretches import conditioned
from pyanray.waveforms.arrivals._tuning import Tuning

_MEASURED = [each.name for each in fields(BackAzimuth)]
_NOISE = 2.0  # seconds read before the picks at first; more if the band turns out to need it


def expected_arrivals(
    receivers: Table, sources: pd.DataFrame, picks: pd.DataFrame, model: LayeredModel | None
) -> pd.DataFrame:
    """A row for each P pick of a shot or, if no shot has one, of an event that is located."""
    known = Table(sources, "sources", ("source", "x", "y", "z"))
    table = Table(picks, "picks", ("source", "receiver", "phase", "time"))
    positions, source_ids = known.points(required=False), known.ids("source")
    is_shot = known.choice("kind", ("event", "shot"), default="event") == 1
    is_placed = np.isfinite(positions).all(axis=1)
    known.refuse(is_shot & ~is_placed, "a shot needs x, y and z")
    is_placed &= is_shot | np.isin(known.text("status", "ok"), ("ok", "fixed"))

    source = source_ids.get_indexer(table.text("source"))  # -1 takes the False that is appended
    receiver = table.look_up("receiver", receivers.ids("receiver"), receivers)
    is_p = table.choice("phase", PHASES) == PHASES.index("P")
    is_used = is_p & np.r_[is_shot, False][source]
    is_used = is_used if is_used.any() else is_p & np.r_[is_placed, False][source]
    if not is_used.any():
        named = some_of(dict.fromkeys(table.text("source"))) or "none"
        raise table.error(f"no P pick is of a source whose position is known; they name {named}")
    times = table.times("time")
    rows = pd.DataFrame({"source": source, "receiver": receiver, "time": times})
    shear = rows[~is_p].groupby(["source", "receiver"])["time"].min().rename("shear")
    rows = rows[is_used].drop_duplicates(["source", "receiver"])
    rows = rows.join(shear, on=["source", "receiver"]).reset_index(drop=True)

    source, receiver = rows["source"].to_numpy(), rows["receiver"].to_numpy()
    travel = _directions(positions[source], receivers.points()[receiver], model)
    x, y, z = np.einsum("nij,ni->jn", leaning(*tilts(receivers))[receiver], travel)
    return rows.assign(
        source=source_ids[source],
        receiver=receivers.text("receiver")[receiver],
        is_shot=is_shot[source],
        expected_azimuth=np.degrees(np.arctan2(-x, -y)) % 360,
        expected_incidence=np.degrees(np.arctan2(np.hypot(x, y), -z)),
    )


def _directions(sources: Floats, receivers: Floats, model: LayeredModel | None) -> Floats:
    """Of the ground's motion, with the sign of the wave's travel."""
    if model is None:
        return receivers - sources
    pairs = np.repeat(np.arange(len(sources))[:, None], 2, axis=1)
    rays = trace(model, sources, receivers, "P", pairs=pairs)
    motion = rays.receiver_polarisation
    return np.asarray(motion * np.sign((motion * rays.receiver_slowness).sum(axis=1))[:, None])


def measure(
    records: Records,
    arrivals: pd.DataFrame,
    band: tuple[float, float] | None,
    window: float | None,
    progress: Progress,
) -> pd.DataFrame:
    """Those rows, with the fields of `BackAzimuth` and a status."""
    found: dict[int, BackAzimuth | str] = {}
    by_source = arrivals.groupby("source", sort=False)
    for done, (source, rows) in enumerate(by_source, 1):
        found.update(_of_source(records, source, rows, band, window))
        progress("measuring sources", done, len(by_source))
    blank, results = [math.nan] * len(_MEASURED), [found[row] for row in arrivals.index]
    values = [blank if isinstance(each, str) else astuple(each) for each in results]
    table = arrivals.join(pd.DataFrame(values, columns=_MEASURED, dtype=float))
    table["first_motion"] *= table["is_shot"]
    table["status"] = [each if isinstance(each, str) else "ok" for each in results]
    return table.drop(columns=["time", "shear", "is_shot"])


def _of_source(
    records: Records,
    source: str,
    rows: pd.DataFrame,
    band: tuple[float, float] | None,
    window: float | None,
) -> Iterator[tuple[int, BackAzimuth | str]]:
    def read(margin: float) -> dict[str, Record]:
        first, last = as_time(rows["time"].min()), as_time(rows["time"].max())
        return records_of(records, source, _later(first, -margin), _later(last, margin))

    by_station = read(_NOISE)
    interval = float(np.median([each.interval for each in by_station.values()] or [1e-9]))
    tuning = Tuning.of(interval, band)
    longest = window or 2 * tuning.sta
    if (margin := 2 * (tuning.quiet + longest)) > _NOISE:
        by_station = read(margin)
    for row in rows.itertuples():
        if (record := by_station.get(row.receiver)) is None:
            yield row.Index, "no-record"
        elif math.isnan(row.expected_azimuth):
            yield row.Index, "no-ray"
        else:
            onset = record.offset(row.time)
            lag = math.inf if pd.isna(row.shear) else record.offset(row.shear) - onset
            cut = conditioned(record.cut(onset - 2 * margin, onset + margin), tuning.band)
            onset -= record.offset(cut.start)
            yield row.Index, p_azimuth(cut, onset, window, min(longest, lag), 2 * tuning.quiet)


def _later(time: Time, seconds: float) -> Time:
    return time + (pd.Timedelta(seconds, "s") if isinstance(time, pd.Timestamp) else seconds)
