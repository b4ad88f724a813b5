"""The report: one HTML file that needs no other."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import asdict
from importlib import metadata, resources

import jinja2
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.inversion import InversionResult
from pyanray.location import LocationResult
from pyanray.plot._events import map_view, section
from pyanray.plot._fit import correlation, misfit, residuals
from pyanray.plot._model import profile
from pyanray.synthetic import SyntheticSurvey

_MOST_SOURCES = 100


def report(result: LocationResult, truth: SyntheticSurvey | None = None) -> str:
    """The HTML of `report.html`. With the `truth` of a synthetic survey, it compares the two."""
    inverted = result if isinstance(result, InversionResult) else None
    figures = {
        "model": _image((10, 4.6), lambda figure: _draw_model(figure, result, truth)),
        "fit": _image((10, 3.4), lambda figure: _draw_fit(figure, result)),
        "events": _image((10, 4.8), lambda figure: _draw_events(figure, result, truth)),
    }
    parameters = pd.DataFrame()
    if inverted is not None and len(inverted.parameters):
        parameters = inverted.parameters if truth is None else truth.parameter_errors(inverted)
    if inverted is not None and len(inverted.correlation) > 1:
        figures["correlation"] = _image((6, 5), lambda f: correlation(inverted, f.subplots()))
    sources = result.sources
    if truth is not None:
        sources = sources.merge(truth.location_errors(result)[["source", "distance"]], how="left")

    project = result.project
    settings = asdict(project.pick_settings) | (asdict(project.inversion) if inverted else {})
    # Escaping is on for everything, so a user's text can never become markup.
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["number"] = _number
    template = resources.files("pyanray.plot").joinpath("report.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(
        name=project.name,
        inverted=inverted is not None,
        synthetic=truth is not None,
        summary=result.summary,
        figures=figures,
        layers=result.model.name,
        parameters=parameters.to_dict("records"),
        sources=sources.head(_MOST_SOURCES).to_dict("records"),
        more_sources=max(len(sources) - _MOST_SOURCES, 0),
        has_offsets="offset" in sources,
        settings={key: value for key, value in settings.items() if value not in (None, (), [], {})},
        version=metadata.version("pyanray"),
    )


def _number(value: float, decimals: int) -> str:
    if np.isnan(value):
        return ""
    return "\N{INFINITY}" if np.isinf(value) else f"{value:z.{decimals}f}"


def _image(size: tuple[float, float], draw: Callable[[Figure], object]) -> str:
    with mpl.rc_context({"font.size": 9, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show every name
        figure, data = Figure(size, layout="constrained"), io.BytesIO()
        draw(figure)
        figure.savefig(data, format="png", dpi=140)
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()


def _draw_model(figure: Figure, result: LocationResult, truth: SyntheticSurvey | None) -> None:
    entries: dict[str, Artist] = {}
    for ax, name in zip(figure.subplots(1, 5, sharey=True), THOMSEN_PARAMETERS, strict=True):
        profile(result, name, ax, truth=truth.model if truth else None, names=name == "gamma")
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


def _draw_events(figure: Figure, result: LocationResult, truth: SyntheticSurvey | None) -> None:
    left, right = figure.subplots(1, 2)
    map_view(result, left, truth=truth.sources if truth else None).set_title("Map")
    section(result, right, truth=truth.sources if truth else None).set_title("Section")
