"""Figures 3.9 and 3.10: one event's records and polarisations, on the demo's synthetic survey."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from media import COLOURS

import pyanray as pa
from pyanray.waveforms import double_couple, polarisation, seismograms

EVENT = "E02"
MARKED = ("A16", "A21", "B06")
HALF_WINDOW = 0.004  # s


@cache
def event():
    """Its records, and the time of each wave, by receiver."""
    survey = pa.synthetic.horn_river()
    receivers = survey.project.receivers
    source = survey.sources.set_index("source").loc[EVENT, [*"xyz"]].to_numpy(float)
    fault = double_couple(strike=80, dip=50, rake=-40)
    records = seismograms(survey.model, source, receivers, fault, frequency=150, snr=100)
    times = {
        wave: pa.trace(survey.model, source, receivers[[*"xyz"]], wave, arrivals="direct").time[0]
        for wave in ("P", "SH", "SV")
    }
    return {
        record.station: (record, {wave: time[i] for wave, time in times.items()})
        for i, record in enumerate(records)
    }


def figure_3_9() -> Figure:
    figure = Figure((9, 9), layout="constrained")
    axes = figure.subplots(2, sharex=True)
    for ax, row, name in zip(axes, (0, 2), ("east", "depth"), strict=True):
        for place, (station, (record, times)) in enumerate(event().items()):
            trace = place - 1.4 * record.data[row] / np.abs(record.data).max()
            ax.plot(1000 * record.times, trace, "k", lw=1.2 if station in MARKED else 0.5)
            for wave, time in times.items():
                label = None if place else wave
                ax.plot(1000 * time, place, "|", color=COLOURS[wave], mew=1.5, ms=7, label=label)
        ax.set_yticks(range(len(event())), list(event()), fontsize=7)
        ax.set(title=f"{name} component", ylabel="receiver", ylim=(len(event()) + 0.5, -1.5))
        ax.set_xlim(50, 350)
    axes[0].legend(loc="lower right", framealpha=1, title="first ray")
    axes[1].set_xlabel("time after the origin (ms)")
    figure.suptitle("A synthetic event, with each receiver scaled to its peak. Bold: Figure 3.10")
    return figure


def figure_3_10() -> Figure:
    figure = Figure((11, 8.8), layout="constrained")
    grid = figure.subplots(len(MARKED), 4, sharex=True, sharey=True)
    for axes, station in zip(grid, MARKED, strict=True):
        record, times = event()[station]
        motion = {
            wave: record.cut(time - HALF_WINDOW, time + HALF_WINDOW).data
            for wave, time in times.items()
        }
        vectors = {wave: polarisation(data).direction for wave, data in motion.items()}
        views = {"(a) from the south": np.array([0.0, 1, 0])}
        for letter, wave in zip("bcd", ("SV", "SH", "P"), strict=True):
            views[f"({letter}) along {wave}"] = vectors[wave]
        for ax, (title, sight) in zip(axes, views.items(), strict=True):
            screen = screen_axes(sight)
            for wave, data in motion.items():
                hodogram = screen @ data / np.linalg.norm(data, axis=0).max()
                ax.plot(*hodogram, color=COLOURS[wave], lw=0.7)
                ends = np.outer(screen @ vectors[wave], [-1.1, 1.1])
                ax.plot(*ends, color=COLOURS[wave], lw=4, alpha=0.35, label=wave)
            ax.set(title=f"{station} {title}", aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    grid[0, 0].legend(frameon=False, fontsize="small", loc="lower right")
    figure.supxlabel("horizontal motion across the view, over the wave's peak")
    figure.supylabel("upward motion across the view, over the wave's peak")
    figure.suptitle("Polarisations (broad) and hodograms (thin) of the synthetic event")
    return figure


def screen_axes(sight):
    """The horizontal and the upward axis of a view along a line."""
    _, downward, right = pa.waveforms.ray_frame(sight)
    return np.array([right, -downward])
