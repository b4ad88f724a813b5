"""`pyanray splitting invert`."""

from pathlib import Path
from typing import Any

from pyanray.cli._pictures import picture
from pyanray.cli._progress import progress_bar, warn
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.errors import InputError
from pyanray.inversion.splitting import SplittingInversion, invert_splitting
from pyanray.io import (
    SPLITTING_INVERSION_FILES,
    check_destination,
    read_model,
    read_splitting,
    write_splitting_inversion_with,
)
from pyanray.models import LayeredModel
from pyanray.plot import confidence_figure, hemispheres_figure


def invert(
    table: Path,
    model: Path | None,
    fix: list[tuple[str, float]] | None,
    bounds: list[tuple[str, list[float]]] | None,
    output: Path,
    quiet: bool,
    **options: Any,
) -> None:
    given = {key: value for key, value in options.items() if value is not None}
    numbers = {key: given.pop(key) for key in (*THOMSEN_PARAMETERS, "density") if key in given}
    background = _background(model, numbers)
    inputs = [table, model] if model else [table]
    check_destination(output, SPLITTING_INVERSION_FILES, inputs)
    given |= {"fixed": dict(fix or ()), "bounds": dict(bounds or ())}
    with progress_bar(quiet) as progress:
        result = invert_splitting(read_splitting(table), background, progress=progress, **given)
    figures = {
        "hemispheres.png": picture(hemispheres_figure(result)),
        "confidence.png": picture(confidence_figure(result)),
    }
    write_splitting_inversion_with(result, output, figures, inputs)
    if not quiet:
        _describe(result)
        print(f"Wrote {output}", flush=True)
    for warning in result.warnings:
        warn(warning)


def _background(model: Path | None, numbers: dict[str, Any]) -> LayeredModel:
    if model:
        for key in numbers:
            hint = f"; --fix {key}=VALUE overrides it" if key in THOMSEN_PARAMETERS[2:] else ""
            raise InputError(f"--{key} is for a background with no MODEL, which gives it{hint}")
        return read_model(model)
    if not {"vp0", "vs0"} <= set(numbers):
        raise InputError("the background is missing: give a MODEL, or --vp0 and --vs0")
    return LayeredModel([0.0], **numbers)


def _describe(result: SplittingInversion) -> None:
    print(
        "Rows: {rows:,}, of which {rows_chosen:,} chosen, {rows_fitted:,} fitted and {outliers:,} "
        "outliers\nMedian residuals: {median_angle_residual:.1f} degrees, and "
        "{median_anisotropy_residual:.2g} in percent anisotropy".format(**result.statistics)
    )
    for name, value, lower, upper, status in result.parameters.itertuples():
        form = "z.1f" if name.startswith("strike") else "z.4f"
        if status in ("resolved", "unresolved"):
            print(f"{name:15} {value:{form}}  (95%: {lower:{form}} to {upper:{form}})  {status}")
        else:
            print(f"{name:15} {f'{value:g}  ' if status == 'fixed' else ''}{status}")
