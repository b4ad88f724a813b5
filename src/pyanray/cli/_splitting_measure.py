"""`pyanray splitting measure`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

import pyanray as pa
from pyanray import io, waveforms
from pyanray._jobs import discard_checkpoint
from pyanray.cli._cluster import executor_at
from pyanray.cli._pictures import picture
from pyanray.cli._progress import progress_bar, warn
from pyanray.errors import InputError, counted, some_of
from pyanray.io import check_paths, record_beside, table_pieces, write_paths


def measure(
    files: list[Path],
    trace_order: str | None,
    stations: list[str] | None,
    output: Path,
    picks: Path | None,
    project: Path | None,
    orientations: Path | None,
    plots: Path | None,
    scheduler: str | None,
    threads: int | None,
    quiet: bool,
    **options: Any,
) -> None:
    given = {key: value for key, value in options.items() if value is not None}
    single = {key: given.pop(key) for key in ("ray", "p_window", "travel_time") if key in given}
    frame = given.pop("frame", None)
    if single and (picks or project):
        raise InputError("--ray, --p-window and --travel-time are for records without picks")
    if (frame or scheduler) and not (picks or project):
        raise InputError("--frame and --scheduler are for a catalogue; give --picks or --project")
    start, end = given["window"]
    settings = waveforms.SplittingSettings(**{"max_delay": (end - start) / 4} | given)

    loaded = pa.read_project(project) if project else None
    if loaded and stations is None:
        stations = list(loaded.survey.receiver_ids)
    archive = io.WaveformFiles(files, trace_order, stations)
    inputs = [
        *archive.inputs,
        *filter(None, (picks, orientations)),
        *(loaded.inputs if loaded else ()),
    ]
    check_paths([output, *([plots / "any.png"] if plots else [])], inputs)
    shared: dict[str, Any] = {
        "orientations": io.read_orientations(orientations) if orientations else None,
        "inspect": _Plotter(plots.absolute()) if plots else None,
    }
    checkpoint = output.with_name(f"{output.name}.checkpoint")
    if (picks or project) and checkpoint.is_dir() and not quiet:
        print(f"Resuming from {checkpoint}, where nothing has changed", flush=True)
    with executor_at(scheduler) as executor, progress_bar(quiet) as progress:
        if (catalogue := io.read_picks(picks) if picks else loaded) is None:
            table = waveforms.measure_records(
                archive.each(), settings, **single, **shared, progress=progress
            )
        else:
            shared |= {
                "frame": frame,
                "threads": threads,
                "executor": executor,
                "progress": progress,
            }
            table = waveforms.measure_catalogue(
                archive, catalogue, settings, **shared, checkpoint=checkpoint
            )
    if table.empty:
        raise InputError("holds no traces of components E, N, Z, 1 or 2", files[0])
    used = {
        "files": files,
        "picks": picks,
        "project": project,
        "orientations": orientations,
        "frame": frame,
    }
    record = record_beside(output, "splitting measure", used | single | vars(settings))
    write_paths({output: table_pieces(table), **record}, inputs)
    discard_checkpoint(checkpoint)
    _describe(table, output, quiet)
    for message in archive.unreadable:
        warn(f"Passed over {message}")


@dataclass(frozen=True)
class _Plotter:
    """It goes to the workers, which draw what they measure."""

    folder: Path

    def __call__(self, source: str, station: str, measurement: waveforms.Splitting) -> None:
        figure = pa.plot.splitting_diagnostics(measurement, f"{source}, {station}")
        name = f"{quote(source, safe=' ')}_{quote(station, safe=' ')}.png"
        write_paths({self.folder / name: picture(figure)})


def _describe(table: pd.DataFrame, output: Path, quiet: bool) -> None:
    counts = table["status"].value_counts()
    if not quiet:
        statuses = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        accepted = table["accepted"].sum()
        print(
            f"Wrote {counted(len(table), 'record')} to {output}: {statuses}; {accepted:,} accepted"
        )
    for status, rows in table[table["delay"].isna()].groupby("status"):
        stations = some_of(rows["station"].unique())
        warn(f"Nothing was measured on {counted(len(rows), 'record')} ({status}), at {stations}.")
    if (table["status"] == "no-record").all():
        warn(
            "No pick found its record. Receivers must have the stations' names (see --stations), "
            "and picks in seconds need files, or folders, that are named after their sources."
        )
    if count := (table["delay"].notna() & table["fast"].isna()).sum():
        warn(
            f"With components that are not oriented, {counted(count, 'record')} gave a delay but "
            "no fast direction; give --orientations, as `pyanray orient` writes them."
        )
