"""The commands that start a project, check one, and write other programs' files."""

from pathlib import Path

from pyanray.cli.options._commands import Commands, add_project


def add_commands(commands: Commands) -> None:
    purpose = "write a commented project for your files"
    add = commands.add("init", purpose, "_init:init", output=None, threads=False).add_argument
    where = "in which to look for the tables that are not named (default: this one)"
    add("folder", type=Path, nargs="?", default=Path(), metavar="FOLDER", help=where)
    add("-o", "--output", type=Path, metavar="FILE", help="default: FOLDER/project.toml")
    for table in ("model", "receivers", "picks", "sources"):
        add(f"--{table}", type=Path, metavar="FILE")
    add("--origin", type=float, nargs=2, metavar=("LAT", "LON"), help="of x = y = 0")
    add("--crs", help="of x and y, such as EPSG:32611")
    names, meaning = ("NAME", "SURVEY", "X", "Y", "Z"), "a deviation survey and its wellhead"
    add("--well", nargs=5, action="append", metavar=names, help=f"{meaning}; may be repeated")

    purpose = "validate a project, look for blunders and draw its geometry"
    command = commands.add("check", purpose, "_check:check", output=None)
    add_project(command)
    picture = "the picture (default: PROJECT-geometry.png)"
    command.add_argument("-o", "--output", type=Path, metavar="FILE", help=picture)

    _add_exports(Commands.of(commands.bare("export", "write QuakeML, NonLinLoc grids or VTK")))


def _add_exports(commands: Commands) -> None:
    folder = "the folder that locate, invert or fractures wrote"
    purpose = "write a result's origins, picks and arrivals as QuakeML"
    command = commands.add("quakeml", purpose, "_export:quakeml", "FILE", threads=False)
    add_project(command)
    command.add_argument("result", type=Path, metavar="RESULT", help=folder)
    zero = "at which the picks' clock reads 0, if they are in seconds"
    command.add_argument("--epoch", metavar="DATE", help=zero)

    purpose = "write a NonLinLoc travel-time grid for each receiver and phase"
    command = commands.add("nonlinloc", purpose, "_export:nonlinloc")
    add_project(command)
    add = command.add_argument
    for axis in "xyz":
        meaning = "where events are sought, in metres (default: the project's [location])"
        add(f"--{axis}", type=float, nargs=2, metavar=("LEAST", "GREATEST"), help=meaning)
    add("--step", type=float, required=True, metavar="M", help="between nodes")
    add(
        "--model", type=Path, metavar="FILE", help="such as an inversion's (default: the project's)"
    )
    add("--phases", help="of P, SV, SH, S, S1, S2 (default: those that are picked)")

    purpose = "write receivers, sources, rays and the model for ParaView, with z up"
    command = commands.add("vtk", purpose, "_export:vtk")
    add_project(command)
    command.add_argument("result", type=Path, nargs="?", metavar="RESULT", help=folder)
    command.add_argument("--max-rays", type=int, default=5000, metavar="N", help="default: 5000")
