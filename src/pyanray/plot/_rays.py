"""The rays of an ANRAY deck."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pyanray._types import Floats
from pyanray.anray import DeckResult, TracedBlock
from pyanray.errors import InputError
from pyanray.plot._style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, axes_or_current

_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
_MOST_BLOCKS = 24  # in one picture


def ray_diagram(result: DeckResult, block: int = 1, ax: Axes | None = None) -> Axes:
    """One run block's rays, projected on the vertical plane of its profile or its fan.

    Parameters
    ----------
    result : DeckResult
        Such as `anray.run` returns. It is drawn in km.
    block : int, optional
        Counted from 1.
    ax : Axes, optional
        To draw on; by default the current one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    if block not in range(1, len(result._blocks) + 1):
        raise InputError(f"block must be from 1 to {len(result._blocks)}, not {block!r}")
    ax, traced = axes_or_current(ax), result._blocks[block - 1]
    origin, azimuth = _plane(traced)
    heading = np.array([np.cos(azimuth), np.sin(azimuth)])

    def project(points: Floats) -> Floats:
        return np.column_stack([(points[:, :2] - origin) @ heading, points[:, 2]])

    for i, wave in enumerate(traced.waves):
        paths = [project(ray.points[:, 1:4]) for ray in (*wave.fan, *wave.arrivals)]
        label = f"wave {wave.number}: {wave.code_text}" + (" (no rays)" * (not paths))
        ax.add_collection(LineCollection(paths, colors=_COLOURS[i % 6], lw=0.7, label=label))
    is_missed = np.zeros(len(traced.receivers), bool)
    is_missed[[number - 1 for wave in traced.waves for number in wave.misses]] = True
    for chosen, face, label in (
        (~is_missed, "k", "receiver"),
        (is_missed, "w", "missed by a wave"),
    ):
        if chosen.any():
            ax.plot(*project(traced.receivers[chosen]).T, "kv", mfc=face, ms=5, label=label)
    ax.plot(*project(traced.source.position[None]).T, "k*", mfc="gold", ms=13, label="source")

    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.invert_yaxis()
    reach = 3 * max(np.ptp(ax.get_xlim()), abs(np.ptp(ax.get_ylim())))
    distance = np.mean(ax.get_xlim()) + np.linspace(-reach, reach, 1201)
    xy = origin + np.outer(distance, heading)
    depths = np.where(result._ground.within_sides(xy), result._ground.depths(*xy.T), np.nan)
    faces = [np.column_stack([distance, z]) for z in depths]
    ax.add_collection(LineCollection(faces, colors=GREY, lw=1, zorder=0), autolim=False)
    ax.set(
        title=f"Run block {block}",
        xlabel="distance from ({:g}, {:g}) toward azimuth {:z.3f} rad (km)".format(
            *origin, azimuth
        ),
        ylabel="z (km)",
    )
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    return ax


def _plane(traced: TracedBlock) -> tuple[Floats, float]:
    """A fan's plane is the one that its rays spread most in."""
    if traced.spread is not None:
        return np.array([traced.spread.xprf, traced.spread.yprf]), traced.spread.prof
    origin = traced.source.position[:2]
    ends = [ray.points[-1, 1:3] for wave in traced.waves for ray in wave.fan if len(ray.points)]
    offsets = (np.reshape(ends, (-1, 2)) - origin) @ [1, 1j]
    return origin, float(np.angle(np.sum(offsets**2)) / 2)


def deck_figure(result: DeckResult) -> Figure:
    """A panel for each run block."""
    count = len(result.deck.blocks)
    if count > _MOST_BLOCKS:
        raise InputError(f"a diagram shows up to {_MOST_BLOCKS} run blocks, not {count}")
    figure = Figure(figsize=(9, 0.5 + 4.5 * count), layout="constrained")
    figure.suptitle(result.deck.title, parse_math=False)
    for block, ax in enumerate(figure.subplots(count, squeeze=False).flat, start=1):
        ray_diagram(result, block, ax)
    return figure
