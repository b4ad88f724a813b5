"""The report: one HTML file that needs no other."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from importlib import metadata, resources
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from pyanray.elastic import STIFFNESSES, THOMSEN_PARAMETERS
from pyanray.inversion import FractureResult, InversionResult
from pyanray.location import LocationResult
from pyanray.models import DIP_PARAMETERS
from pyanray.plot._densities import density_map, density_section
from pyanray.plot._events import map_view, section
from pyanray.plot._fit import correlation, misfit, residuals
from pyanray.plot._fractures import compliance_grid, confidence_region, strike_scan
from pyanray.plot._model import profile, stiffness_changes
from pyanray.plot._search import marginals, mislocation_map
from pyanray.plot._style import LABELS
from pyanray.synthetic import SyntheticSurvey

_MOST_SOURCES = 100


def report(result: LocationResult, truth: SyntheticSurvey | None = None) -> str:
    """The HTML of `report.html`. With the `truth` of a synthetic survey, it compares the two.

    Parameters
    ----------
    result : LocationResult
        Or an inversion's, or that of a search for fractures.
    truth : SyntheticSurvey, optional
        The one whose project gave the result.

    Returns
    -------
    str
        A self-contained page, for `io.write_result`.
    """
    inverted = result if isinstance(result, InversionResult) else None
    searched = result if isinstance(result, FractureResult) else None
    figures = {
        "model": _image((10, 4.6), lambda f: _draw_model(f, result, truth, THOMSEN_PARAMETERS)),
        "fit": _image((10, 3.4), lambda figure: _draw_fit(figure, result)),
        "events": _image((10, 4.8), lambda figure: _draw_events(figure, result, truth)),
    }
    if len(result.modes):
        figures["density"] = _image((10, 4.2), lambda figure: _draw_density(figure, result))
    if searched is not None:
        figures["fractures"] = _image((10, 4.2), lambda f: _draw_fractures(f, searched, truth))
    if inverted is not None:
        figures |= _beyond_vti(inverted, truth) | _of_the_search(inverted, truth)
    parameters = pd.DataFrame()
    if inverted is not None and len(inverted.parameters) and searched is None:
        parameters = inverted.parameters if truth is None else truth.parameter_errors(inverted)
    if inverted is not None and len(inverted.correlation) > 1:
        figures["correlation"] = _image((6, 5), lambda f: correlation(inverted, f.subplots()))
    sources = result.sources
    if truth is not None:
        sources = sources.merge(truth.location_errors(result)[["source", "distance"]], how="left")

    project = result.project
    settings = asdict(project.pick_settings) | (asdict(project.inversion) if inverted else {})
    settings |= asdict(project.location)
    if searched is not None:
        settings = asdict(project.pick_settings) | asdict(project.fractures)
    # Escaping is on for everything, so a user's text can never become markup.
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["number"] = _number
    environment.filters["value_of"] = _value_of
    template = resources.files("pyanray.plot").joinpath("report.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(
        name=project.name,
        inverted=inverted is not None,
        verdict=searched and searched.verdict,
        synthetic=truth is not None,
        summary=result.summary,
        figures=figures,
        layers=result.model.name,
        dip=result.model._dip if result.model.dip else None,
        parameters=_rows(parameters),
        sources=sources.head(_MOST_SOURCES).to_dict("records"),
        shots=result.shots.head(_MOST_SOURCES).to_dict("records"),
        shot_miss=result.shots["distance"].astype(float).median(),
        has_model_errors=inverted is not None or project.covariance is not None,
        more_sources=max(len(sources) - _MOST_SOURCES, 0),
        has_offsets="offset" in sources,
        settings={key: value for key, value in settings.items() if value not in (None, (), [], {})},
        version=metadata.version("pyanray"),
    )


def _rows(parameters: pd.DataFrame) -> list[Any]:
    """The dip is that of every layer, and is listed once."""
    rows = parameters.to_dict("records")
    return [
        row | {"is_of_all": row["parameter"] in DIP_PARAMETERS}
        for row in rows
        if row["parameter"] not in DIP_PARAMETERS or row["layer"] == 1
    ]


def _number(value: float, decimals: int) -> str:
    if np.isnan(value):
        return ""
    return "\N{INFINITY}" if np.isinf(value) else f"{value:z.{decimals}f}"


def _value_of(value: float, parameter: str) -> str:
    """Compliances and stiffnesses need exponents."""
    if parameter.startswith(("z", "c")) and np.isfinite(value) and value:
        return f"{value:.3e}"
    if parameter.startswith("dip"):
        return _number(value, 2)
    return _number(value, 1 if parameter.startswith(("v", "t", "fracture")) else 4)


def _image(size: tuple[float, float], draw: Callable[[Figure], object]) -> str:
    with mpl.rc_context({"font.size": 9, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show every name
        figure, data = Figure(size, layout="constrained"), io.BytesIO()
        draw(figure)
        figure.savefig(data, format="png", dpi=140)
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()


def _beyond_vti(result: InversionResult, truth: SyntheticSurvey | None) -> dict[str, str]:
    """Figures of the free parameters that are not Thomsen's."""
    free, figures = result.parameters["parameter"].unique(), {}
    drawn_elsewhere = (*THOMSEN_PARAMETERS, *STIFFNESSES)
    if names := [name for name in free if name in LABELS and name not in drawn_elsewhere]:
        figures["more_model"] = _image((10, 3.8), lambda f: _draw_model(f, result, truth, names))
    if set(free) & set(STIFFNESSES):
        model = truth.model if truth else None
        figures["stiffnesses"] = _image(
            (10, 3.4), lambda figure: stiffness_changes(result, figure.subplots(), truth=model)
        )
    return figures


def _of_the_search(result: InversionResult, truth: SyntheticSurvey | None) -> dict[str, str]:
    model = truth.model if truth else None
    if result.mislocation_map is not None:
        return {"mislocation": _image((6, 5), lambda f: mislocation_map(result, f.gca(), model))}
    if result.posterior is not None and len(result.posterior):
        height = 0.5 + 1.7 * math.ceil(len(result.posterior) / 3)
        return {"marginals": _image((10, height), lambda f: marginals(result, f, model))}
    return {}


def _draw_fractures(figure: Figure, result: FractureResult, truth: SyntheticSurvey | None) -> None:
    has_scan = result.strikes is not None
    axes = figure.subplots(1, 2 + has_scan, width_ratios=[1.5, 1, 1][: 2 + has_scan])
    compliance_grid(result, axes[0], truth=truth.model if truth else None)
    confidence_region(result, axes[1], truth=truth.model if truth else None)
    if has_scan:
        strike_scan(result, axes[2])


def _draw_model(
    figure: Figure, result: LocationResult, truth: SyntheticSurvey | None, names: Sequence[str]
) -> None:
    axes = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    entries: dict[str, Artist] = {}
    for ax, name in zip(axes, names, strict=True):
        profile(result, name, ax, truth=truth.model if truth else None, names=name == names[-1])
        ax.label_outer()
        ax.locator_params(axis="x", nbins=4)
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=4, frameon=False)


def _draw_fit(figure: Figure, result: LocationResult) -> None:
    if isinstance(result, InversionResult):
        left, right = figure.subplots(1, 2)
        misfit(result, left)
        residuals(result, right)
    else:
        residuals(result, figure.subplots())


def _draw_density(figure: Figure, result: LocationResult) -> None:
    left, right = figure.subplots(1, 2)
    density_map(result, left).set_title("Summed density: map")
    density_section(result, right).set_title("Summed density: section")


def _draw_events(figure: Figure, result: LocationResult, truth: SyntheticSurvey | None) -> None:
    left, right = figure.subplots(1, 2)
    map_view(result, left, truth=truth.sources if truth else None).set_title("Map")
    section(result, right, truth=truth.sources if truth else None).set_title("Section")
