"""Records as a miniSEED file."""

from collections.abc import Iterable
from io import BytesIO

import numpy as np
import pandas as pd

from pyanray._extras import optional
from pyanray.errors import InputError, some_of
from pyanray.io._atomic import write_paths
from pyanray.io._text import File
from pyanray.waveforms import Record

_LONGEST_NAME = 5


def write_waveforms(records: Iterable[Record], file: File) -> None:
    """As miniSEED, with Z up. A start in seconds counts from 1970.

    Parameters
    ----------
    records : iterable of Record
        Their stations' names may have up to five characters.
    file : str or path
        The file to write.
    """
    write_paths({file: miniseed(records)})


def miniseed(records: Iterable[Record]) -> bytes:
    obspy, records = optional("obspy", "writing waveforms"), list(records)
    check_station_names(record.station for record in records)
    stream = obspy.Stream()
    for record in records:
        start = obspy.UTCDateTime(ns=pd.to_datetime(record.start, unit="s").value)
        header = {"station": record.station, "delta": record.interval, "starttime": start}
        letters = "ENZ" if record.is_oriented else "21Z"
        for letter, values in zip(letters, record.data * [[1], [1], [-1]], strict=True):
            if np.isfinite(values).any():
                header["channel"] = f"GP{letter}"
                stream += obspy.Trace(np.ma.masked_invalid(values), header).split()
    if not stream:
        raise InputError("there are no samples to write")
    for trace in stream:
        trace.data = np.ascontiguousarray(trace.data)
    content = BytesIO()
    stream.write(content, "MSEED", encoding="FLOAT64")
    return content.getvalue()


def check_station_names(names: Iterable[str]) -> None:
    unfit = [name for name in names if len(name) > _LONGEST_NAME or not name.isascii()]
    if unfit:
        raise InputError(
            f"miniSEED names a station with up to {_LONGEST_NAME} ASCII characters; "
            f"rename {some_of(dict.fromkeys(unfit))}"
        )
