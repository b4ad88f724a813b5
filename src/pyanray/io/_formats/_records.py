"""What the readers of other programs' files share: lines of fields, and the tables they fill."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from pyanray._vocabulary import YEARS
from pyanray.errors import InputError, counted
from pyanray.io._text import File, read_text
from pyanray.rays import PHASES

# Crustal phases are first arrivals by other names. A small p or s leaves the source upward.
_PHASES = {name.lower(): name for name in PHASES} | {
    f"{wave.lower()}{path}": wave for wave in "PS" for path in "gnb*"
}
NO_PICK, NO_WEIGHT = "marked -1", "of zero weight"


def note(table: pd.DataFrame, text: str) -> None:
    """Keeps a remark in `attrs["notes"]`."""
    table.attrs["notes"] = [*table.attrs.get("notes", ()), text]


def remarks(table: pd.DataFrame) -> list[str]:
    """Its notes, and a sentence on the counts in `attrs["left_out"]`."""
    left_out = Counter[str](table.attrs.get("left_out", {}))
    counts = "; ".join(f"{count:,} {why}" for why, count in left_out.most_common())
    sentence = f"left out {counted(left_out.total(), 'pick')} ({counts})"
    return [*table.attrs.get("notes", ()), *[sentence] * bool(left_out)]


def announce(file: File, texts: Sequence[str]) -> None:
    """On standard error, unless the caller has set up logging."""
    for text in texts:
        logging.getLogger("pyanray").warning("warning: %s: %s", file, text)


@dataclass(frozen=True)
class Line:
    file: File
    number: int
    fields: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.number)

    def need(self, count: int, form: str) -> None:
        if len(self.fields) < count:
            raise self.error(f"has {counted(len(self.fields), 'field')} of {count}: {form}")

    def value(self, place: int, what: str) -> float:
        self.need(place + 1, f"{what} is missing")
        try:
            value = float(self.fields[place])
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            raise self.error(f"{what} = {self.fields[place]!r} is not a number")
        return value

    def after(self, key: str, count: int = 1) -> float:
        """The number that follows a keyword."""
        if key not in self.fields:
            raise self.error(f"{key} is missing")
        return self.value(self.fields.index(key) + count, key)

    def instant(self, minute: Sequence[str], seconds: float) -> int:
        """In nanoseconds, from year, month, day, hour and minute. Seconds may pass 60."""
        try:
            year, month, day, hour, minutes = map(int, minute)
            start = datetime(year, month, day, hour, minutes, tzinfo=UTC)
        except (ValueError, OverflowError):
            start = None
        if start is None or start.year not in YEARS or abs(seconds) > 1e6:
            raise self.error(f"{' '.join(minute)} {seconds:g} is no date and time")
        return int(start.timestamp()) * 10**9 + round(seconds * 1e9)


def lines_of(file: File) -> Iterator[Line]:
    for number, text in enumerate(read_text(file, any_code_page=True).split("\n"), start=1):
        yield Line(file, number, text.split())


def table_of(file: File, rows: Sequence[Sequence[Any]], columns: str) -> pd.DataFrame:
    """Each row begins with its line number. Times are in nanoseconds, or None."""
    names = ["line", *columns.split()]
    table = pd.DataFrame(rows, columns=names, dtype=object)
    for name in names:
        if name in ("time", "t0"):
            table[name] = pd.to_datetime(np.array(table[name].tolist(), "M8[ns]"), utc=True)
        elif name not in ("source", "receiver", "phase"):
            table[name] = table[name].astype(int if name == "line" else float)
    table = table.set_index("line")
    table.attrs["file"] = str(file)
    return table


class PickList:
    """Gathers picks, and counts those that it leaves out."""

    def __init__(self, file: File) -> None:
        self.file, self.left_out = file, Counter[str]()
        self._best: dict[tuple[str, str, str], tuple[Any, ...]] = {}

    def add(
        self,
        line: int,
        names: tuple[str, str, str],
        time: int,
        sigma: float | None = None,
        weight: float = 1.0,
        azimuth: tuple[float | None, float | None] = (None, None),
        rank: int = 0,
    ) -> None:
        """Of picks with the same source, receiver and phase: the lowest rank, then the earliest."""
        source, receiver, label = names
        if weight == 0:
            self.left_out[NO_WEIGHT] += 1
        elif (phase := _PHASES.get(label.lower())) is None:
            self.left_out[f"of phase {label or '?'}, which is not traced"] += 1
        else:
            key = source, receiver, phase
            sigma = sigma if sigma is not None and sigma > 0 else None
            pick = (rank, time, line, sigma, weight, *azimuth)
            if key in self._best:
                self.left_out["repeating a phase at a receiver"] += 1
                pick = min(self._best[key], pick, key=lambda each: each[:3])
            self._best[key] = pick

    def table(self) -> pd.DataFrame:
        rows = [(line, *key, time, *rest) for key, (_, time, line, *rest) in self._best.items()]
        columns = "source receiver phase time sigma weight azimuth azimuth_sigma"
        table = table_of(self.file, rows, columns)
        unused = [name for name in columns.split()[4:] if table[name].isna().all()]
        table = table.drop(columns=unused + ["weight"] * bool((table["weight"] == 1).all()))
        table.attrs["left_out"] = dict(self.left_out)
        return table
