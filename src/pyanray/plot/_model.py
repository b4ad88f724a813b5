"""A model against depth."""

import numpy as np
from matplotlib.axes import Axes

from pyanray._types import Floats
from pyanray.elastic import STIFFNESSES
from pyanray.errors import check_choice
from pyanray.inversion import InversionResult
from pyanray.location import LocationResult
from pyanray.models import LayeredModel, Parameters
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

    Parameters
    ----------
    subject : LayeredModel or LocationResult
        A model, or a result that has one.
    parameter : str
        Such as `vp0`, `gamma` or `zn`. It is drawn in SI units.
    ax : Axes, optional
        To draw on; by default the current one.
    truth : LayeredModel, optional
        The true model of a synthetic survey, to draw too.
    names : bool, optional
        Whether to label the layers.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    check_choice("parameter", parameter, LABELS)
    ax = axes_or_current(ax)
    model = subject if isinstance(subject, LayeredModel) else subject.model
    limits = _depth_limits(subject)
    faces = np.clip(np.append(model.top, np.inf), *limits)
    depth = _depths(model, model, limits)

    def curve(ends: Floats) -> Floats:
        return np.append(ends.flat[0], ends)

    values = curve(_ends(model, parameter))
    ax.plot(values, depth, color=BLUE, label="model", zorder=3)
    if truth is not None:
        fine = np.linspace(*limits, 2000)
        ax.plot(
            _at_depths(truth, parameter, fine - _drop(truth, model)),
            fine,
            "k:",
            label="truth",
            zorder=4,
        )
    if isinstance(subject, InversionResult) and (sigma := _sigmas(subject, parameter)).any():
        start = subject.project.model
        line = curve(_ends(start, parameter)), _depths(start, model, limits)
        ax.plot(*line, "--", color=GREY, label="start")
        # A band for what is unconstrained runs off the axes rather than flattening the rest.
        widest = _widest_band(parameter, values)
        shown = np.minimum(2 * curve(sigma), widest)
        ax.update_datalim(
            np.column_stack([np.append(values - shown, values + shown), [*depth] * 2])
        )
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
    place_of_tops = f" at x = {model.top_x:z.0f}, y = {model.top_y:z.0f}" if model.dip else ""
    ax.set(xlabel=LABELS[parameter], ylabel=f"depth{place_of_tops} (m)", ylim=limits[::-1])
    return ax


def stiffness_changes(
    result: InversionResult, ax: Axes | None = None, *, truth: LayeredModel | None = None
) -> Axes:
    """How far each free stiffness has moved from its start, with bars of two sigmas.

    Parameters
    ----------
    result : InversionResult
        Such as `invert` returns.
    ax : Axes, optional
        To draw on; by default the current one.
    truth : LayeredModel, optional
        The true model of a synthetic survey, to draw too.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = axes_or_current(ax)
    table = result.parameters[result.parameters["parameter"].isin(STIFFNESSES)]
    names = list(table["parameter"].unique())
    for i, (layer, rows) in enumerate(layers := table.groupby("layer")):
        columns = [names.index(name) for name in rows["parameter"]]
        place = np.add(columns, 0.6 * ((i + 0.5) / layers.ngroups - 0.5))
        start, value, sigma = rows[["start", "value", "sigma"]].to_numpy().T / 1e9
        bars = np.minimum(2 * sigma, np.abs(table["start"]).max() / 1e9)
        ax.errorbar(place, value - start, bars, fmt="o", ms=3, lw=1, label=f"layer {layer}")
        if truth is not None:
            true = Parameters.ends_of(truth, *names)[layer - 1, 0, columns] / 1e9
            ax.plot(place, true - start, "k_", ms=9, label=None if i else "truth")
    ax.axhline(0, color=GREY, lw=0.6)
    ax.set_xticks(range(len(names)), names)
    ax.set_ylabel("change from the start (GPa)")
    ax.legend(frameon=False)
    return ax


def _drop(model: LayeredModel, shown: LayeredModel) -> float:
    """How much deeper a model's beds are where the tops of the one that is shown are measured."""
    return float(np.nan_to_num(model._dip.drop(shown.top_x, shown.top_y)))


def _depths(model: LayeredModel, shown: LayeredModel, limits: tuple[float, float]) -> Floats:
    """The upper limit, and then each layer's top and bottom."""
    faces = np.clip(np.append(model.top + _drop(model, shown), np.inf), *limits)
    return np.append(limits[0], np.column_stack([faces[:-1], faces[1:]]))


def _ends(model: LayeredModel, parameter: str) -> Floats:
    ends = model.ends(parameter) if parameter == "density" else Parameters.ends_of(model, parameter)
    is_meaningless = parameter.startswith("fracture") & ~model.is_fractured
    return np.where(is_meaningless[:, None], np.nan, ends[:, :, 0])


def _at_depths(model: LayeredModel, parameter: str, depth: Floats) -> Floats:
    faces = np.append(model.top, max(model.top[-1], depth.max()) + 1)
    return np.interp(depth, np.repeat(faces, 2)[1:-1], _ends(model, parameter).ravel())


def _widest_band(parameter: str, values: Floats) -> float:
    if parameter in ("epsilon", "delta", "gamma"):
        return 0.25
    if parameter.startswith(("tilt", "fracture")):
        return 45.0
    least = 1e-11 if parameter.startswith("z") else 1e9 * (parameter in STIFFNESSES)
    return max(0.25 * float(np.abs(values).max()), least)


def _depth_limits(subject: LayeredModel | LocationResult) -> tuple[float, float]:
    if isinstance(subject, LayeredModel):
        depths = subject.top
    else:
        sources = subject.sources[["x", "y", "z"]].dropna(subset="z")
        sources = sources.fillna(dict(zip("xy", subject.model._dip[2:], strict=True)))
        placed = np.vstack([subject.project.survey.receivers, sources])
        depths = np.append(subject.model.top, subject.model._dip.depth_in_beds(placed))
    return float(depths.min()), float(depths.max() + 0.08 * (np.ptp(depths) or 1000))


def _sigmas(result: InversionResult, parameter: str) -> Floats:
    """At the top and bottom of each layer."""
    sigma = np.zeros((len(result.model), 2))
    for suffix, faces in (("", slice(None)), ("_bottom", slice(1, None))):
        rows = result.parameters[result.parameters["parameter"] == parameter + suffix]
        sigma[rows["layer"].to_numpy() - 1, faces] = rows[["sigma"]].to_numpy()
    return sigma
