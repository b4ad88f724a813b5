"""From a table of splitting to fractures: as many sets as the data need."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from pyanray._estimation.sampling import Ensemble
from pyanray._types import Progress, quiet
from pyanray.elastic import Thomsen
from pyanray.errors import InputError, check_choice, counted
from pyanray.inversion.splitting import _tables, _warnings
from pyanray.inversion.splitting._fit import Fit, hollows, search
from pyanray.inversion.splitting._measurements import Measurements
from pyanray.inversion.splitting._media import (
    as_model,
    crack_set,
    find_layer,
    fractured_model,
    rock_of,
    with_cells,
)
from pyanray.inversion.splitting._noise import CHANCE, shared_error
from pyanray.inversion.splitting._posterior import posterior_samples
from pyanray.inversion.splitting._result import SplittingInversion
from pyanray.inversion.splitting._roughness import allowing_for_roughness
from pyanray.inversion.splitting._settings import (
    FABRIC,
    OF_A_SET,
    SUFFIXES,
    SplittingInversionSettings,
)
from pyanray.inversion.splitting._unknowns import Unknowns
from pyanray.models import LayeredModel
from pyanray.models._layered import USUAL_DENSITY

_SPARE_ROWS = 3  # beyond the number of unknowns, to judge the scatter


@dataclass(frozen=True, eq=False)
class _Stage:
    """The fits with some number of sets, the best first."""

    fits: list[Fit]
    ensemble: Ensemble | None

    @property
    def shared_error(self) -> float:
        best = self.fits[0]
        return shared_error(best.data, best.noise, best.misfit)

    def gain_over(self, simpler: "_Stage") -> float:
        """In chi-squared, allowing for the scatter having been fitted too."""
        best = self.fits[0]
        spare = 1 - (len(best.point) + 2) / best.misfit.size
        return max(2 * (simpler.fits[0].cost - best.cost) * spare / self.shared_error, 0)

    def beats(self, simpler: "_Stage") -> bool:
        extra = len(self.fits[0].point) - len(simpler.fits[0].point)
        return bool(self.gain_over(simpler) > chi2.isf(CHANCE, max(extra, 1)))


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

    Each row of the table gives a fast polarisation (`psi` or `fast`), a ray (`ray_azimuth` and
    `ray_inclination`, or `back_azimuth` and `incidence`), and `anisotropy` in percent (or `delay`
    with `travel_time` or `distance`). The background is a medium, or a model and one `layer`, by
    name or number from 1. Other keywords are those of `SplittingInversionSettings`.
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
        notes.append(
            f"The rock has no density, so the compliances assume {USUAL_DENSITY:g} kg/m3. "
            "Nothing else depends on it."
        )
    held = {name: value for name, value in settings.fixed.items() if name in FABRIC}
    rock = replace(rock_of(model, index), **held)
    data = Measurements.of(table, rock.vs0, settings.rows, settings.min_quality)
    _check_counts(data, rock, settings)
    if data.incomplete:
        rows = counted(data.incomplete, "row")
        notes.append(f"Left out {rows} with no fast direction, ray or anisotropy.")
    fitted = data.thinned(settings.max_rays, np.random.default_rng(settings.seed))

    stages = _stages(data.take(fitted), rock, settings, progress)
    sets = _sets_needed(stages, settings)
    if sets == 1 < settings.sets:
        notes.append("A second set is not needed, so the result is that of one.")
    progress("sampling the posterior", 0, None)
    # With no fractures, it is the models of one set that limit their density.
    sampled = stages[max(sets, 1)]
    fits = allowing_for_roughness(sampled.fits)
    best = fits[0] if sets else stages[0].fits[0]
    unknowns, values = fits[0].unknowns, _tables.best_values(best)
    points = posterior_samples(fits, sampled.shared_error, settings.seed)
    samples = _tables.samples_table(unknowns, points, _tables.best_values(fits[0]))
    parameters = _tables.parameters_table(unknowns, values, samples)

    fabric = {name: values[name] for name in (*settings.free, *held)}
    rock = replace(rock, **fabric)
    fractures = tuple(
        crack_set(rock, density, ratio, strike, equal_slip=settings.equal_slip)
        for strike, density, ratio in ([values[n + s] for n in OF_A_SET] for s in SUFFIXES[:sets])
    )
    model = with_cells(model, index, fabric | {f"{name}_bottom": None for name in fabric})
    residuals = _tables.residuals_table(data, fitted, best.moduli)
    assert sampled.ensemble is not None
    return SplittingInversion(
        parameters=parameters,
        fractures=fractures,
        rock=rock,
        model=fractured_model(model, *fractures, layer=index + 1),
        layer=index + 1,
        residuals=residuals,
        samples=samples,
        search=_tables.search_table(unknowns, sampled.ensemble),
        statistics={
            "rows": len(table),
            "rows_chosen": len(data),
            "rows_fitted": len(fitted),
            "outliers": int(residuals["outlier"].sum()),
            "median_angle_residual": residuals["angle_residual"].abs().median(),
            "median_anisotropy_residual": residuals["anisotropy_residual"].abs().median(),
            "chi_squared_gain": sampled.gain_over(stages[0]),
            "widening": sampled.shared_error**0.5,
        },
        settings=settings,
        warnings=(
            *_warnings.of_resolution(parameters, unknowns, best.data),
            *_warnings.of_fit(best, rock, sampled.shared_error),
            *notes,
        ),
    )


def _check_counts(data: Measurements, rock: Thomsen, settings: SplittingInversionSettings) -> None:
    if not Unknowns.of(rock, settings, 1).names:
        raise InputError("the first set and the fabric are wholly fixed; leave something to find")
    count = len(Unknowns.of(rock, settings, settings.sets).names)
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
        unknowns = Unknowns.of(rock, settings, sets)
        if not unknowns.names:
            stages.append(_Stage([Fit.at(data, unknowns, np.empty(0))], None))
            continue
        guesses = []
        if stages:
            last, names = stages[-1].fits[0].values, [n + SUFFIXES[sets - 1] for n in OF_A_SET]
            strikes = last.get("strike", 0) + np.array([45, 90, 135])
            guesses = [last | dict(zip(names, (each, 0.01, 0.8), strict=True)) for each in strikes]
        models = sets * settings.models or settings.models // 4
        ensemble = search(data, unknowns, models, settings.seed)
        stages.append(_Stage(hollows(data, unknowns, ensemble, guesses), ensemble))
    return stages


def _sets_needed(stages: list[_Stage], settings: SplittingInversionSettings) -> int:
    """A set whose density the settings keep above 0 is taken as given."""
    needed = 0
    for sets in range(1, len(stages)):
        name = "crack_density" + SUFFIXES[sets - 1]
        least = settings.bounds.get(name, [settings.fixed.get(name, 0)])[0]
        if least > 0 or stages[sets].beats(stages[needed]):
            needed = sets
    return needed
