"""`synthesise`: the records of a whole survey, and the picks that go with them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._types import Floats, Progress, quiet
from pyanray.errors import Finding, InputError, counted, warnings_and_findings
from pyanray.models import USUAL_DENSITY, LayeredModel
from pyanray.rays import Request, arrival_table, trace_request
from pyanray.survey import Table
from pyanray.waveforms._record import Record, Time, as_time
from pyanray.waveforms.synthetics._emitter import Emitter
from pyanray.waveforms.synthetics._mechanisms import MOMENT, as_mechanism, double_couple, explosion
from pyanray.waveforms.synthetics._routes import axial_layers
from pyanray.waveforms.synthetics._seismograms import gather, named_receivers, prepared
from pyanray.waveforms.synthetics._settings import Settings

FAULT_ANGLES = ("strike", "dip", "rake")
_ANY_FAULT = (30, 60, 45)  # oblique, so that few directions are nodal
_KINDS = ("event", "shot")
_ARRIVAL_COLUMNS = ("source", "receiver", "phase", "time", "kind", "kmah", "amplitude", "method")


@dataclass(frozen=True, eq=False)
class Synthetics:
    """The synthetic records of a survey, with their picks.

    Times in the tables are dates if `t0` is, and otherwise seconds from the first sample.
    """

    records: dict[str, list[Record]] = field(repr=False)
    """By source."""
    picks: pd.DataFrame
    """`source, receiver, phase, time`: the first ray of each phase, with no error."""
    sources: pd.DataFrame
    """`source, x, y, z, t0, kind`, on the clock of the picks."""
    arrivals: pd.DataFrame
    """Every ray, with its `kind`, `kmah`, `amplitude` (m, by ray theory) and the `method` used."""
    statuses: pd.DataFrame
    """`source, receiver, status`."""
    summary: dict[str, Any] = field(repr=False)
    warnings: tuple[Finding, ...]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("picks", "sources", "arrivals", "statuses")}


def synthesise(
    model: LayeredModel,
    sources: pd.DataFrame,
    receivers: pd.DataFrame,
    mechanism: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    progress: Progress = quiet,
    **settings: Any,
) -> Synthetics:
    """`seismograms` for a table of sources: `source, x, y, z, [t0, kind]`.

    Parameters
    ----------
    model : LayeredModel
        The ground, flat or 3-D.
    sources : DataFrame
        Positions are in metres, and `t0` is in seconds or is a date.
    receivers : DataFrame
        `receiver, x, y, z`, in metres.
    mechanism : array_like or mapping, optional
        One for all sources, or one for each id. Without it, a source's columns `strike, dip, rake`
        and `moment` or `magnitude` give a double couple. Where those are blank, a shot is an
        explosion, an event has the angles 30, 60 and 45, and the moment is 1e6 N m.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.
    **settings
        As for `seismograms`.

    Returns
    -------
    Synthetics
        The `records`, with their `picks`, `arrivals`, `statuses` and `warnings`.
    """
    chosen = Settings.of(settings)
    medium = prepared(model, chosen)
    table = Table(sources, "sources", ("source", "x", "y", "z"))
    if not len(table):
        raise table.error("there are no sources")
    ids, positions = list(table.ids("source")), table.points()
    kinds = np.array(_KINDS)[table.choice("kind", _KINDS, "event")]
    mechanisms, origins = _mechanisms(table, ids, kinds.tolist(), mechanism), _origins(table)
    names, points = named_receivers(receivers)

    records, rows = {source: list[Record]() for source in ids}, []
    for i, rng in enumerate(np.random.default_rng(chosen.seed).spawn(len(ids))):
        progress("making records of sources", i, len(ids))
        emitter = Emitter(medium, positions[i], mechanisms[i])
        scale = 1 / chosen.pulse.greatest_area if mechanisms[i].ndim == 2 else 1
        for record, found in gather(emitter, names, points, origins[i], chosen, rng):
            records[ids[i]].append(record)
            for ray, method in sorted(found, key=lambda each: each[0].time):
                facts = ray.phase, ray.time, ray.kind, ray.kmah, scale * np.linalg.norm(ray.motion)
                rows.append((ids[i], record.station, *facts, method))

    is_dated = table.has_dates("t0")
    t0 = pd.Series(origins if is_dated else 0.0 - chosen.start, index=ids)

    def on_clock(frame: pd.DataFrame) -> pd.DataFrame:
        delay = pd.to_timedelta(frame["time"], unit="s") if is_dated else frame["time"]
        return frame.assign(time=t0[frame["source"]].set_axis(frame.index) + delay)

    arrivals = on_clock(pd.DataFrame(rows, columns=_ARRIVAL_COLUMNS).astype({"time": float}))
    picks = on_clock(
        _picks(medium, Request(positions, points, arrivals="direct"), ids, names, chosen)
    )
    placed = pd.DataFrame({"source": ids, **dict(zip("xyz", positions.T, strict=True))})
    statuses = pd.DataFrame(
        [(source, each.station, each.status) for source in ids for each in records[source]],
        columns=["source", "receiver", "status"],
    )
    warnings = _warnings(statuses, arrivals, chosen, has_density=medium is model)
    summary = {
        "settings": chosen.summary,
        "mechanisms": {source: each.tolist() for source, each in zip(ids, mechanisms, strict=True)},
        **warnings_and_findings(warnings),
    }
    placed = placed.assign(t0=t0.array, kind=kinds)
    return Synthetics(records, picks, placed, arrivals, statuses, summary, tuple(warnings))


def _origins(table: Table) -> list[Time]:
    if not table.has_dates("t0"):
        return list(np.nan_to_num(table.numbers("t0")).tolist())
    dates = table.dates("t0")
    table.refuse(np.isnat(dates), "t0 is blank; give every source a date, or none")
    return [as_time(date) for date in dates]


def _mechanisms(table: Table, ids: Sequence[str], kinds: Sequence[str], given: Any) -> list[Floats]:
    if isinstance(given, Mapping):
        by_id = {str(source): each for source, each in given.items()}
        lacks = np.array([source not in by_id for source in ids])
        table.refuse(lacks, lambda row: f"no mechanism is given for {ids[row]!r}")
        return [as_mechanism(by_id[source]) for source in ids]
    if given is not None:
        return [as_mechanism(given)] * len(ids)

    angles = np.column_stack([table.numbers(name) for name in FAULT_ANGLES])
    blanks = np.isnan(angles).sum(axis=1)
    table.refuse(blanks % 3 > 0, "give all of strike, dip and rake, or none")
    magnitudes = table.numbers("magnitude")
    table.refuse(np.abs(magnitudes) > 12, "that is no moment magnitude")
    usual = np.nan_to_num(10 ** (1.5 * magnitudes + 9.1), nan=MOMENT)  # Hanks and Kanamori
    tensors = []
    for row, moment in enumerate(table.frame.reindex(columns=["moment"])["moment"]):
        size = usual[row] if pd.isna(moment) else moment
        strike, dip, rake = _ANY_FAULT if blanks[row] else angles[row]
        try:
            is_blast = blanks[row] and kinds[row] == "shot"
            tensors.append(explosion(size) if is_blast else double_couple(strike, dip, rake, size))
        except InputError as error:
            raise table.error(error.cause, row) from None
    return tensors


def _picks(
    model: LayeredModel, request: Request, ids: list[str], names: list[str], settings: Settings
) -> pd.DataFrame:
    """Traced as `locate` traces them, so that a name means the same wave to both."""
    shear = ("SV", "SH") if all(axial_layers(model)) else ("S1", "S2")
    named = [each for each in settings.phases if isinstance(each, str)]
    phases = [wave for name in named for wave in (shear if name == "S" else [name])]
    columns = list(_ARRIVAL_COLUMNS[:4])
    if not phases:
        return pd.DataFrame(columns=columns).astype({"time": float})
    table = arrival_table([trace_request(model, request, phase) for phase in phases], ids, names)
    return table[columns].dropna().reset_index(drop=True)


def _warnings(
    statuses: pd.DataFrame, arrivals: pd.DataFrame, settings: Settings, has_density: bool
) -> list[Finding]:
    warnings = []
    if not has_density:
        warnings.append(
            Finding(
                "no-density",
                f"The model has no density, so amplitudes are for {USUAL_DENSITY:g} kg/m3.",
            )
        )
    if faults := Counter(status for status in statuses["status"] if status != "ok"):
        reasons = ", ".join(f"{count} {status}" for status, count in faults.items())
        count = counted(faults.total(), "record")
        warnings.append(
            Finding(
                "faulty-records", f"Do not trust {count} ({reasons}): see the table of statuses."
            )
        )
    if settings.method == "slowness" and (by_rays := int((arrivals["method"] == "ray").sum())):
        warnings.append(
            Finding(
                "ray-theory-used",
                f"Ray theory gave {counted(by_rays, 'arrival')} for which the slowness integral "
                "does not hold: see the table of arrivals.",
            )
        )
    return warnings
