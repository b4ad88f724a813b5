"""From a solution and its errors to the result's tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyanray._estimation import rms, scatter
from pyanray._terms import Minima, StationTerms
from pyanray._types import Floats
from pyanray.inversion._angles import in_usual_ranges
from pyanray.inversion._errors import Errors
from pyanray.inversion._findings import convergence_findings, fit_findings, parameter_findings
from pyanray.inversion._result import InversionResult
from pyanray.inversion._setup import Setup, term_of
from pyanray.location import Found, Weighing, location_findings, tabulate
from pyanray.rays import PHASES

# Errors, as shares of an unknown's scale.
_WEAK, _UNCONSTRAINED, _INFINITE = 0.2, 1.0, 300.0


def conclude(setup: Setup, errors: Errors, judges_parameters: bool = True) -> InversionResult:
    """Each event gets the density that `locate` would give it, blurred by the model's errors."""
    project, fit, uncertainty = setup.project, errors.fit, errors.uncertainty
    point, term = fit.point, term_of(fit.problem)
    setup.progress("weighing errors", 0, None)
    others = fit.minima.position[:, 1:]
    minima = Minima(np.hstack([point.local[:, None], others]), fit.minima.cost)
    weighed = Weighing(
        term,
        point.values,
        uncertainty.covariance,
        Found(setup.index, point.fits, minima),
        project.location.confidence,
        uncertainty.event_blur,
    ).run()
    everyone = replace(setup.everyone, noise=term.misfit.noise)
    located = tabulate(project, everyone, [(setup.index, weighed)])

    model, block = setup.model, fit.problem.unknowns.places["model"]
    values = point.values[block]
    usual, nudged = (in_usual_ranges(model.parameters, model.model, values + d) for d in (0, 1e-6))
    # An angle that was turned over to bring it into range changes the sign of its correlations.
    turns = np.outer(*[np.where(np.abs(nudged - usual + 1e-6) < 1e-7, -1, 1)] * 2)
    covariance, resolution = (
        turns * each[block, block] for each in (uncertainty.covariance, uncertainty.resolution)
    )
    correlation = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    sigma = uncertainty.sigma
    sigma = np.where(sigma < _INFINITE * fit.problem.unknowns.scale, sigma, np.inf)
    parameters = _parameter_table(setup, values, usual, sigma[block], np.diag(resolution))
    matrices = [
        pd.DataFrame(each, index=model.block.labels, columns=model.block.labels)
        for each in (covariance, correlation, resolution)
    ]

    final_model, residual = model.model_at(usual), weighed.picks["residual"]
    history = [*fit.history[:-1], (rms(residual), scatter(residual))]
    warnings = (
        *convergence_findings(setup, errors),
        *(
            parameter_findings(setup, final_model, parameters, correlation)
            if judges_parameters
            else ()
        ),
        *fit_findings(setup, errors),
        *location_findings(project, final_model, located),
    )
    return InversionResult(
        *(project, final_model, located.sources, located.residuals),
        located.noise[0].variance_factor,
        warnings,
        parameters,
        covariance=matrices[0],
        correlation=matrices[1],
        resolution=matrices[2],
        station_terms=_station_table(setup, errors, sigma),
        history=pd.DataFrame(history, columns=["rms", "scatter"]).rename_axis("iteration"),
        converged=fit.converged,
        _modes=located.modes,
        _noise=located.noise,
    )


def _parameter_table(
    setup: Setup, values: Floats, usual: Floats, sigma: Floats, resolution: Floats
) -> pd.DataFrame:
    block = setup.model.block
    verdicts = {
        "at-bound": (values <= block.lower) | (values >= block.upper),
        "unconstrained": sigma > _UNCONSTRAINED * block.scale,
        "prior": (np.diag(block.prior_precision) > 0) & (resolution < 0.5),
        "weak": sigma > _WEAK * block.scale,
    }
    table = setup.model.parameters.table()
    index = table.pop("index").to_numpy(dtype=int)
    status = np.select(list(verdicts.values()), list(verdicts), "ok")[index]
    is_unstable = table["layer"].isin(setup.barrier.layers_at_the_edge(values))
    columns = {"start": block.start, "value": usual, "sigma": sigma, "resolution": resolution}
    columns = {name: column[index] for name, column in columns.items()}
    return table.assign(**columns, status=np.where(is_unstable, "unstable", status))


def _station_table(setup: Setup, errors: Errors, sigma: Floats) -> pd.DataFrame | None:
    terms = next((each for each in setup.effects if isinstance(each, StationTerms)), None)
    if terms is None:
        return None
    receiver, phase = np.divmod(terms.channels, len(PHASES))
    places = errors.fit.problem.unknowns.places[terms.block.name]
    columns = {
        "receiver": setup.project.survey.receiver_ids.to_numpy()[receiver],
        "phase": np.array(PHASES, dtype=object)[phase],
    }
    return pd.DataFrame(columns | {"term": errors.fit.point.values[places], "sigma": sigma[places]})
