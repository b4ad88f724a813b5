"""`pyanray pick`: from waveform files to a picks table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pyanray import io
from pyanray.cli._pictures import check_picture_name, picture
from pyanray.cli._progress import progress_bar, warn
from pyanray.errors import counted
from pyanray.io import Content, check_paths, record_beside, table_pieces, write_paths
from pyanray.waveforms import Record, arrivals


def pick(
    files: list[Path],
    trace_order: str | None,
    stations: list[str] | None,
    source_per: str | None,
    orientations: Path | None,
    statuses: Path | None,
    plot: Path | None,
    output: Path,
    quiet: bool,
    **settings: Any,
) -> None:
    check_picture_name(plot, "plot")
    archive = io.WaveformFiles(files, trace_order, stations)
    inputs = [*archive.inputs, *filter(None, [orientations])]
    check_paths([*filter(None, (output, statuses, plot))], inputs)
    table = io.read_orientations(orientations) if orientations else None
    if source_per is None and not archive.is_one_timeline:
        source_per = "file"
        warn("Files repeat the same channels and times, so each is taken to hold its own source.")
    records = archive.by_source(source_per) if source_per else archive
    with progress_bar(quiet) as progress:
        result = arrivals.pick(records, orientations=table, progress=progress, **settings)

    contents: dict[Path, Content] = {output: table_pieces(result.picks)}
    if statuses:
        contents[statuses] = table_pieces(result.records)
    if plot and len(result.picks):
        contents[plot] = _section(records, result.picks, settings["band"], plot.suffix)
    given = {
        "files": files,
        "trace_order": trace_order,
        "stations": stations,
        "source_per": source_per,
        "orientations": orientations,
    }
    write_paths({**contents, **record_beside(output, "pick", given | settings)}, inputs)
    if not quiet:
        _describe(result, output)
    for warning in (*archive.unreadable, *result.warnings):
        warn(warning)
    if plot and plot not in contents:
        warn(f"There are no picks to draw in {plot}.")


def _describe(result: arrivals.PickingResult, output: Path) -> None:
    phases, azimuths = result.picks["phase"], result.picks["azimuth"].count()
    print(
        f"{counted(len(result.events), 'event')}: {(phases == 'P').sum():,} P picks, "
        f"{(phases == 'S').sum():,} S picks and {counted(azimuths, 'azimuth')}, in {output}"
    )
    if counts := result.records["status"].value_counts().to_dict():
        print("Records:", ", ".join(f"{count:,} {status}" for status, count in counts.items()))
    if azimuths:
        print("Azimuths take the waves to rise. If some may not, set side or ambiguous_azimuths.")


def _section(
    records: io.WaveformFiles | Mapping[str, list[Record]],
    picks: pd.DataFrame,
    band: tuple[float, float] | None,
    suffix: str,
) -> bytes:
    from matplotlib.figure import Figure  # slow to load, and seldom needed

    from pyanray.plot import record_section

    source = picks["source"].mode()[0]
    picks = picks[picks["source"] == source]
    if isinstance(records, Mapping):
        found = records[source]
    else:
        first, last = picks["time"].min(), picks["time"].max()
        margin = last - first + pd.Timedelta(400 * records.contents["interval"].max(), "s")
        found = records.records(source, first - margin, last + margin)
    figure = Figure((9, min(3 + 0.25 * len(found), 16)), layout="constrained")
    usable = (each for each in found if not band or band[0] < 0.5 / each.interval)
    ax = record_section([each.filtered(band, False) for each in usable], picks, figure.subplots())
    ax.set_title(source, loc="left", parse_math=False)
    return picture(figure, suffix)
