"""`pyanray orient`: how each geophone lies."""

from pathlib import Path
from typing import Any

from pyanray import io
from pyanray.cli._progress import progress_bar, warn
from pyanray.io import TILTS, check_paths, read_geometry, record_beside, table_text, write_paths
from pyanray.waveforms import arrivals


def orient(
    files: list[Path],
    trace_order: str | None,
    stations: list[str] | None,
    receivers: Path,
    sources: Path,
    picks: Path,
    model: Path | None,
    measurements: Path | None,
    output: Path,
    quiet: bool,
    **settings: Any,
) -> None:
    tables = *read_geometry(receivers, sources, TILTS), io.read_picks(picks)
    layers = io.read_model(model) if model else None
    archive = io.WaveformFiles(files, trace_order, stations)
    inputs = [*archive.inputs, *filter(None, (receivers, sources, picks, model))]
    check_paths([*filter(None, (output, measurements))], inputs)
    with progress_bar(quiet) as progress:
        result = arrivals.orient(archive, *tables, layers, progress=progress, **settings)

    contents = {output: table_text(result.orientations)}
    if measurements:
        contents[measurements] = table_text(result.measurements)
    given = {
        "files": files,
        "receivers": receivers,
        "sources": sources,
        "picks": picks,
        "model": model,
        "trace_order": trace_order,
        "stations": stations,
    }
    write_paths(contents | record_beside(output, "orient", given | settings), inputs)
    if not quiet:
        shown = result.orientations.assign(azimuth=result.orientations["azimuth"].round(1) % 360)
        print(shown.to_string(index=False, float_format="{:.1f}".format, na_rep=""))
    for warning in (*archive.unreadable, *result.warnings):
        warn(warning)
