"""Snapshots of a simulated wavefield, and their animation."""

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import NDArray

from pyanray.errors import InputError, check_choice
from pyanray.plot._style import BLUE, GREEN, VERMILION, axes_or_current
from pyanray.survey import check_positive
from pyanray.waveforms import Section, Simulation

_COMPONENTS = ("x", "z")
_SIGNED = LinearSegmentedColormap.from_list("signed", [BLUE, "white", VERMILION], N=255)


def wavefield(
    simulation: Simulation,
    index: int = -1,
    component: str = "z",
    ax: Axes | None = None,
    clip: float = 0.3,
) -> Axes:
    """One snapshot of the particle velocity along `x` or `z`, with the fractures and receivers.

    Parameters
    ----------
    simulation : Simulation
        One that kept snapshots.
    index : int, optional
        Of the snapshot; by default the last.
    component : {"x", "z"}, optional
        Of the velocity.
    ax : Axes, optional
        To draw on; by default the current one.
    clip : float, optional
        The colours saturate at this times the peak of a typical snapshot, so all share one scale.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    frames = _frames(simulation, component)
    if not (isinstance(index, int | np.integer) and -len(frames) <= index < len(frames)):
        raise InputError(f"index must be a snapshot's, from 0 to {len(frames) - 1}, not {index!r}")
    check_positive("clip", clip)
    ax, section = axes_or_current(ax), simulation.section
    # Both components count, so that one which holds only rounding looks blank.
    peaks = np.array([np.abs(each).max() for each in simulation.snapshots])
    limit = clip * float(np.median(peaks[peaks >= 0.01 * peaks.max()])) or 1.0
    left, right, top, bottom = section.extent + section.spacing / 2 * np.array([-1, 1, -1, 1])
    image = ax.imshow(
        frames[index], _SIGNED, vmin=-limit, vmax=limit, extent=(left, right, bottom, top)
    )
    bar = ax.inset_axes((1.02, 0, 0.03, 1))
    ax.figure.colorbar(image, cax=bar, label=f"$v_{component}$ (m/s)", extend="both")
    draw_fractures(section, ax)
    if len(simulation.receivers):  # an empty line that is not clipped would wreck the layout
        ax.plot(*simulation.receivers.T, "v", color=GREEN, ms=3, clip_on=False, label="receivers")
    ax.set(xlabel="x (m)", ylabel="depth (m)", title=_clock(simulation, index))
    return ax


def wavefield_animation(
    simulation: Simulation,
    component: str = "z",
    ax: Axes | None = None,
    clip: float = 0.3,
    fps: float = 12.0,
) -> FuncAnimation:
    """The snapshots in order of time. `.save("waves.gif", writer="pillow")` writes a GIF.

    Parameters
    ----------
    simulation : Simulation
        One that kept snapshots.
    component, clip
        As for `wavefield`.
    ax : Axes, optional
        To draw on; by default a new figure's.
    fps : float, optional
        Frames a second.

    Returns
    -------
    FuncAnimation
        Keep it for as long as it is to run.
    """
    frames = _frames(simulation, component)
    check_positive("fps", fps)
    order = np.argsort(simulation.snapshot_times)
    if ax is None:
        from matplotlib import pyplot as plt  # a report must not choose a backend

        ax = plt.subplots(layout="constrained")[1]
    axes = wavefield(simulation, order[0], component, ax, clip)
    image = axes.images[-1]

    def show(index: int) -> tuple[()]:
        image.set_data(frames[index])
        axes.set_title(_clock(simulation, index))
        return ()

    return FuncAnimation(axes.figure.figure, show, order.tolist(), interval=1000 / fps)


def draw_fractures(section: Section, ax: Axes) -> None:
    ends = [(each.start, each.end) for each in section.fractures]
    ax.add_collection(LineCollection(ends, colors="k", lw=1, label="fractures"), autolim=False)


def _frames(simulation: Simulation, component: str) -> NDArray[np.float32]:
    check_choice("component", component, _COMPONENTS)
    if not len(simulation.snapshots):
        raise InputError("the simulation has no snapshots; give simulate their times as snapshots")
    return simulation.snapshots[:, _COMPONENTS.index(component)]


def _clock(simulation: Simulation, index: int) -> str:
    return f"{simulation.snapshot_times[index]:.3g} s"
