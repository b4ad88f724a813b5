"""`pyanray model-from-log`: a starting model, with the moduli and a figure if they are wanted."""

import os
import re
import sys
from pathlib import Path

from pyanray import io, models
from pyanray._vocabulary import UNITS
from pyanray.cli._pictures import check_picture_name, picture
from pyanray.cli._progress import warn
from pyanray.errors import InputError, counted
from pyanray.io import check_paths, record_beside, table_text, tops_have_a_unit, write_paths

_DEPTH = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e\d+)?)\s*(m|km|ft|)\s*", re.IGNORECASE)


def model_from_log(
    las: Path,
    tops_file: str | None,
    tops: str | None,
    output: Path,
    gradients: bool,
    depth_shift: float,
    vp_vs: float | None,
    keep_spikes: bool,
    moduli: Path | None,
    plot: Path | None,
    quiet: bool,
    **curves: str | None,
) -> None:
    given = tops or tops_file
    if not given or (tops and tops_file):
        raise InputError("give the tops once: as a table, or as depths such as --tops 300,850,1200")
    inputs = [las, Path(given)] if _is_file(given) else [las]
    check_paths(list(filter(None, [output, moduli, plot])), inputs)
    if output.suffix.lower() == ".npz":
        raise InputError("is the wrong name for this model; end it in .csv", output)
    check_picture_name(plot, "figure")

    log = io.read_log(las, despike=not keep_spikes, **curves)
    layers = io.read_tops(given) if _is_file(given) else _depths(given)
    result = models.model_from_log(
        log, layers, gradients=gradients, depth_shift=depth_shift, vp_vs=vp_vs
    )

    contents: dict[Path, str | bytes] = {output: table_text(result.model.to_frame())}
    if moduli:
        contents[moduli] = table_text(result.log.moduli())
    if plot:
        from pyanray.plot import log_figure  # matplotlib is slow to import

        contents[plot] = picture(log_figure(result.log, result.model), plot.suffix)
    settings = {
        "las": las,
        "tops": given,
        "gradients": gradients,
        "depth_shift": depth_shift,
        "vp_vs": vp_vs,
        "keep_spikes": keep_spikes,
    }
    contents |= record_beside(output, "model-from-log", settings | curves)
    write_paths(contents, inputs)
    if not quiet:
        _describe(result)
        print(f"Wrote {counted(len(result.model), 'layer')} to {output}", flush=True)
    for warning in result.warnings:
        warn(warning)
    if (unit := log.curves["depth"][1]) != "m" and not _states_unit(given):
        remedy = f'head the column "top ({unit})"' if _is_file(given) else f"end the list in {unit}"
        warn(
            f"The log's depths are in {unit}, but the tops have no unit and were taken as metres. "
            f"If they are in {unit}, {remedy}."
        )


def _is_file(tops: str) -> bool:
    exists = os.path.isfile(tops)  # noqa: PTH113 (Path raises on a list too long for a name)
    return exists or not _DEPTH.fullmatch(re.split(r"[,;\s]", tops.strip())[0])


def _states_unit(tops: str) -> bool:
    return tops_have_a_unit(tops) if _is_file(tops) else bool(_items(tops)[-1][1])


def _depths(text: str) -> list[float]:
    """In metres. A unit after the last depth is that of all which have none."""
    items = _items(text)
    return [depth * UNITS["length"][unit or items[-1][1] or "m"] for depth, unit in items]


def _items(text: str) -> list[tuple[float, str]]:
    # One kind of separator only, as a second could be a decimal comma or a thousands' space.
    separator = next((mark for mark in ";," if mark in text), r"\s+(?=[-+.\d])")
    items = []
    for item in re.split(separator, text.strip().rstrip(",; ")):
        if not (match := _DEPTH.fullmatch(item)):
            raise InputError(f"--tops: {item!r} is not a depth; write 300,850 or 900,2500ft")
        items.append((float(match[1]), match[2].lower()))
    return items


def _describe(result: models.LogModel) -> None:
    sources = (f"{what} from {name} ({unit})" for what, (name, unit) in result.log.curves.items())
    print(f"Read {', '.join(sources)}\n")
    table = result.model.to_frame().assign(samples=result.samples, coverage=result.coverage)
    formats = dict.fromkeys(table.select_dtypes(float), "{:.0f}".format)
    formats |= dict.fromkeys(("epsilon", "delta", "gamma"), "{:z.3f}".format)
    formats |= {"top": "{:.1f}".format, "coverage": "{:.0%}".format}
    encoding = sys.stdout.encoding or "utf-8"  # which may lack the letters of a name
    text = table.to_string(index=False, formatters=formats, na_rep="")
    print(text.encode(encoding, "replace").decode(encoding), end="\n\n")
    if result.priors:
        print("# From clay plus kerogen, for the project file\n[inversion]")
        for name, prior in result.priors.items():
            mean = [round(value, 3) for value in prior["mean"]]
            print(f"priors.{name} = {{ mean = {mean}, sigma = {prior['sigma']} }}")
        print()
