"""Splitting on the upper hemisphere, seen from above (Baird Figure 4; Gajek Figure 50).

A ray lies at its azimuth, as far from the middle as it is inclined; one that sinks is reversed.
A tick is radial where SV is fast, and runs around the circle where SH is.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.inversion.splitting import Measurements, SplittingInversion, predict_splitting
from pyanray.plot._style import GREY, axes_or_current
from pyanray.survey import is_number

_COLOURS = "viridis"
_LABEL = r"splitting, $\delta V_S$ (%)"
_TICK = 7.0  # degrees, for the greatest splitting


def hemisphere(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    smooth: float | None = None,
    most: float | None = None,
    colorbar: bool = True,
    speed: float | None = None,
) -> Axes:
    """A tick for each accepted row, whose length and colour give the anisotropy.

    Parameters
    ----------
    table : DataFrame
        As for `invert_splitting`, or an inversion's `residuals`.
    ax : Axes, optional
        To draw on; by default the current one.
    smooth : float, optional
        Average within bins of this many degrees in azimuth and inclination.
    most : float, optional
        The percentage at the top of the scale.
    colorbar : bool, optional
        Whether to draw one.
    speed : float, optional
        Of S, in m/s, for rows that have only a `delay` and a `distance`.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    _check_positive("speed", speed)
    data = Measurements.of(table, speed or np.nan, "accepted", None)
    rays = _upward(data.azimuth, data.inclination, data.psi, data.anisotropy)
    scale = _scale(data.anisotropy, most)
    if smooth is not None:
        rays = _binned(rays, smooth)
    ax = _net(ax, scale, colorbar)
    ticks = LineCollection(_ticks(rays, scale), linewidths=0.7 if len(rays) > 2000 else 1.2)
    ticks.set(array=rays["anisotropy"].to_numpy(), cmap=_COLOURS, norm=scale)
    ax.add_collection(ticks)
    return ax


def hemisphere_fit(
    result: SplittingInversion,
    ax: Axes | None = None,
    *,
    smooth: float | None = None,
    most: float | None = None,
    colorbar: bool = True,
    spacing: float = 10.0,
) -> Axes:
    """The model in colour and black ticks `spacing` degrees apart, under white-edged data.

    Parameters
    ----------
    result : SplittingInversion
        Such as `inversion.invert_splitting` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    smooth, most, colorbar
        As for `hemisphere`.
    spacing : float, optional
        Of the model's ticks, in degrees.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    if not spacing >= 1:
        raise InputError(f"the ticks must be at least 1 degree apart, not {spacing!r}")

    def predicted(azimuth: Floats, inclination: Floats) -> pd.DataFrame:
        return predict_splitting(result.model, azimuth, inclination, layer=result.layer)

    measured = result.residuals
    scale = _scale(measured["anisotropy"].to_numpy(), most)
    ax = _net(ax, scale, colorbar)
    azimuth, inclination = np.meshgrid(np.linspace(0, 360, 91), np.linspace(0, 90, 37))
    strength = predicted(azimuth, inclination)["anisotropy"].to_numpy().reshape(azimuth.shape)
    east, north = _along(azimuth, inclination)
    ax.pcolormesh(east, north, strength, cmap=_COLOURS, norm=scale, shading="gouraud", zorder=0)

    rings = np.arange(spacing / 2, 90, spacing)
    counts = np.round(2 * np.pi * rings / spacing).astype(int)
    model = predicted(np.hstack([np.arange(n) * 360 / n for n in counts]), rings.repeat(counts))
    zoom = min(spacing / 10, 1)
    ax.add_collection(LineCollection(_ticks(model, scale, zoom), colors="k", linewidths=0.9))

    rays = _upward(*measured[["ray_azimuth", "ray_inclination", "psi", "anisotropy"]].to_numpy().T)
    if smooth is not None:
        rays = _binned(rays, smooth)
    ticks = LineCollection(_ticks(rays, scale, zoom), linewidths=1.0)
    edge = withStroke(linewidth=2.0, foreground="w")
    ticks.set(array=rays["anisotropy"].to_numpy(), cmap=_COLOURS, norm=scale, path_effects=[edge])
    ax.add_collection(ticks)
    return ax


def hemispheres_figure(result: SplittingInversion) -> Figure:
    figure = Figure((13, 4.6), layout="constrained")
    raw, smoothed, fit = figure.subplots(1, 3)
    hemisphere(result.residuals, raw, colorbar=False).set_title("measurements")
    hemisphere(result.residuals, smoothed, smooth=10, colorbar=False)
    smoothed.set_title("averaged in bins of 10°")
    hemisphere_fit(result, fit, smooth=15).set_title("model, under the data in bins of 15°")
    return figure


def _upward(azimuth: Floats, inclination: Floats, psi: Floats, anisotropy: Floats) -> pd.DataFrame:
    sinks = inclination > 90
    # A vertical ray's psi is measured from north, whatever azimuth it is given.
    azimuth = np.where(inclination == 0, 0, azimuth + 180 * sinks) % 360
    columns = {"ray_azimuth": azimuth, "ray_inclination": 90 - np.abs(90 - inclination)}
    return pd.DataFrame(columns | {"psi": np.where(sinks, -psi, psi), "anisotropy": anisotropy})


def _binned(rays: pd.DataFrame, size: float) -> pd.DataFrame:
    if not 0 < size <= 90:
        raise InputError(f"bins must be from 0 to 90 degrees wide, not {size!r}")
    doubled = np.radians(2 * rays["psi"])  # an axis has no sign
    bins = [rays[name] // size for name in ("ray_azimuth", "ray_inclination")]
    means = rays.assign(cos=np.cos(doubled), sin=np.sin(doubled)).groupby(bins).mean()
    return means.assign(psi=np.degrees(np.arctan2(means["sin"], means["cos"])) / 2)


def _check_positive(name: str, value: float | None) -> None:
    if value is not None and not (is_number(value) and 0 < value < np.inf):
        raise InputError(f"{name} must be a positive number, not {value!r}")


def _scale(anisotropy: Floats, most: float | None) -> Normalize:
    _check_positive("most", most)
    return Normalize(0, most or float(np.quantile(anisotropy, 0.98)) or 1.0)


def _along(azimuth: Floats, length: Floats | float) -> Floats:
    return np.array([length * np.sin(np.radians(azimuth)), length * np.cos(np.radians(azimuth))])


def _ticks(rays: pd.DataFrame, scale: Normalize, zoom: float = 1.0) -> list[Floats]:
    azimuth, share = (
        rays["ray_azimuth"].to_numpy(),
        np.asarray(scale(rays["anisotropy"].to_numpy())),
    )
    middle = _along(azimuth, rays["ray_inclination"].to_numpy()).T
    length = zoom * _TICK * (0.25 + 0.75 * np.minimum(share, 1))
    half = _along(azimuth + rays["psi"].to_numpy(), length / 2).T
    return list(np.stack([middle - half, middle + half], axis=1))


def _net(ax: Axes | None, scale: Normalize, colorbar: bool) -> Axes:
    ax = axes_or_current(ax)
    for inclination in (30, 60, 90):
        ax.add_patch(Circle((0, 0), inclination, fill=False, color=GREY, lw=0.6, zorder=1))
        corner = inclination / 2**0.5
        label = {"facecolor": "w", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}
        ax.text(-corner, corner, f"{inclination}°", size=7, ha="right", bbox=label, clip_on=True)
    for name, x, y in (("N", 0, 98), ("E", 98, 0), ("S", 0, -98), ("W", -98, 0)):
        ax.text(x, y, name, ha="center", va="center", clip_on=True)
    ax.set(xlim=(-104, 104), ylim=(-104, 104), aspect="equal")
    ax.set_axis_off()
    if colorbar:
        colours = ScalarMappable(scale, _COLOURS)
        ax.figure.colorbar(colours, ax=ax, label=_LABEL, shrink=0.75, extend="max")
    return ax
