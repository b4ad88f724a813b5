"""A record measured in its ray's frame, as a row of the splitting table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray._types import Floats
from pyanray.waveforms._frames import ray_frame, wrapped
from pyanray.waveforms._record import Record
from pyanray.waveforms.splitting._measure import measure_splitting
from pyanray.waveforms.splitting._pair import rotation
from pyanray.waveforms.splitting._result import Splitting
from pyanray.waveforms.splitting._settings import SplittingSettings

Inspector: TypeAlias = Callable[[str, str, Splitting], None]
"""Called with the source, the station and each measurement, as for a plot."""

_MEASURED = ("delay", "fast_sigma", "delay_sigma", "quality", "snr")
_COLUMNS = (
    *("fast", *_MEASURED, "accepted", "polarisation", "window_start", "window_end"),
    *("psi", "ray_azimuth", "ray_inclination", "distance", "travel_time"),
    *("anisotropy", "anisotropy_sigma"),
)


@dataclass(frozen=True, eq=False)
class Arrival:
    """What is known of the S ray to a station."""

    direction: Floats | None = None
    """In which it travels there."""
    is_frame: bool = False
    """Whether to measure across it, and not on the horizontal components."""
    distance: float = nan
    travel_time: float = nan
    """Of the fast wave."""


@dataclass(frozen=True, eq=False)
class Rows:
    numbers: Floats
    status: NDArray[np.str_]

    @classmethod
    def of(cls, rows: Sequence[tuple[str, dict[str, float]]]) -> Self:
        numbers = [[values.get(name, nan) for name in _COLUMNS] for _, values in rows]
        return cls(
            np.reshape(numbers, (-1, len(_COLUMNS))), np.array([row[0] for row in rows], str)
        )

    def table(self, names: pd.DataFrame) -> pd.DataFrame:
        """Without the ray's columns if no row knows them."""
        table = pd.DataFrame(self.numbers, columns=_COLUMNS)
        table["accepted"] = table["accepted"] == 1
        table.insert(_COLUMNS.index("accepted"), "status", self.status)
        unknown = [name for name in _COLUMNS[_COLUMNS.index("psi") :] if table[name].isna().all()]
        return pd.concat([names.reset_index(drop=True), table.drop(columns=unknown)], axis=1)


def measure_row(
    record: Record,
    zero: float,
    arrival: Arrival,
    settings: SplittingSettings,
    inspect: Inspector | None,
    source: str,
) -> tuple[str, dict[str, float]]:
    """The status and the numbers. The window counts from `zero` seconds into the record."""
    start, end = zero + np.array(settings.window)
    if fault := record.fault(start, end, range(3 if arrival.is_frame else 2)):
        return fault, {}
    settings = replace(settings, window=(start, end))
    is_across = arrival.is_frame and arrival.direction is not None
    axes = ray_frame(np.asarray(arrival.direction if is_across else [0, 0, -1]))
    traces = axes @ record.data if arrival.is_frame else record.data[[1, 0]]
    found = measure_splitting(traces, record.interval, settings)
    if np.isnan(found.delay):
        return found.status, {}

    values = {name: getattr(found, name) for name in (*_MEASURED, "accepted")}
    values |= dict(zip(("window_start", "window_end"), np.array(found.window) - zero, strict=True))
    mean_time = arrival.travel_time + found.delay / 2
    values |= {"distance": arrival.distance, "travel_time": mean_time}
    # Gajek's Eq. 21, in which the distance over the mean speed is the mean time.
    values["anisotropy"] = 100 * found.delay / mean_time
    values["anisotropy_sigma"] = 100 * found.delay_sigma / mean_time
    if arrival.is_frame:
        values["psi"] = found.fast
    if arrival.direction is not None:
        east, north, down = arrival.direction
        values["ray_inclination"] = np.degrees(np.arctan2(np.hypot(east, north), -down))
        if record.is_oriented or not arrival.is_frame:
            values["ray_azimuth"] = np.degrees(np.arctan2(east + 0.0, north + 0.0)) % 360

    if record.is_oriented:
        for name in ("fast", "polarisation"):
            east, north, _ = rotation(getattr(found, name))[0] @ axes[1:]
            values[name] = wrapped(float(np.degrees(np.arctan2(east, north))))
    elif found.status == "ok":
        found = replace(found, status="unoriented", accepted=False)
    if found.status == "ok" and record.fault(start, end):
        found = replace(found, status="no-vertical")
    if inspect is not None:
        inspect(source, record.station, found)
    return found.status, values | {"accepted": found.accepted}
