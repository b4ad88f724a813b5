"""Seismograms with their picks, and particle motion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pyanray.errors import InputError, check_choice
from pyanray.plot._style import BLUE, GREEN, GREY, PHASE_COLOURS, PURPLE, axes_or_current
from pyanray.waveforms import Record
from pyanray.waveforms.arrivals import polarisation

_MOST_NAMES = 80
_PLANES = {"map": (0, 1), "east": (0, 2), "north": (1, 2)}


def record_section(
    records: Sequence[Record], picks: pd.DataFrame | None = None, ax: Axes | None = None
) -> Axes:
    """One source's records from the top down, each scaled to its peak, with its picks.

    A pick's bar spans two sigmas each way. With picks, only the time around them is drawn.

    Parameters
    ----------
    records : sequence of Record
        Those of one source.
    picks : DataFrame, optional
        `receiver, phase, time, [sigma]`, of that source.
    ax : Axes, optional
        To draw on; by default the current one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    if not records:
        raise InputError("there are no records to draw")
    ax, clock = axes_or_current(ax), min(records, key=lambda each: each.start)
    places = {name: row for row, name in enumerate(dict.fromkeys(r.station for r in records))}
    span = -np.inf, np.inf
    if picks is not None and len(picks := picks[picks["receiver"].astype(str).isin(places)]):
        times = np.array([clock.offset(time) for time in picks["time"]])
        margin = max(0.25 * np.ptp(times), 100 * clock.interval)
        span = times.min() - margin, times.max() + 1.5 * margin
        rows = picks["receiver"].astype(str).map(places).to_numpy(float)
        errors = 2 * picks["sigma"].to_numpy() if "sigma" in picks else np.zeros(len(picks))
        for phase in picks["phase"].unique():
            own, colour = (picks["phase"] == phase).to_numpy(), PHASE_COLOURS.get(phase, GREY)
            ax.vlines(times[own], rows[own] - 0.45, rows[own] + 0.45, colour, label=phase, zorder=3)
            ax.errorbar(times[own], rows[own], xerr=errors[own], fmt="none", color=colour, zorder=3)

    names = _component_names(all(each.is_oriented for each in records))
    for number, record in enumerate(records):
        start = clock.offset(record.start)
        part = record.samples(span[0] - start, span[1] - start)
        data = np.ma.masked_invalid(record.data[:, part] * [[1], [1], [-1]])
        if data.count():
            data = data - data.mean(axis=1, keepdims=True)
            data = 0.6 * data / (np.abs(data).max() or 1)
        for trace, name, colour in zip(data, names, (PURPLE, GREEN, "k"), strict=True):
            label, level = None if number else name, places[record.station]
            ax.plot(start + record.times[part], level - trace, color=colour, lw=0.5, label=label)

    every = -(-len(places) // _MOST_NAMES)
    size = "xx-small" if len(places) > 30 else None
    ax.set_yticks([*places.values()][::every], [*places][::every], size=size, parse_math=False)
    origin = clock.start
    since = f"{origin:%Y-%m-%d %H:%M:%S.%f}"[:-3] if isinstance(origin, pd.Timestamp) else ""
    ax.set_xlabel(f"time (s) after {since + ' UTC' if since else 'the first sample'}")
    ax.set(ylabel="receiver", ylim=(len(places), -1))
    ax.margins(x=0)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=9, frameon=False, handlelength=1)
    return ax


def hodogram(
    record: Record, start: float, end: float, plane: str = "map", ax: Axes | None = None
) -> Axes:
    """The motion from `start` to `end` seconds after the first sample, and its longest axis.

    Parameters
    ----------
    record : Record
        It must have no fault in that time.
    start, end : float
        In seconds after the first sample.
    plane : {"map", "east", "north"}, optional
        The last two are vertical.
    ax : Axes, optional
        To draw on; by default the current one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    check_choice("plane", plane, _PLANES)
    if fault := record.fault(start, end):
        raise InputError(f"record {record.station} cannot be drawn there: its status is {fault}")
    ax, rows = axes_or_current(ax), list(_PLANES[plane])
    data = record.data[:, record.samples(start, end)]
    upward = np.array([[1], [1], [-1]]) / np.abs(data).max()
    motion = (data * upward)[rows]
    line = (np.outer(polarisation(data).direction, [-1, 1]) * np.sign(upward))[rows]
    ax.plot(*motion, color="k", lw=1, label="motion")
    ax.plot(*motion[:, 0], "o", color="k", ms=4, label="start")
    ax.plot(*line, color=BLUE, lw=1, ls="--", label="longest axis")
    across, up = (f"{_component_names(record.is_oriented)[row]} / peak" for row in rows)
    ax.set(xlabel=across, ylabel=up, xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
    ax.legend(frameon=False, fontsize="small")
    return ax


def _component_names(is_oriented: bool) -> tuple[str, str, str]:
    return ("east", "north", "up") if is_oriented else ("component 2", "component 1", "up")
