"""From a table of splitting to fractures: as many sets as the data need."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from pyanray._types import Progress, quiet
from pyanray.elastic import Thomsen
from pyanray.errors import Finding, InputError, check_choice, counted
from pyanray.inversion.splitting import _findings
from pyanray.inversion.splitting._measurements import Measurements
from pyanray.inversion.splitting._media import (
    as_model,
    crack_set,
    find_layer,
    fractured_model,
    rock_of,
    with_cells,
)
from pyanray.inversion.splitting._parameters import FreeParameters
from pyanray.inversion.splitting._posterior import posterior
from pyanray.inversion.splitting._result import (
    SplittingInversion,
    parameters_table,
    residuals_table,
)
from pyanray.inversion.splitting._search import local_minima, search
from pyanray.inversion.splitting._settings import (
    FABRIC,
    OF_A_SET,
    SUFFIXES,
    SplittingInversionSettings,
)
from pyanray.inversion.splitting._term import Fit, SplittingTerm
from pyanray.models import USUAL_DENSITY, LayeredModel

_SPARE_ROWS = 3  # beyond the number of unknowns, to estimate the scatter
_CHANCE = 1e-3  # what noise does less often than this is taken to be real


@dataclass(frozen=True, eq=False)
class _Stage:
    """The fits with some number of sets, the best first."""

    term: SplittingTerm
    fits: list[Fit]
    tried: pd.DataFrame
    """By the search."""

    def gain_over(self, simpler: "_Stage") -> float:
        """In chi-squared, allowing for the scatter having been fitted too."""
        best = self.fits[0]
        spare = 1 - (len(best.values) + 2) / best.residual.size
        return max(2 * (simpler.fits[0].cost - best.cost) * spare / best.design_effect, 0)

    def beats(self, simpler: "_Stage") -> bool:
        extra = len(self.fits[0].values) - len(simpler.fits[0].values)
        return bool(self.gain_over(simpler) > chi2.isf(_CHANCE, max(extra, 1)))


def invert_splitting(
    table: pd.DataFrame,
    background: Thomsen | LayeredModel,
    settings: SplittingInversionSettings | None = None,
    *,
    layer: int | str | None = None,
    progress: Progress = quiet,
    **changes: Any,
) -> SplittingInversion:
    """The vertical fractures, in a uniform VTI rock, that best explain measurements of splitting.

    Parameters
    ----------
    table : DataFrame
        Each row gives a fast polarisation (`psi` or `fast`) and a ray (`ray_azimuth` and
        `ray_inclination`, or `back_azimuth` and `incidence`) in degrees, and `anisotropy` in
        percent (or `delay` with `travel_time` in seconds, or with `distance` in metres).
    background : Thomsen or LayeredModel
        The rock between the fractures.
    settings : SplittingInversionSettings, optional
        What to look for, and in which rows.
    layer : str or int, optional
        That the rays cross: a name, or a number from 1. A model of one layer needs none.
    progress : callable, optional
        Called with a stage's name, the count done and the total.
    **changes
        Settings, which override those given.

    Returns
    -------
    SplittingInversion
        The fractures, with 95% intervals, residuals and warnings.
    """
    if not isinstance(settings, SplittingInversionSettings | None):
        cause = f"the third argument is the settings, not {settings!r}; give a layer as layer=..."
        raise InputError(cause)
    for name in changes:
        check_choice("setting", name, list(vars(SplittingInversionSettings())))
    settings = replace(settings or SplittingInversionSettings(), **changes)
    model = as_model(background)
    index, notes = find_layer(model, layer), []
    if np.isnan(model.density[index]):
        model = with_cells(model, index, {"density": USUAL_DENSITY})
        text = f"The rock has no density, so the compliances assume {USUAL_DENSITY:g} kg/m3."
        notes.append(Finding("no-density", f"{text} Nothing else depends on it."))
    held = {name: value for name, value in settings.fixed.items() if name in FABRIC}
    rock = replace(rock_of(model, index), **held)
    data = Measurements.of(table, rock.vs0, settings.rows, settings.min_quality)
    data = replace(data, beds=model._dip.axes) if model.dip else data
    _check_counts(data, rock, settings)
    if data.incomplete:
        rows = counted(data.incomplete, "row")
        text = f"Left out {rows} with no fast direction, ray or anisotropy."
        notes.append(Finding("incomplete-rows", text))
    fitted = data.thinned(settings.max_rays, settings.seed)

    stages = _stages(data.take(fitted), rock, settings, progress)
    sets = _sets_needed(stages)
    if sets == 1 < settings.sets:
        text = "A second set is not needed, so the result is that of one."
        notes.append(Finding("no-second-set", text))
    progress("sampling the posterior", 0, None)
    # With no fractures, it is the models of one set that limit their density.
    sampled = stages[max(sets, 1)]
    fit, points = posterior(sampled.term, sampled.fits, settings.seed)
    free, best = sampled.term.parameters, fit if sets else stages[0].fits[0]
    values = stages[sets].term.parameters.reported(best.values)
    samples = free.samples_table(points, fit.values)
    parameters = parameters_table(free, values, samples)

    fabric = {name: values[name] for name in (*settings.free, *held)}
    rock = replace(rock, **fabric)
    fractures = tuple(
        crack_set(rock, density, ratio, strike, equal_slip=settings.equal_slip)
        for strike, density, ratio in ([values[n + s] for n in OF_A_SET] for s in SUFFIXES[:sets])
    )
    model = with_cells(model, index, fabric | {f"{name}_bottom": None for name in fabric})
    residuals = residuals_table(data, fitted, best)
    return SplittingInversion(
        parameters=parameters,
        fractures=fractures,
        rock=rock,
        model=fractured_model(model, *fractures, layer=index + 1),
        layer=index + 1,
        residuals=residuals,
        samples=samples,
        search=sampled.tried,
        statistics={
            "rows": len(table),
            "rows_chosen": len(data),
            "rows_fitted": len(fitted),
            "outliers": int(residuals["outlier"].sum()),
            "median_angle_residual": residuals["angle_residual"].abs().median(),
            "median_anisotropy_residual": residuals["anisotropy_residual"].abs().median(),
            "chi_squared_gain": sampled.gain_over(stages[0]),
            "widening": fit.design_effect**0.5,
        },
        settings=settings,
        warnings=(
            *_findings.of_resolution(parameters, free, best.data),
            *_findings.of_fit(best, rock, fit.design_effect),
            *notes,
        ),
    )


def _check_counts(data: Measurements, rock: Thomsen, settings: SplittingInversionSettings) -> None:
    if not FreeParameters.of(rock, settings, 1).names:
        raise InputError("the first set and the fabric are wholly fixed; leave something to find")
    count = len(FreeParameters.of(rock, settings, settings.sets).names)
    if len(data) < count + _SPARE_ROWS:
        raise InputError(
            f"the table has only {counted(len(data), 'row')} to invert, and finding "
            f"{counted(count, 'parameter')} takes at least {count + _SPARE_ROWS}",
            data.rows.attrs.get("file"),
        )


def _stages(
    data: Measurements, rock: Thomsen, settings: SplittingInversionSettings, progress: Progress
) -> list[_Stage]:
    """For no fractures, one set, and so on. Each also starts from the one before."""
    stages: list[_Stage] = []
    for sets in range(settings.sets + 1):
        progress("fitting sets of fractures", sets, settings.sets)
        term = SplittingTerm(data, FreeParameters.of(rock, settings, sets))
        if not (names := term.parameters.names):
            stages.append(_Stage(term, [term.fit(np.empty(0))], pd.DataFrame()))
            continue
        guesses = []
        if stages:
            last = stages[-1].term.parameters.values(stages[-1].fits[0].values)
            new = [name + SUFFIXES[sets - 1] for name in OF_A_SET]
            for strike in last.get("strike", 0) + np.array([45, 90, 135]):
                guess = last | dict(zip(new, (strike, 0.01, 0.8), strict=True))
                guesses.append(np.array([guess[name] for name in names]))
        ensemble = search(term, sets * settings.models or settings.models // 4, settings.seed)
        tried = pd.DataFrame(ensemble.points, columns=names)
        tried["misfit"] = ensemble.costs - ensemble.costs.min()
        tried = tried[np.isfinite(ensemble.costs)].reset_index(drop=True)
        stages.append(_Stage(term, local_minima(term, ensemble, guesses), tried))
    return stages


def _sets_needed(stages: list[_Stage]) -> int:
    """A set whose density the settings keep above 0 is taken as given."""
    needed = 0
    for sets in range(1, len(stages)):
        least, _ = stages[sets].term.parameters.bounds["crack_density" + SUFFIXES[sets - 1]]
        if least > 0 or stages[sets].beats(stages[needed]):
            needed = sets
    return needed
