"""`pyanray check`: whether a project is valid, what it holds, and what looks wrong."""

from pathlib import Path

from pyanray import io
from pyanray.cli._pictures import check_picture_name, picture
from pyanray.cli._progress import progress_bar, warn
from pyanray.errors import counted
from pyanray.io import check_paths, write_paths
from pyanray.plot import geometry_figure


def check(project: Path, output: Path | None, threads: int | None, quiet: bool) -> None:
    output = output or project.parent / f"{project.stem}-geometry.png"
    check_picture_name(output, "picture")
    with progress_bar(quiet) as progress:
        loaded = io.read_project(project, progress=progress)
    check_paths([output], loaded.inputs)
    result = io.check_project(loaded, threads=threads)
    write_paths({output: picture(geometry_figure(loaded), output.suffix)}, loaded.inputs)
    if not quiet:
        _describe(result)
        doubts = counted(len(result.warnings), "warning")
        print(f"\n{project} is valid, with {doubts}. Geometry: {output}", flush=True)
    for warning in result.warnings:
        warn(warning)


def _describe(result: io.ProjectCheck) -> None:
    model, coordinates = result.project.model, result.project.coordinates
    print(
        f"Model: {counted(len(model), 'layer')}, tops {model.top[0]:g} to {model.top[-1]:g} m, "
        f"vp0 {model.vp0.min():g} to {model.vp0.max():g} m/s"
    )
    if model.dip:
        print(
            f"Beds: dip {model.dip:g} degrees toward {model.dip_azimuth:g}, with those tops at "
            f"x = {model.top_x:.10g}, y = {model.top_y:.10g}"
        )
    if coordinates and coordinates.origin:
        print("Map: x = y = 0 at latitude {}, longitude {}".format(*coordinates.origin))
    elif coordinates:
        print(f"Map: {coordinates.crs}")
    print("\nExtents, in metres:")
    print(result.extents.to_string(float_format="{:z.1f}".format, na_rep="-"))
    print(f"\nPicks, and the starting model's fit to {counted(result.sampled, 'source')}:")
    picks = result.picks.assign(rms=1e3 * result.picks["rms"]).rename(columns={"rms": "rms (ms)"})
    print(picks.reset_index().to_string(index=False, float_format="{:.2f}".format, na_rep="-"))
