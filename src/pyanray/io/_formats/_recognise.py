"""Which program's file this is, by how it begins, and the table that it holds."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pyanray.errors import InputError
from pyanray.io._formats import _hypodd, _nonlinloc, _quakemigrate, _quakeml
from pyanray.io._formats._records import announce, remarks
from pyanray.io._text import File

_START = 1 << 16  # bytes


@dataclass(frozen=True)
class Format:
    name: str
    mark: re.Pattern[str]
    readers: Mapping[str, Callable[[File, str], pd.DataFrame]]
    """For each table that it holds. The text goes before the numbers of events with no names."""


_FORMATS = (
    Format("QuakeML", _quakeml.DOCUMENT, {"picks": _quakeml.picks, "sources": _quakeml.sources}),
    Format(
        "NonLinLoc hypocentres",
        _nonlinloc.HYPOCENTRES,
        {
            "picks": _nonlinloc.located_picks,
            "sources": _nonlinloc.located_sources,
            "receivers": _nonlinloc.located_receivers,
        },
    ),
    Format("NonLinLoc observations", _nonlinloc.OBSERVATIONS, {"picks": _nonlinloc.observed_picks}),
    Format("NonLinLoc stations", _nonlinloc.STATIONS, {"receivers": _nonlinloc.stations}),
    Format("hypoDD phases", _hypodd.PHASES, {"picks": _hypodd.picks, "sources": _hypodd.sources}),
    Format("hypoDD stations", _hypodd.STATIONS, {"receivers": _hypodd.stations}),
    Format("QuakeMigrate picks", _quakemigrate.PICKS, {"picks": _quakemigrate.picks}),
    Format("QuakeMigrate events", _quakemigrate.EVENTS, {"sources": _quakemigrate.sources}),
    Format("QuakeMigrate stations", _quakemigrate.STATIONS, {"receivers": _quakemigrate.stations}),
)


def format_of(file: File) -> Format | None:
    """None for a table of our own, and for whatever its reader is better placed to refuse."""
    try:
        if not Path(file).is_file():
            return None
        with Path(file).open("rb") as stream:
            start = stream.read(_START)
    except OSError:
        return None
    # Every mark is in ASCII, which this leaves as it is in any encoding.
    text = re.sub(r"\r\n?", "\n", start.replace(b"\0", b"").decode("ascii", "ignore"))
    return next((each for each in _FORMATS if each.mark.search(text)), None)


def read_foreign(file: File, part: str) -> pd.DataFrame | None:
    """The picks, sources or receivers in another program's file, or in a folder of such files."""
    if Path(file).is_dir() and (files := files_in(file, part)):
        table = _joined([found.readers[part](p, f"{p.stem}-") for p, found in files.items()])
        table.attrs["format"] = next(iter(files.values())).name
    elif found := format_of(file):
        if part not in found.readers:
            raise InputError(f"holds {found.name}, and no {part}", file)
        table = found.readers[part](file, "")
        table.attrs["format"] = found.name
    else:
        return None
    notes = remarks(table)
    if table.empty:
        raise InputError("; ".join([f"holds no {part} that can be used", *notes]), file)
    announce(file, notes)
    return table


def files_in(folder: File, part: str) -> dict[Path, Format]:
    """NonLinLoc's summary and its copy of the last event repeat the other files."""
    paths = [
        p for p in sorted(Path(folder).iterdir()) if not re.match(r"\.|last\.|.*\.sum\.", p.name)
    ]
    files = {path: found for path in paths if (found := format_of(path)) and part in found.readers}
    if len(names := sorted({found.name for found in files.values()})) > 1:
        raise InputError(f"has {part} as {' and as '.join(names)}; keep one kind there", folder)
    return files


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Each row is labelled with its file and line."""
    labelled = [
        table.set_axis([f"{table.attrs['file']}, line {line}" for line in table.index])
        for table in tables
    ]
    joined = pd.concat([table for table in labelled if len(table)] or labelled[:1])
    if "source" not in joined:
        joined = joined.drop_duplicates("receiver")
    left_out = Counter[str]()
    for table in tables:
        left_out.update(table.attrs.get("left_out", {}))
    notes = dict.fromkeys(text for table in tables for text in table.attrs.get("notes", ()))
    joined.attrs = {"notes": list(notes), "left_out": dict(left_out)}
    return joined
