"""Many files, of which each source needs a few."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pyanray._extras import optional
from pyanray.errors import Finding, InputError, check_choice
from pyanray.io._text import File
from pyanray.io._waveforms._assembly import assemble, is_motion, sensor_names
from pyanray.io._waveforms._traces import Naming, UnknownFormatError, read_traces
from pyanray.waveforms import Record, Time

_DAY = 86_400 * 10**9  # ns; files with no date start on the first of 1970


def read_waveforms(
    files: File | Iterable[File] | Any,
    trace_order: str | None = None,
    stations: Sequence[str] | None = None,
) -> list[Record]:
    """A record for each station and stretch of time, from files, folders or an ObsPy stream.

    Z is taken to point up, and component 2 to lie 90 degrees clockwise from 1.

    Parameters
    ----------
    files : str, path, iterable of them, or obspy.Stream
        Files or folders of miniSEED, SAC, SEG-Y or SEG-2. The last two name no traces.
    trace_order : str, optional
        Of traces with no names: such as `ZNE` station by station, or `ZZNNEE` in blocks.
    stations : sequence of str, optional
        The names of their stations; by default 1, 2, ...

    Returns
    -------
    list of Record
        In the files' own units of amplitude.

    Raises
    ------
    InputError
        If a file is damaged; `WaveformFiles` reads around it.
    """
    if hasattr(files, "traces"):
        return assemble(files.traces)
    archive = WaveformFiles(files, trace_order, stations)
    records = archive.read()
    for error in archive._errors.values():  # nothing else would tell of it
        raise error
    return records


class WaveformFiles:
    """A catalogue's files, as for `read_waveforms`, read a source at a time.

    Picks that are dates find their files by time. Picks in seconds count from the first sample
    of the files that have the source's id as the name of their folder, or as their own name up
    to a dot. What cannot be read is passed over, and listed in `unreadable`.

    Parameters
    ----------
    files : str, path, or iterable of them
        Files or folders.
    trace_order, stations
        As for `read_waveforms`.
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
        self._errors: dict[Path, InputError] = {}
        rows = [
            (number, each.stats.station, each.id, *_span(each), each.stats.delta)
            for number, path in enumerate(self.files)
            for each in self._traces(path, headonly=True)
            if is_motion(each)
        ]
        if not rows:
            nothing = InputError("holds no waveforms", given[0] if given else "the list of files")
            raise next(iter(self._errors.values()), nothing)
        self._index = pd.DataFrame(
            rows, columns=["file", "station", "id", "start", "end", "interval"]
        )
        self._names = sensor_names(self._index["id"].unique())

    @property
    def unreadable(self) -> list[Finding]:
        """A message for each such file."""
        return [Finding("unreadable-file", str(error)) for error in self._errors.values()]

    @property
    def inputs(self) -> list[Path]:
        """The files that no output may replace: all but a folder's strays, such as old picks."""
        held = {self.files[number] for number in self._index["file"].unique()}
        return sorted(held | self._errors.keys() | self._named.intersection(self.files))

    @property
    def contents(self) -> pd.DataFrame:
        """`station, start, end, interval`, with a row for each trace."""
        dates = {key: pd.to_datetime(self._index[key], utc=True) for key in ("start", "end")}
        return self._index.drop(columns=["file", "id"]).assign(**dates)

    @cached_property
    def is_one_timeline(self) -> bool:
        """False if files repeat a channel at one time, as undated files of several sources do."""
        traces = self._index.drop_duplicates(["file", "id", "start"])
        return not traces.duplicated(["id", "start"]).any()

    def read(self) -> list[Record]:
        """All of it at once."""
        return self._assembled(self.files)

    def each(self) -> Iterator[Record]:
        """Every record, a few files at a time.

        A file with three components stands by itself, and so do three whose names differ only in
        the component's letter.
        """
        channels = self._index.groupby(["file", "station"])["id"].nunique().groupby("file").max()
        ids = self._index.groupby("file")["id"].first()
        families = {number: _family(self.files[number], code) for number, code in ids.items()}
        sizes, groups = Counter(families.values()), defaultdict(list)
        for number, count in channels.items():
            path = self.files[number]
            stem = "" if self.is_one_timeline else path.parent / path.name.partition(".")[0]
            shared = families[number] if sizes[families[number]] == 3 else stem
            groups[number if count >= 3 else shared].append(path)
        for paths in groups.values():
            yield from self._assembled(paths)

    def records(
        self, source: str, start: Time, end: Time, stations: Collection[str] | None = None
    ) -> list[Record]:
        if isinstance(start, pd.Timestamp) and isinstance(end, pd.Timestamp):
            overlaps = (self._index["start"] <= end.value) & (self._index["end"] >= start.value)
            paths = [self.files[number] for number in self._index["file"][overlaps].unique()]
            if not self.is_one_timeline:
                paths = [path for path in paths if path in self._by_name.get(source, ())] or paths
            date = optional("obspy", "reading waveforms").UTCDateTime
            span = {"starttime": date(ns=start.value), "endtime": date(ns=end.value)}
            found = self._assembled(paths, **span)
        else:
            found = _in_seconds(self._assembled(self._by_name.get(source, [])))
        return [each for each in found if stations is None or each.station in stations]

    def by_source(self, named_by: str = "file") -> Mapping[str, list[Record]]:
        """For files that hold a source each: its records, read when they are asked for.

        A source is named by its `folder`, or by its `file` without the suffix; files that hold
        one channel each, such as `shot1.ST01.Z.sac`, name it up to their first dot. Records with
        no date, or one that other sources share, count seconds from the source's first sample.
        """
        check_choice("naming of sources", named_by, ("file", "folder"))
        groups = defaultdict(list)
        for number, channels in self._index.groupby("file")["id"].nunique().items():
            path = self.files[number]
            stem = path.stem if channels > 1 else path.name.partition(".")[0]
            groups[stem if named_by == "file" else path.parent.name].append(path)
        is_dated = self.is_one_timeline and self._index["start"].abs().max() >= _DAY

        def read(source: str) -> list[Record]:
            found = self._assembled(groups[source])
            return found if is_dated else _in_seconds(found)

        return _OnDemand(dict.fromkeys(groups), read)

    def __repr__(self) -> str:
        """It changes when an input does, so that a checkpoint can tell."""
        stats = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in self.inputs]
        return f"WaveformFiles({stats}, {self._naming})"

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        by_name = defaultdict(list)
        for path in self.files:
            heads = {path.name[: dot.start()] for dot in re.finditer(r"\.|$", path.name)}
            for name in heads | {path.parent.name}:
                by_name[name].append(path)
        return dict(by_name)

    def _assembled(self, paths: Iterable[Path], **span: Any) -> list[Record]:
        traces = (trace for path in paths for trace in self._traces(path, **span))
        return assemble(traces, self._names)

    def _traces(self, path: Path, **options: Any) -> list[Any]:
        optional("obspy", "reading waveforms")
        try:
            traces, damage = read_traces(path, self._naming, **options)
        except InputError as error:
            is_stray = isinstance(error, UnknownFormatError) and path not in self._named
            traces, damage = [], None if is_stray else error
        if damage:
            self._errors.setdefault(path, damage)
        return traces


@dataclass(frozen=True)
class _OnDemand(Mapping[str, list[Record]]):
    _names: dict[str, None]
    _read: Callable[[str], list[Record]]

    def __getitem__(self, source: str) -> list[Record]:
        if source not in self._names:
            raise KeyError(source)
        return self._read(source)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _family(path: Path, channel: str) -> tuple[Path, str, str, str]:
    """What the files of one sensor's components share: all but the component's letter."""
    name = re.sub(r"\.(M|MINI)?SEED$", "", path.name.upper())
    before, _, after = name.rpartition(channel[-1].upper())
    return path.parent, before, after, channel[:-1]


def _span(trace: Any) -> tuple[int, int]:
    return trace.stats.starttime.ns, trace.stats.endtime.ns


def _in_seconds(records: list[Record]) -> list[Record]:
    """On one clock, so that stations that start at different times keep their moveout."""
    first = min(records, key=lambda each: each.start, default=None)
    return [replace(each, start=first.offset(each.start)) for each in records] if first else []


def _walk(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.exists():
            raise InputError("does not exist", path)
        inside = sorted(path.rglob("*")) if path.is_dir() else [path]
        yield from (each.absolute() for each in inside if each.is_file())
