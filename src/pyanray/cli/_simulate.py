"""`pyanray simulate`: a miniSEED file for each source, and pictures of its waves."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pyanray import io
from pyanray._extras import optional
from pyanray.cli._pictures import picture
from pyanray.cli._progress import progress_bar, warn
from pyanray.cli._synthetics import _file_names
from pyanray.errors import InputError, counted, warnings_and_findings
from pyanray.io import (
    Bundle,
    check_destination,
    check_station_names,
    miniseed,
    npz,
    read_line_sources,
    write_bundle,
    written_before,
)
from pyanray.survey import Table
from pyanray.waveforms import PLANE_WAVE, PlaneWave, Simulation, simulate_survey

_FRAMES = 48


def simulate(
    model: Path,
    receivers: Path,
    fractures: Path | None,
    sources: Path | None,
    plane_wave: float | None,
    angle: float | None,
    wave: str | None,
    snapshots: list[float],
    animation: bool,
    component: str,
    output: Path,
    quiet: bool,
    **options: Any,
) -> None:
    optional("obspy", "writing waveforms")
    inputs = [model, receivers, *filter(None, (fractures, sources))]
    medium, stations = io.read_model(model), io.read_receivers(receivers)
    cracks = io.read_fractures(fractures) if fractures else []
    check_station_names(names := list(Table(stations, "receivers", ()).ids("receiver")))
    if plane_wave is not None:
        emitters: PlaneWave | pd.DataFrame = PlaneWave(plane_wave, angle or 0.0, wave or "P")
        files = {PLANE_WAVE: f"{PLANE_WAVE}.mseed"}
    elif angle is not None or wave:
        raise InputError("--angle and --wave are for --plane-wave")
    else:
        assert sources is not None
        emitters = read_line_sources(sources)
        files = _file_names(emitters, output)
    check_destination(output, [*files.values(), "summary.json"], inputs)

    options |= {"snapshots": snapshots, "frames": _FRAMES * animation}
    contents: dict[str, bytes] = {}
    with progress_bar(quiet) as progress:
        runs = simulate_survey(medium, emitters, stations, cracks, **options, progress=progress)
        for done, (source, run) in enumerate(runs.items()):
            progress("writing sources", done, len(runs))
            contents[files[source]] = miniseed(run.records(names))
            if len(run.snapshots):
                contents.update(_pictures(source, run, len(snapshots), component))

    settings = _settings(run, options["frequency"]) | {"snapshots": snapshots}
    settings["plane_wave"] = asdict(emitters) if isinstance(emitters, PlaneWave) else None
    summary = {"sources": list(runs), "fractures": len(cracks), "through": run.section.through}
    summary |= {
        "time_step": run.time_step,
        "settings": settings,
        **warnings_and_findings(run.warnings),
    }
    # An earlier run's records would be stacked with this one's.
    stale = [x for x in written_before(output) if re.fullmatch(r"[^/\\]+\.(mseed|npz|png|gif)", x)]
    write_bundle(Bundle({}, summary), output, contents, inputs, stale)
    if not quiet:
        grid = "{1:,} by {0:,} nodes".format(*run.section.shape)
        print(
            f"Wrote the synthetic records of {counted(len(runs), 'source')} to {output}: "
            f"{run.times[-1]:.3g} s, on {grid} {run.section.spacing:g} m apart"
        )
    for warning in run.warnings:
        warn(warning)


def _settings(run: Simulation, frequency: float) -> dict[str, Any]:
    section = run.section
    return {
        "azimuth": section.azimuth,
        "x": section.extent[:2],
        "z": section.extent[2:],
        "spacing": section.spacing,
        "free_surface": section.free_surface,
        "frequency": frequency,
        "duration": run.times[-1],
        "interval": run.interval,
    }


def _pictures(
    source: str, run: Simulation, n_stills: int, component: str
) -> Iterator[tuple[str, bytes]]:
    from pyanray.plot import (
        section_figure,  # slow to load, and seldom needed
        wavefield,
        wavefield_animation,
    )

    stills, frames = (
        replace(run, snapshot_times=run.snapshot_times[part], snapshots=run.snapshots[part])
        for part in (slice(n_stills), slice(n_stills, None))
    )
    if n_stills:
        nodes = {"x": run.section.x, "z": run.section.z}
        yield f"{source}.npz", npz(**nodes, times=stills.snapshot_times, velocity=stills.snapshots)
    for index in range(n_stills):
        wavefield(stills, index, component, (figure := section_figure(run.section)).subplots())
        yield f"{source}-{index + 1}.png", picture(figure)
    if len(frames.snapshots):
        figure = section_figure(run.section)
        movie = wavefield_animation(frames, component, figure.subplots())
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # or every frame would be laid out anew
        with tempfile.TemporaryDirectory() as folder:
            movie.save(file := Path(folder, "waves.gif"), writer="pillow", dpi=80)
            yield f"{source}.gif", file.read_bytes()
