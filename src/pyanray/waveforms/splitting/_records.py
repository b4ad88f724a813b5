"""`measure_records`: records that share one window."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pyanray._jobs import joined
from pyanray._types import Progress, quiet
from pyanray.errors import InputError
from pyanray.survey import as_numbers, check_positive
from pyanray.waveforms._frames import ray_direction
from pyanray.waveforms._record import Record, without_dropouts
from pyanray.waveforms.arrivals import p_wave_direction
from pyanray.waveforms.arrivals._rotation import oriented, rotations
from pyanray.waveforms.splitting._rows import Arrival, Inspector, Rows, measure_row
from pyanray.waveforms.splitting._settings import SplittingSettings, check_window


def measure_records(
    records: Iterable[Record],
    settings: SplittingSettings,
    *,
    ray: tuple[float, float] | None = None,
    p_window: tuple[float, float] | None = None,
    travel_time: float | None = None,
    orientations: pd.DataFrame | None = None,
    inspect: Inspector | None = None,
    progress: Progress = quiet,
) -> pd.DataFrame:
    """The splitting table, with a row for each record. Windows count from its first sample.

    It measures on the horizontal components, or across the ray if `ray` or `p_window` gives that.

    Parameters
    ----------
    records : iterable of Record
        Such as `io.read_waveforms` returns.
    settings : SplittingSettings
        How to measure, and what to accept.
    ray : (float, float), optional
        The azimuth in which it travels, and its inclination from straight up, in degrees.
    p_window : (float, float), optional
        The start and end in seconds of the P wave, whose motion is taken for the ray.
    travel_time : float, optional
        Of the fast S wave, in seconds, for the anisotropy in percent.
    orientations : DataFrame, optional
        As from `orient`.
    inspect : callable, optional
        Called with the source, the station and each `Splitting`, such as to draw it.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    DataFrame
        In seconds and degrees.
    """
    if ray is not None and p_window is not None:
        raise InputError("give the ray or the P wave's window, not both")
    if travel_time is not None:
        check_positive("travel_time", travel_time)
    direction = None if ray is None else _direction(ray)
    p_window = None if p_window is None else check_window("p_window", p_window)
    turns = {} if orientations is None else rotations(orientations)

    names, rows = [], [Rows.of([])]
    for number, record in enumerate(records):
        progress("measuring records", number, None)
        if not isinstance(record, Record):
            raise InputError(f"records must be such as read_waveforms returns, not {record!r}")
        names.append((record.station, record.start))
        record = oriented(without_dropouts(record), turns)
        if p_window is not None:
            if fault := record.fault(*p_window):
                rows.append(Rows.of([(fault, {})]))
                continue
            direction = p_wave_direction(record.filtered(settings.band), *p_window)
        is_frame = p_window is not None or (ray is not None and record.is_oriented)
        arrival = Arrival(direction, is_frame, travel_time=travel_time or np.nan)
        rows.append(
            Rows.of([measure_row(record, 0.0, arrival, settings, inspect, str(number + 1))])
        )
    table = joined(rows).table(pd.DataFrame({"station": [station for station, _ in names]}))
    return table.assign(start=[start for _, start in names])


def _direction(ray: tuple[float, float]) -> np.ndarray:
    angles = as_numbers("ray", ray, "an azimuth and an inclination")
    if angles.shape != (2,) or not (abs(angles[0]) <= 360 and 0 <= angles[1] <= 180):
        raise InputError(f"ray needs an azimuth, and an inclination from 0 to 180, not {ray!r}")
    return ray_direction(*angles)
