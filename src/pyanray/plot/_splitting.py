"""The diagnostic plot of a splitting measurement, after Gajek's Figure 46."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyanray._types import Floats
from pyanray.plot._style import BLUE, GREEN, GREY, ORANGE, VERMILION
from pyanray.waveforms import rotation
from pyanray.waveforms.splitting import Splitting

_PANELS = """
aaaabbbb
aaaaBBBB
ccCCmmMM
ddddeeee
"""


def splitting_diagnostics(measurement: Splitting, title: str = "") -> Figure:
    """The record and its windows, the waves before and after correction, the misfit, and what
    each window gave.

    Parameters
    ----------
    measurement : Splitting
        Such as `waveforms.measure_splitting` returns.
    title : str, optional
        Put before the measured values.

    Returns
    -------
    Figure
        A new one, which pyplot does not manage.
    """
    figure = Figure((11, 10), layout="constrained")
    axes = figure.subplot_mosaic(_PANELS, height_ratios=[0.6, 0.6, 1, 1.4])
    work = measurement._work
    is_ray_frame = len(work.record) == 3
    unit, scale = ("ms", 1000.0) if work.pair.longest * work.pair.interval < 0.5 else ("s", 1.0)
    _draw_record(axes["a"], measurement, ("P", "SV", "SH") if is_ray_frame else ("north", "east"))
    _draw_waves(axes, measurement, ("SV", "SH") if is_ray_frame else ("north", "east"))
    _draw_misfit(axes["d"], axes["e"], measurement, scale)
    origin = "SV toward SH" if is_ray_frame else "north"
    for ax in (axes["d"], axes["e"]):
        ax.set(xlabel=f"delay ({unit})", ylabel=f"fast direction (degrees from {origin})")
        ax.set(xlim=(0, scale * work.pair.longest * work.pair.interval), ylim=(-90, 90))
        ax.set_yticks(range(-90, 91, 30))
    verdict = measurement.status + ", accepted" * measurement.accepted
    figure.suptitle(
        f"{title}{': ' * bool(title)}fast {measurement.fast:.1f} ± {measurement.fast_sigma:.1f}°, "
        f"delay {scale * measurement.delay:.3g} ± {scale * measurement.delay_sigma:.2g} {unit}, "
        f"quality {measurement.quality:.2f}, SNR {measurement.snr:.3g} ({verdict})"
    )
    return figure


def _draw_record(ax: Axes, measurement: Splitting, names: tuple[str, ...]) -> None:
    work = measurement._work
    pair, peak = work.pair, np.nanmax(np.abs(work.record))
    colours = (BLUE, GREEN, VERMILION)[-len(names) :]
    for row, (trace, colour) in enumerate(zip(work.record, colours, strict=True)):
        ax.plot(work.times, trace / peak - 1.6 * row, color=colour, lw=1)
    for edges in (pair.starts, pair.ends):
        ax.axvspan(*(pair.origin + pair.interval * edges[[0, -1]]), color=ORANGE, alpha=0.25, lw=0)
    for time in measurement.window:
        ax.axvline(time, color="k", lw=0.8, ls="--")
    ax.set_yticks(-1.6 * np.arange(len(names)), names)
    ax.set(xlabel="time (s)", xlim=work.times[[0, -1]])
    ax.set_title("(a) The record, the trial edges and the chosen window", loc="left")


def _draw_waves(axes: dict[str, Axes], measurement: Splitting, names: tuple[str, str]) -> None:
    pair = measurement._work.pair
    first, last = np.round((np.array(measurement.window) - pair.origin) / pair.interval).astype(int)
    times = pair.origin + pair.interval * np.arange(first, last + 1)
    turn = measurement.polarisation - measurement.fast
    for keys, delay, when in (("bcm", 0.0, "before"), ("BCM", measurement.delay, "after")):
        parts = pair.parts(measurement.fast, delay / pair.interval, first, last + 1)
        by_source, by_speed, motion = (axes[key] for key in keys)
        _draw_two(by_source, times, rotation(turn) @ parts, ("radial", "transverse"))
        by_source.set_title(f"(b) Along and across the polarisation, {when} correction", loc="left")
        alike = parts / (np.abs(parts).max(axis=1, keepdims=True) + 1e-12)
        alike[1] *= -1 if np.sin(np.radians(2 * turn)) < 0 else 1
        _draw_two(by_speed, times, alike, ("fast", "slow"))
        by_speed.set_title(f"(c) Scaled alike, {when}", loc="left")
        by_speed.locator_params(axis="x", nbins=4)
        motion.plot(*(rotation(-measurement.fast) @ parts)[::-1], color="k", lw=1)
        motion.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), xlabel=names[1], ylabel=names[0], aspect=1)
        motion.set_title(f"Motion, {when}", loc="left")
    for key in "bB":
        axes[key].set_ylim(-1.4, 1.4)
    axes["b"].set_xlabel("")


def _draw_two(ax: Axes, times: Floats, traces: Floats, names: tuple[str, str]) -> None:
    for trace, name, colour, line in zip(
        traces, names, (BLUE, VERMILION), ("-", "--"), strict=True
    ):
        ax.plot(times, trace, line, color=colour, lw=1.2, label=name)
    ax.set(xlabel="time (s)", xlim=times[[0, -1]])
    ax.legend(frameon=False, fontsize="small", loc="lower left")


def _draw_misfit(surface: Axes, trials: Axes, measurement: Splitting, scale: float) -> None:
    work = measurement._work
    angles = np.linspace(-90, 90, 361)
    delays = np.linspace(0, work.pair.longest * work.pair.interval, 301)
    misfit = measurement.misfit(angles, delays)
    levels = np.geomspace(1, max(misfit.max(), 2), 9)[1:]
    lines = surface.contour(scale * delays, angles, misfit, levels, colors=GREY, linewidths=0.7)
    surface.clabel(lines, fmt="%.3g", fontsize="x-small")
    surface.contour(scale * delays, angles, misfit, [1], colors="k", linewidths=2)
    surface.set_title("(d) The misfit, 1 on the bold edge of the 95% region", loc="left")
    for chosen, colour, name in (
        (work.in_cluster, BLUE, "best cluster"),
        (~work.in_cluster, GREY, "others"),
    ):
        angle, delay = work.trials[chosen].T
        trials.plot(
            scale * delay, angle, "o", color=colour, alpha=0.4, label=f"{name} ({len(angle)})"
        )
    for ax in (surface, trials):
        ax.plot(scale * measurement.delay, measurement.fast, "+", color=VERMILION, ms=12, mew=1.5)
    trials.set_title("(e) The result in each window", loc="left")
    trials.legend(frameon=False)
