"""A reverse-time image."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from pyanray.plot._style import BLUE, GREEN, GREY, ORANGE, VERMILION, axes_or_current
from pyanray.plot._wavefield import _SIGNED
from pyanray.waveforms import WELL_LIT, Section
from pyanray.waveforms.imaging import FractureImage

_STRENGTH = LinearSegmentedColormap.from_list("strength", ["white", ORANGE, VERMILION, "#401000"])
_MOST_NUMBERED = 12


def fracture_image(
    image: FractureImage,
    ax: Axes | None = None,
    threshold: float | None = None,
    signed: bool = False,
) -> Axes:
    """An image's strength, its numbered ridges, the receivers, and the edge of what is well lit.

    The colours reach at least twice the ridges' threshold, so an empty image looks empty.

    Parameters
    ----------
    image : FractureImage
        Such as `waveforms.image_fractures` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    threshold : float, optional
        The least strength of a ridge; by default the image's own.
    signed : bool, optional
        Draws the image before its envelope is taken, and the ridges of that.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax, section, ridges = axes_or_current(ax), image.section, image.ridges(threshold, signed)
    values = image.signed if signed else image.strength
    limit = max(float(np.abs(values).max()), 2 * (threshold or image.threshold))
    left, right, top, bottom = section.extent + section.spacing / 2 * np.array([-1, 1, -1, 1])
    drawn = ax.imshow(
        values,
        _SIGNED if signed else _STRENGTH,
        vmin=-limit * signed,
        vmax=limit,
        extent=(left, right, bottom, top),
    )
    bar = ax.inset_axes((1.02, 0, 0.03, 1))
    wave = "converted S" if image.settings.condition == "converted" else "coda"
    ax.figure.colorbar(drawn, cax=bar, label=f"{wave} / direct P")
    if image.illumination.max() > WELL_LIT:
        style: dict[str, Any] = {"colors": GREY, "linewidths": 0.7, "linestyles": "dashed"}
        ax.contour(section.x, section.z, image.illumination, [WELL_LIT], **style)
        ax.plot([], [], "--", color=GREY, lw=0.7, label="edge of illumination")
    ax.plot(*image.receivers.T, "v", color=GREEN, ms=3, clip_on=False, label="receivers")
    if len(ridges):
        ax.plot(ridges["x"], ridges["z"], "o", color=BLUE, mec="white", ms=5, label="ridges")
    for ridge in ridges.head(_MOST_NUMBERED).itertuples():
        place = ridge.x + ridge.width / 2, ridge.z
        label = ax.annotate(str(ridge.ridge), place, (3, 0), textcoords="offset points", color=BLUE)
        label.set_path_effects([withStroke(linewidth=2, foreground="white")])
    ax.set(xlim=(left, right), ylim=(bottom, top), ylabel="depth (m)")
    ax.set_xlabel(f"x (m), toward azimuth {section.azimuth:.4g}°")
    return ax


def section_figure(section: Section) -> Figure:
    """Of a shape that suits one picture of it, with a colour bar."""
    rows, columns = section.shape
    size = 7.0 * np.array([columns, rows]) / max(rows, columns)
    width, height = np.maximum(size + np.array([2.0, 1.1]), (5.5, 2.5))
    return Figure((width, height), layout="constrained")
