"""`pyanray image`: from waveform files to an image and its ridges."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pyanray import io
from pyanray._jobs import discard_checkpoint
from pyanray.cli._cluster import executor_at
from pyanray.cli._pictures import picture
from pyanray.cli._progress import progress_bar, warn
from pyanray.errors import counted
from pyanray.io import IMAGE_FILES, check_destination
from pyanray.plot import fracture_image, section_figure
from pyanray.survey import check_positive
from pyanray.waveforms import Records
from pyanray.waveforms.imaging import FractureImage, ImagingSettings, image_fractures

_LISTED = 8


def image(
    files: list[Path],
    trace_order: str | None,
    stations: list[str] | None,
    model: Path,
    receivers: Path,
    source_per: str,
    picks: Path | None,
    orientations: Path | None,
    threshold: float | None,
    show: str,
    scheduler: str | None,
    threads: int | None,
    output: Path,
    quiet: bool,
    **options: Any,
) -> None:
    settings = ImagingSettings(**options)
    if threshold is not None:
        check_positive("threshold", threshold)
    medium, array = io.read_model(model), io.read_receivers(receivers)
    onsets = io.read_picks(picks) if picks else None
    turns = io.read_orientations(orientations) if orientations else None
    archive = io.WaveformFiles(files, trace_order, stations)
    inputs = [*archive.inputs, model, receivers, *filter(None, (picks, orientations))]
    if not (output / "image.png").exists():  # the summary of a simulation, and not of an image
        inputs += [folder / "summary.json" for folder in files]
    check_destination(output, [*IMAGE_FILES, "image.png"], inputs)
    by_source = archive.by_source(source_per)
    is_continuous = onsets is not None and not onsets["source"].isin(list(by_source)).any()
    records: Records = archive if is_continuous else by_source

    checkpoint = output / "checkpoint"
    if checkpoint.is_dir() and not quiet:
        print(f"Resuming from {checkpoint}, where nothing has changed", flush=True)
    with executor_at(scheduler) as executor, progress_bar(quiet) as progress:
        result = image_fractures(
            records,
            medium,
            array,
            settings,
            picks=onsets,
            orientations=turns,
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
    result = replace(result, warnings=(*archive.unreadable, *result.warnings))
    figure = section_figure(result.section)
    fracture_image(result, figure.subplots(), threshold, signed := show == "signed")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    extras = {"image.png": picture(figure)}
    io.write_image(result, output, threshold, signed, extras=extras, inputs=inputs)
    discard_checkpoint(checkpoint)
    if not quiet:
        _describe(result, threshold or result.threshold, signed, output)
    for warning in result.warnings:
        warn(warning)


def _describe(result: FractureImage, threshold: float, signed: bool, output: Path) -> None:
    summary, settings, ridges = result.summary, result.settings, result.ridges(threshold, signed)
    print(
        f"Imaged {summary['sources_imaged']:,} of {counted(summary['sources'], 'source')} at "
        f"{settings.frequency:g} Hz, on a grid of {settings.spacing:g} m, in {output}\n"
        f"The peak is {summary['peak']:.2g}, with {counted(len(ridges), 'ridge')} "
        f"over {threshold:.2g}"
    )
    if len(ridges):
        shown = ridges[["ridge", "strength", "x", "z", "length", "dip"]].head(_LISTED)
        print(shown.round(1).assign(strength=shown["strength"].round(2)).to_string(index=False))
