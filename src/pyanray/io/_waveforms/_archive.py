"""Many files, of which each source needs a few."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyanray._extras import optional
from pyanray.errors import InputError
from pyanray.io._text import File
from pyanray.io._waveforms._assembly import assemble
from pyanray.io._waveforms._traces import Naming, UnknownFormatError, read_traces
from pyanray.waveforms import Record
from pyanray.waveforms._record import Time


def read_waveforms(
    files: File | Iterable[File] | Any,
    trace_order: str | None = None,
    stations: Sequence[str] | None = None,
) -> list[Record]:
    """A record for each station and stretch of time, from files, folders or an ObsPy stream.

    The formats are miniSEED, SAC, SEG-Y and SEG-2. The last two name no traces: `trace_order`
    is such as `ZNE` station by station, or `ZZNNEE` in blocks, and `stations` are 1, 2, ... unless
    given. Z is taken to point up, and component 2 to lie 90 degrees clockwise from 1.
    """
    if hasattr(files, "traces"):
        return assemble(files.traces)
    return WaveformFiles(files, trace_order, stations).read()


class WaveformFiles:
    """A catalogue's files, as for `read_waveforms`, read a source at a time.

    Picks that are dates find their files by time. Picks in seconds count from the first sample
    of the files that have the source's id as the name of their folder, or as their own name up
    to a dot. A file that cannot be read is passed over, and listed in `unreadable`.
    """

    def __init__(
        self,
        files: File | Iterable[File],
        trace_order: str | None = None,
        stations: Sequence[str] | None = None,
    ) -> None:
        self._naming = Naming(trace_order, None if stations is None else tuple(stations))
        given = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
        self._named = {path.absolute() for path in given}
        self.files = tuple(dict.fromkeys(_walk(given)))
        spans, self._errors = [], list[InputError]()
        for path in self.files:
            stats = [each.stats for each in self._traces(path, self._errors, headonly=True)]
            starts, ends = ([each[key].ns for each in stats] for key in ("starttime", "endtime"))
            spans.append((min(starts), max(ends)) if stats else (1, 0))
        self._spans = np.array(spans, dtype=np.int64).reshape(-1, 2)
        if not (self._spans[:, 0] <= self._spans[:, 1]).any():
            nothing = InputError("holds no waveforms", given[0] if given else "the list of files")
            raise self._errors[0] if self._errors else nothing

    @property
    def unreadable(self) -> list[str]:
        """A message for each such file."""
        return [str(error) for error in self._errors]

    def read(self) -> list[Record]:
        """All of it at once."""
        return assemble(trace for path in self.files for trace in self._traces(path, self._errors))

    def records(
        self, source: str, start: Time, end: Time, stations: Collection[str] | None = None
    ) -> list[Record]:
        span = {}
        if isinstance(start, pd.Timestamp) and isinstance(end, pd.Timestamp):
            overlaps = (self._spans[:, 0] <= end.value) & (self._spans[:, 1] >= start.value)
            paths = [self.files[index] for index in np.flatnonzero(overlaps)]
            date = optional("obspy", "reading waveforms").UTCDateTime
            span = {"starttime": date(ns=start.value), "endtime": date(ns=end.value)}
        else:
            paths = self._by_name.get(source, [])
        found = assemble(trace for path in paths for trace in self._traces(path, [], **span))
        return [each for each in found if stations is None or each.station in stations]

    def __repr__(self) -> str:
        """It changes when a file does, so that a checkpoint can tell."""
        stats = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in self.files]
        return f"WaveformFiles({stats}, {self._naming})"

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        by_name = defaultdict(list)
        for path in self.files:
            heads = {path.name[: dot.start()] for dot in re.finditer(r"\.|$", path.name)}
            for name in heads | {path.parent.name}:
                by_name[name].append(path)
        return dict(by_name)

    def _traces(self, path: Path, errors: list[InputError], **options: Any) -> list[Any]:
        optional("obspy", "reading waveforms")
        try:
            return read_traces(path, self._naming, **options)
        except InputError as error:
            is_stray = isinstance(error, UnknownFormatError) and path not in self._named
            if not is_stray and str(error) not in map(str, errors):
                errors.append(error)
            return []


def _walk(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.exists():
            raise InputError("does not exist", path)
        inside = sorted(path.rglob("*")) if path.is_dir() else [path]
        yield from (each.absolute() for each in inside if each.is_file())
