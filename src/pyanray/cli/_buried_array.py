"""`pyanray buried-array`: Zhang's inversion, with exact rays beside it."""

from pathlib import Path

from pyanray import io, plot
from pyanray.cli._pictures import picture
from pyanray.cli._progress import progress_bar, warn
from pyanray.inversion import invert_buried_array
from pyanray.io import BURIED_ARRAY_FILES, check_destination, write_result_with


def buried_array(
    project: Path, depth_range: float, output: Path, threads: int | None, quiet: bool
) -> None:
    loaded = io.read_project(project)
    check_destination(output, BURIED_ARRAY_FILES, loaded.inputs)
    with progress_bar(quiet) as progress:
        result = invert_buried_array(
            loaded, depth_range=depth_range, threads=threads, progress=progress
        )
    methods = picture(plot.buried_array_figure(result))
    write_result_with(result, output, {"report.html": plot.report(result), "methods.png": methods})
    if not quiet:
        for method, row in result.anisotropy.iterrows():
            print(
                f"{method:10}  epsilon {row.epsilon:z.4f} +/- {row.sigma_epsilon:.4f}  "
                f"delta {row.delta:z.4f} +/- {row.sigma_delta:.4f}  RMS {1000 * row.rms:.3g} ms"
            )
        counts = result.summary["sources"].items()
        print("Sources:", ", ".join(f"{count} {status}" for status, count in counts))
        print(f"Report: {output / 'report.html'}", flush=True)
    for warning in result.warnings:
        warn(warning)
