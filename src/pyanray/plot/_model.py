"""A model against depth."""

import numpy as np
from matplotlib.axes import Axes

from pyanray._types import Floats
from pyanray.inversion import InversionResult
from pyanray.location import LocationResult
from pyanray.models import LayeredModel
from pyanray.plot._style import BLUE, GREY, LABELS, axes_or_current


def profile(
    subject: LayeredModel | LocationResult,
    parameter: str,
    ax: Axes | None = None,
    *,
    truth: LayeredModel | None = None,
    names: bool = False,
) -> Axes:
    """One parameter against depth. An inversion shows its start and a band of two sigmas too.

    `names` labels the layers.
    """
    ax = axes_or_current(ax)
    model = subject if isinstance(subject, LayeredModel) else subject.model
    limits = _depth_limits(subject)
    faces = np.clip(np.append(model.top, np.inf), *limits)
    depth = np.append(limits[0], np.column_stack([faces[:-1], faces[1:]]))

    def curve(ends: Floats) -> Floats:
        return np.append(ends.flat[0], ends)

    values = curve(model.ends(parameter))
    ax.plot(values, depth, color=BLUE, label="model", zorder=3)
    if truth is not None:
        fine = np.linspace(*limits, 2000)
        ax.plot(truth.profile(parameter, fine), fine, "k:", label="truth", zorder=4)
    if isinstance(subject, InversionResult) and (sigma := _sigmas(subject, parameter)).any():
        ax.plot(
            curve(subject.project.model.ends(parameter)), depth, "--", color=GREY, label="start"
        )
        # A band for what is unconstrained runs off the axes rather than flattening the rest.
        widest = 0.25 * values.max() if parameter in ("vp0", "vs0") else 0.25
        shown = np.minimum(2 * curve(sigma), widest)
        ax.update_datalim([((values - shown).min(), depth[0]), ((values + shown).max(), depth[0])])
        ax.autoscale_view()
        ax.set_xlim(ax.get_xlim())
        band = np.minimum(2 * curve(sigma), 100 * widest)
        ax.fill_betweenx(
            depth, values - band, values + band, color=BLUE, alpha=0.2, lw=0, label="two sigmas"
        )

    for top, bottom, name in zip(faces[:-1], faces[1:], model.name, strict=True):
        if len(model) <= 30:
            ax.axhline(top, color="0.88", lw=0.6, zorder=0)
        if names and name and bottom - top > 0.035 * (limits[1] - limits[0]):
            place = ax.get_yaxis_transform()
            ax.text(
                1.03, (top + bottom) / 2, name[:30], transform=place, va="center", parse_math=False
            )
    ax.set(xlabel=LABELS[parameter], ylabel="depth (m)", ylim=limits[::-1])
    return ax


def _depth_limits(subject: LayeredModel | LocationResult) -> tuple[float, float]:
    if isinstance(subject, LayeredModel):
        depths = subject.top
    else:
        placed = (subject.project.survey.receivers[:, 2], subject.sources["z"].dropna())
        depths = np.concatenate([subject.model.top, *placed])
    return float(depths.min()), float(depths.max() + 0.08 * (np.ptp(depths) or 1000))


def _sigmas(result: InversionResult, parameter: str) -> Floats:
    """At the top and bottom of each layer."""
    sigma = np.zeros((len(result.model), 2))
    for suffix, faces in (("", slice(None)), ("_bottom", slice(1, None))):
        rows = result.parameters[result.parameters["parameter"] == parameter + suffix]
        sigma[rows["layer"].to_numpy() - 1, faces] = rows[["sigma"]].to_numpy()
    return sigma
