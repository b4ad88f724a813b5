"""One file's traces, each with a station and a component."""

import glob
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyanray._extras import optional
from pyanray.errors import InputError, counted

# Naming them also keeps ObsPy from trying a file as a pickle, which would run code from it.
_FORMATS = ("MSEED", "SAC", "SEG2", "SEGY")
_SEGY_COMPONENTS = {12: "Z", 13: "2", 14: "1"}  # vertical, cross-line and in-line
_SMALLEST_RECORD = 128  # bytes, of miniSEED


class UnknownFormatError(InputError):
    pass


@dataclass(frozen=True)
class Naming:
    """For traces that have no names, as in SEG-Y and SEG-2."""

    order: str | None = None
    stations: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.order is None:
            return
        letters = set(self.letters)
        is_valid = len(letters) == len(self.letters) and self.letters
        if not is_valid or not (letters <= set("ZNE") or letters <= set("Z12")):
            raise InputError(f"the trace order {self.order!r} is not like ZNE, 12Z or ZZNNEE")

    @property
    def is_in_blocks(self) -> bool:
        return self.order is not None and self.order[::2].upper() == self.order[1::2].upper()

    @property
    def letters(self) -> str:
        return (self.order or "")[:: 1 + self.is_in_blocks].upper()

    def apply(self, traces: Sequence[Any], file: Path) -> None:
        components = self._components(traces, file)
        count = max(map(components.count, set(components)))
        stations = self.stations or [str(number + 1) for number in range(count)]
        if len(stations) != count:
            cause = f"has unnamed traces of {counted(count, 'station')}, for {len(stations)} names"
            raise InputError(cause, file)
        seen = dict.fromkeys(components, 0)
        for trace, component in zip(traces, components, strict=True):
            trace.stats.station, trace.stats.channel = stations[seen[component]], component
            seen[component] += 1

    def _components(self, traces: Sequence[Any], file: Path) -> list[str]:
        if self.order is None:
            headers = [trace.stats.get("segy", {}).get("trace_header") for trace in traces]
            codes = [getattr(header, "trace_identification_code", 0) for header in headers]
            if set(codes) <= _SEGY_COMPONENTS.keys():
                return [_SEGY_COMPONENTS[code] for code in codes]
            cause = "does not say which trace is which component; give the trace order, such as ZNE"
            raise InputError(cause, file)
        count, left = divmod(len(traces), len(self.letters))
        if left:
            cause = f"has {len(traces)} traces, which the trace order {self.order} does not divide"
            raise InputError(cause, file)
        return sorted(self.letters * count, key=self.letters.index if self.is_in_blocks else len)


def read_traces(file: Path, naming: Naming, **options: Any) -> tuple[list[Any], InputError | None]:
    """With what is wrong, if only part could be read. The options are those of `obspy.read`."""
    obspy = optional("obspy", "reading waveforms")
    try:
        with file.open("rb") as stream, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            kind = _format_of(file)
            # ObsPy takes a name for a pattern, but only with a name does it map miniSEED into
            # memory and leave unread what is not asked for.
            source = glob.escape(str(file)) if kind == "MSEED" else stream
            # Unnamed traces are told apart by their places, so none may be dropped yet.
            # Nor may SAC be cut before its interval is put right.
            is_whole = kind == "SEG2" or (kind != "MSEED" and "starttime" in options)
            wanted = {} if is_whole else options
            traces = list(obspy.read(source, kind, check_compression=False, **wanted))
    except InputError:
        raise
    except Exception as error:  # ObsPy's readers raise whatever they meet
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"cannot be read: {error.strerror}", file) from None
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        raise InputError(f"is damaged or cut short: {reason}", file) from None
    if traces and kind in ("SEGY", "SEG2"):
        naming.apply(traces, file)
    for trace in traces:
        trace.stats.station = trace.stats.station.strip() or file.stem.partition(".")[0]
        trace.stats.channel = trace.stats.channel.strip() or file.suffix[1:].upper()
        if kind == "SAC":
            trace.stats.delta = _sac_interval(float(trace.stats.sac.delta))
        if "starttime" in options:  # a copy, or the whole file would stay in memory
            trace.trim(options["starttime"], options["endtime"])
            trace.data = trace.data.copy()
    is_cut = kind == "MSEED" and (
        file.stat().st_size % _SMALLEST_RECORD
        or any("readMSEEDBuffer" in str(each.message) for each in caught)
    )
    return traces, InputError(
        "is damaged or cut short; part of it was read", file
    ) if is_cut else None


def _sac_interval(single: float) -> float:
    """What was meant by one in single precision. ObsPy rounds to microseconds: 0.8% at 16 kHz."""
    for meant in (1 / max(round(1 / single), 1), round(single, 6)) if single > 0 else ():
        if abs(meant / single - 1) < 1e-6:
            return meant
    return single


def _format_of(file: Path) -> str:
    for kind in _FORMATS:
        module = "seg2.seg2" if kind == "SEG2" else f"{kind.lower()}.core"
        reader = optional(f"obspy.io.{module}", "reading waveforms")
        with file.open("rb") as stream:
            try:
                if getattr(reader, f"_is_{kind.lower()}")(stream):
                    return kind
            except Exception:  # a test of one format may stumble on another
                continue
    raise UnknownFormatError("is not a miniSEED, SAC, SEG-Y or SEG-2 file", file)
