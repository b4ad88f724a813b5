"""Figure 6: SV through its triplication, on a synthetic survey.

The Fort Simpson shale is the revised one of their Table 1. They give delta = 0.1 for the Muskwa
and the Otter Park beneath it, and 23 receivers. All else is our choice.
"""

import numpy as np
from matplotlib.figure import Figure

import pyanray as pa
from pyanray.plot import GREY, PHASE_COLOURS
from pyanray.waveforms import seismograms

MODEL = pa.LayeredModel(
    name=["Fort Simpson", "Muskwa", "Otter Park"],
    top=[900, 1690, 1740],
    vp0=[3380, 3950, 3700],
    vs0=[1650, 2450, 2250],
    epsilon=[0.33, 0.15, 0.17],
    delta=[0.01, 0.1, 0.1],
    gamma=[0.46, 0.11, 0.16],
    density=[2600, 2450, 2480],
)
SOURCE = np.array([0.0, 0.0, 1760.0])
DEPTHS = np.linspace(1160, 1490, 23)
OFFSET = 400.0
RECEIVERS = np.column_stack([np.full(23, OFFSET), np.zeros(23), DEPTHS])
FORCE = 1e6 * np.array([1, 0, 1]) / np.sqrt(2)  # across the rays, so that SV has no node
GAIN = 1.6e6  # metres of the depth axis, for motion times distance in m2
COLOUR = PHASE_COLOURS["SV"]


def figure_6() -> Figure:
    figure = Figure((12, 7.5), layout="constrained")
    *sections, paths = figure.subplots(1, 3)
    times = 1000 * pa.trace(MODEL, SOURCE, RECEIVERS, "SV", arrivals="all").time[0]
    titles = {"ray": "(a) ray theory", "slowness": "(b) slowness integral"}
    for ax, (method, title) in zip(sections, titles.items(), strict=True):
        records = seismograms(MODEL, SOURCE, RECEIVERS, FORCE, method=method, phases="SV")
        for record, point in zip(records, RECEIVERS, strict=True):
            east, _, down = point - SOURCE
            across = np.array([-down, 0, east]) @ record.data  # which also undoes the spreading
            ax.plot(1000 * record.times, point[2] - GAIN * across, "k", lw=0.7)
        ax.plot(times, DEPTHS, "|", color=COLOUR, ms=5, mew=1.2)
        ax.set(ylabel="receiver depth (m)", ylim=(DEPTHS[-1] + 20, DEPTHS[0] - 20))
        ax.set(title=title, xlabel="time (ms)", xlim=(np.nanmin(times) - 25, np.nanmax(times) + 25))
    sections[0].plot([], [], "|", color=COLOUR, mew=1.5, label="times of the SV rays")
    sections[0].legend(frameon=False, loc="lower right")
    draw_rays(paths)
    figure.suptitle("SV in the Fort Simpson shale: synthetic records at 100 Hz, scaled by distance")
    return figure


def draw_rays(ax) -> None:
    angles = np.radians(np.arange(1, 80, 1.0))
    normals = np.column_stack([np.sin(angles), 0 * angles, -np.cos(angles)])
    for ray in pa.shoot(MODEL, SOURCE, normals, "SV", duration=0.6):
        ax.plot(*ray.position.T[::2], color=COLOUR, lw=0.4)
    for name, top in zip(MODEL.name, [1655, *MODEL.top[1:]], strict=True):
        ax.text(OFFSET + 45, top + 25, name, ha="right", va="center", fontsize="small")
    for top in MODEL.top[1:]:
        ax.axhline(top, color=GREY, lw=0.8)
    ax.plot(RECEIVERS[:, 0], DEPTHS, "k<", ms=4)
    ax.plot(SOURCE[0], SOURCE[2], "k*", ms=10)
    ax.set(ylabel="depth (m)", ylim=(1790, 1120))
    ax.set(title="(c) SV rays, a degree apart", xlabel="offset (m)", xlim=(-20, OFFSET + 50))
