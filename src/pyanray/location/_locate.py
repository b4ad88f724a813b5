"""`locate`: hypocentres in a model that is taken as it is."""

import numpy as np

from pyanray._types import Progress, quiet
from pyanray.errors import InputError
from pyanray.location._events import Events
from pyanray.location._result import LocationResult, location_warnings, residual_table
from pyanray.location._search import Search
from pyanray.survey import Project


def locate(
    project: Project, *, threads: int | None = None, progress: Progress = quiet
) -> LocationResult:
    """Locates the project's events in its model. Shots stay put.

    An event with no starting position is found by a global search, and each is then refined.
    One that cannot be located gets a status in `result.sources` and does not stop the others.
    The errors take the model as exact.
    """
    events = Events.of(project, relocate=True, threads=threads)
    survey = project.survey
    if not events.moves.any() and survey.picks.counts[~survey.is_shot].any():
        raise InputError(
            "too few picks: no event has enough to be located", project.picks.attrs.get("file")
        )
    minima = Search(events.misfit, events.region, events.starts).run(
        events.starts, events.moves, progress
    )
    misfit, azimuth_factor = events.misfit.with_honest_azimuths(minima.positions)
    fit = misfit.at(minima.positions)

    # The typical event decides how good the picks are, so that one bad event widens only itself.
    picks = events.misfit.picks
    z = events.standard_residuals(fit)
    level = picks.by_source(z**2) / np.maximum(picks.counts - events.n_unknowns, 1)
    is_typical = level <= 9 * max(float(np.median(level)), 1)
    variance_factor = events.misfit.loss.variance_factor(
        z[is_typical[picks.source]], int(events.n_unknowns[is_typical].sum())
    )
    inflation = max(variance_factor, 1)
    own_level = picks.by_source(fit.weight * fit.residual**2) / picks.counts
    widening = np.where(is_typical, inflation, np.maximum(own_level, inflation))
    covariance = events.own_covariance(fit) * widening[:, None, None]

    sources = events.table(fit, minima, covariance, inflation)
    residuals = residual_table(events, fit)
    warnings = location_warnings(events, sources, residuals, variance_factor, azimuth_factor)
    if not events.moves.any():
        warnings.append("Every source with picks is a shot, so nothing was located.")
    return LocationResult(
        project, project.model, sources, residuals, variance_factor, tuple(warnings)
    )
