"""`measure_catalogue`: every record that has an S pick."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pyanray._jobs import Checkpoint, joined
from pyanray._types import Floats, Progress, quiet
from pyanray.errors import InputError, check_choice
from pyanray.models import LayeredModel, Model3D
from pyanray.rays import PHASES
from pyanray.survey import Project, Table
from pyanray.waveforms._record import Record, Records, as_time, records_of, without_dropouts
from pyanray.waveforms.arrivals import p_wave_direction
from pyanray.waveforms.arrivals._rotation import oriented, rotations
from pyanray.waveforms.splitting._rays import traced_arrivals
from pyanray.waveforms.splitting._rows import Arrival, Inspector, Rows, measure_row
from pyanray.waveforms.splitting._settings import SplittingSettings

FRAMES = ("tracer", "p-wave", "horizontal")

_RECORDS_A_CHUNK = 500
_SOURCE, _RECEIVER = ["source_x", "source_y", "source_z"], ["x", "y", "z"]


def measure_catalogue(
    records: Records,
    picks: pd.DataFrame | Project,
    settings: SplittingSettings,
    *,
    frame: str | None = None,
    orientations: pd.DataFrame | None = None,
    inspect: Inspector | None = None,
    threads: int | None = None,
    progress: Progress = quiet,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """The splitting table, with a row for each source and receiver that has an S pick.

    Parameters
    ----------
    records : dict of lists of Record, or WaveformFiles
        Those of each source.
    picks : DataFrame or Project
        A project also gives the rays, from its model and its sources' positions, and so the
        anisotropy in percent.
    settings : SplittingSettings
        The window counts from the earliest S pick.
    frame : {"tracer", "p-wave", "horizontal"}, optional
        Measure across the tracer's ray (the default with a project), across the motion of the P
        wave, or on the horizontal components (the default without).
    orientations : DataFrame, optional
        As from `orient`.
    inspect : callable, optional
        Called with the source, the station and each `Splitting`, such as to draw it.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.
    executor : concurrent.futures.Executor, optional
        Takes the chunks of sources. The result does not depend on it.
    checkpoint : str or path, optional
        A folder for finished chunks, from which the same call resumes.

    Returns
    -------
    DataFrame
        In seconds and degrees.
    """
    model = picks.model if isinstance(picks, Project) else None
    frame = frame or ("horizontal" if model is None else "tracer")
    check_choice("frame", frame, FRAMES)
    if frame == "tracer" and model is None:
        raise InputError("the tracer's frame needs a project, with a model and positions")
    pairs = _pairs(picks)
    sources, _ = pd.factorize(pairs["source"])
    number_of = pd.factorize(np.searchsorted(sources, sources) // _RECORDS_A_CHUNK)[0]
    edges = np.searchsorted(number_of, np.arange(number_of[-1] + 2))

    def job_for(number: int) -> _Chunk:
        some = pairs.iloc[edges[number] : edges[number + 1]]
        own = records
        if isinstance(records, Mapping):
            own = {source: records.get(source, ()) for source in some["source"].unique()}
        return _Chunk(own, some, model, settings, frame, orientations, inspect, threads)

    inputs = _fingerprint(records, model, (pairs, orientations), (settings, frame, bool(inspect)))
    names = [f"splitting-{number}" for number in range(len(edges) - 1)]
    chunks = Checkpoint.of(inputs, checkpoint).run(_Chunk.run, Rows, names, job_for, executor)
    parts = []
    for done in edges[:-1]:
        progress("measuring records", int(done), len(pairs))
        parts.append(next(chunks))
    return joined(parts).table(pairs[["source", "station"]])


def _pairs(picks: pd.DataFrame | Project) -> pd.DataFrame:
    """`source, station, s, p`, source by source, and with a project both ends of the ray."""
    given = picks.picks if isinstance(picks, Project) else picks
    table = Table(given, "picks", ("source", "receiver", "phase", "time"))
    time = table.times("time")
    rows = pd.DataFrame({"source": table.text("source"), "station": table.text("receiver")})
    is_p = table.choice("phase", PHASES) == PHASES.index("P")
    rows["s"], rows["p"] = pd.Series(time).mask(is_p), pd.Series(time).where(is_p)
    pairs = rows.groupby(["source", "station"], sort=False).min().dropna(subset="s").reset_index()
    if pairs.empty:
        raise table.error("there are no S picks, from which the windows would count")
    if isinstance(picks, Project):
        survey = picks.survey
        pairs[_SOURCE] = survey.positions[survey.source_ids.get_indexer(pairs["source"])]
        pairs[_RECEIVER] = survey.receivers[survey.receiver_ids.get_indexer(pairs["station"])]
    return pairs.iloc[np.argsort(pd.factorize(pairs["source"])[0], kind="stable")]


def _fingerprint(
    records: Records, model: LayeredModel | None, tables: tuple[Any, ...], settings: object
) -> Iterator[object]:
    yield settings
    for table in (*tables, None if model is None else model.to_frame()):
        yield None if table is None else pd.util.hash_pandas_object(table).to_numpy()
    yield from model.arrays().values() if isinstance(model, Model3D) else ()
    if not isinstance(records, Mapping):
        yield records
        return
    for source, some in records.items():
        yield source
        yield from (part for record in some for part in vars(record).values())


@dataclass(frozen=True, eq=False)
class _Chunk:
    records: Records
    pairs: pd.DataFrame
    model: LayeredModel | None
    settings: SplittingSettings
    frame: str
    orientations: pd.DataFrame | None
    inspect: Inspector | None
    threads: int | None

    def run(self) -> Rows:
        rows = []
        for source, pairs in self.pairs.groupby("source", sort=False):
            found = self._fetch(source, pairs)
            for pair, arrival in zip(pairs.itertuples(), self._arrivals(pairs), strict=True):
                rows.append(self._row(found.get(pair.station), pair, arrival))
        return Rows.of(rows)

    def _fetch(self, source: str, pairs: pd.DataFrame) -> dict[str, Record]:
        times = pd.concat([pairs["s"], pairs["p"]]) if self.frame == "p-wave" else pairs["s"]
        before, after = self.settings.span
        span: Any = np.array([min(before, -self._p_length), after])
        if times.dtype.kind == "M":
            span = pd.to_timedelta(span, "s")
        start, end = as_time(times.min() + span[0]), as_time(times.max() + span[1])
        return records_of(self.records, source, start, end)

    def _arrivals(self, pairs: pd.DataFrame) -> list[Arrival]:
        if self.model is None or pairs[_SOURCE].iloc[0].isna().any():
            return [Arrival()] * len(pairs)
        source, receivers = (np.array(pairs[ends], order="C") for ends in (_SOURCE, _RECEIVER))
        return list(traced_arrivals(self.model, source[0], receivers, self.threads))

    @cached_property
    def _turns(self) -> dict[str, Floats]:
        return {} if self.orientations is None else rotations(self.orientations)

    @property
    def _p_length(self) -> float:
        """The P wave is taken to last as long as the S window allows one of its two waves."""
        start, end = self.settings.window
        return max(end - start - self.settings.max_delay, (end - start) / 2) / 2

    def _row(self, record: Record | None, pair: Any, ray: Arrival) -> tuple[str, dict[str, float]]:
        if record is None:
            return "no-record", {}
        record = oriented(without_dropouts(record), self._turns)
        zero = record.offset(pair.s)
        if self.frame == "p-wave":
            if pd.isna(pair.p) or not (onset := record.offset(pair.p)) < zero:
                return "no-p-pick", {}
            window = onset, min(onset + self._p_length, (onset + zero) / 2)
            if fault := record.fault(*window):
                return fault, {}
            direction = p_wave_direction(record.filtered(self.settings.band), *window)
            if ray.direction is not None:
                known = slice(0 if record.is_oriented else 2, 3)
                direction = direction * (-1 if direction[known] @ ray.direction[known] < 0 else 1)
            ray = replace(ray, direction=direction, is_frame=True)
        elif self.frame == "horizontal" or not record.is_oriented:
            ray = replace(ray, is_frame=False)
        elif ray.direction is None:
            return "unlocated" if np.isnan([pair.source_x, pair.source_z]).any() else "no-ray", {}
        return measure_row(record, zero, ray, self.settings, self.inspect, pair.source)
