"""What each command does. Each is a few calls of the public interface, and then printing."""

import hashlib
import textwrap
from pathlib import Path

import pyanray as pa
from pyanray import io
from pyanray._jobs import discard_checkpoint
from pyanray.cli._cluster import executor_at
from pyanray.cli._progress import progress_bar, warn
from pyanray.errors import InputError, counted
from pyanray.io import (
    FRACTURE_FILES,
    INVERSION_FILES,
    LOCATION_FILES,
    as_bytes,
    check_destination,
    project_files,
    table_text,
    write_files,
)
from pyanray.synthetic import SyntheticSurvey, horn_river


def invert(
    project: Path, output: Path, threads: int | None, quiet: bool, scheduler: str | None
) -> None:
    loaded = _read(project, quiet)
    check_destination(output, INVERSION_FILES, loaded.inputs)
    with executor_at(scheduler) as executor, progress_bar(quiet) as progress:
        result = pa.invert(loaded, threads=threads, progress=progress, executor=executor)
    _finish(result, output, quiet)


def locate(
    project: Path, output: Path, threads: int | None, quiet: bool, scheduler: str | None
) -> None:
    loaded = _read(project, quiet)
    check_destination(output, LOCATION_FILES, loaded.inputs)
    checkpoint = output / "checkpoint"
    if checkpoint.is_dir() and not quiet:
        print(f"Resuming from {checkpoint}, where the project has not changed", flush=True)
    with executor_at(scheduler) as executor, progress_bar(quiet) as progress:
        result = pa.locate(
            loaded, checkpoint=checkpoint, threads=threads, progress=progress, executor=executor
        )
    _finish(result, output, quiet)
    discard_checkpoint(checkpoint)


def fractures(project: Path, output: Path, threads: int | None, quiet: bool) -> None:
    loaded = _read(project, quiet)
    check_destination(output, FRACTURE_FILES, loaded.inputs)
    with progress_bar(quiet) as progress:
        result = pa.search_fractures(loaded, threads=threads, progress=progress)
    _finish(result, output, quiet)


def demo(output: Path, seed: int, noise: float, threads: int | None, quiet: bool) -> None:
    if seed < 0 or not 0 <= noise <= 0.1:
        raise InputError("--seed must not be negative, and --noise must be from 0 to 0.1 seconds")
    survey = horn_river(seed, noise)
    texts = project_files(survey.project)
    texts["true-model.csv"] = table_text(survey.model.to_frame())
    texts["true-sources.csv"] = table_text(survey.sources)
    check_destination(output, texts)
    check_destination(output / "result", INVERSION_FILES)
    # Only what an earlier demo wrote, and nobody has edited, may be replaced.
    manifest = output / ".demo"
    written = manifest.read_text().split() if manifest.is_file() else []
    for path in (output / name for name in texts):
        if path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() not in written:
            raise InputError("would be overwritten by the demo; choose another folder", path)
    contents = map(as_bytes, texts.values())
    texts[manifest.name] = "\n".join(hashlib.sha256(content).hexdigest() for content in contents)

    with progress_bar(quiet) as progress:
        result = pa.invert(survey.project, threads=threads, progress=progress)
    write_files(output, texts)
    if not quiet:
        print(f"Wrote a synthetic survey, with {1000 * noise:g} ms of noise, to {output}\n")
    _finish(result, output / "result", quiet, survey)


def _read(project: Path, quiet: bool) -> pa.Project:
    with progress_bar(quiet) as progress:
        return pa.read_project(project, progress=progress)


def _finish(
    result: pa.LocationResult, output: Path, quiet: bool, truth: SyntheticSurvey | None = None
) -> None:
    io.write_result(result, output, pa.plot.report(result, truth))
    if not quiet:
        _describe(result, truth)
        print(f"Report: {output / 'report.html'}", flush=True)
    for warning in result.warnings:
        warn(warning)


def _number(value: float) -> str:
    """Compliances and stiffnesses need exponents."""
    return f"{value:.4e}" if 1e-17 < abs(value) < 1e-7 or abs(value) > 1e5 else f"{value:z.4f}"


def _describe(result: pa.LocationResult, truth: SyntheticSurvey | None) -> None:
    fit = f"RMS residual {1000 * result.rms_final:.3g} ms"
    if isinstance(result, pa.FractureResult):
        print(textwrap.fill(result.verdict, 100))
        fit += f"; {1000 * result.rms_unfractured:.3g} ms without fractures" * result.detected
    elif isinstance(result, pa.InversionResult):
        table = result.parameters if truth is None else truth.parameter_errors(result)
        if len(table):
            columns = ["layer", "parameter", "start", "value", "sigma", "truth", "status"]
            print(table.filter(columns).to_string(index=False, float_format=_number), "\n")
        ending = "converged" if result.converged else "not converged"
        fit += f", from {1000 * result.rms_initial:.3g} ms; {ending} in "
        fit += counted(result.iterations, "iteration")
    print(fit)
    counts = result.summary["sources"].items()
    print("Sources:", ", ".join(f"{count} {status}" for status, count in counts))
    if (missed := result.shots["distance"].dropna()).size:
        print(f"Shots, located as if unknown, miss by a median {missed.median():.1f} m")
    if truth is not None:
        distance = truth.location_errors(result)["distance"]
        print(
            f"Events lie a median {distance.median():.1f} m from the truth, "
            f"and at most {distance.max():.1f} m"
        )
