"""Arguments and exit statuses. Nothing heavy is imported until a command runs."""

import argparse
import importlib
import re
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from pyanray.errors import ComputationError, InputError

# Each of the others has a module of its own.
_IN_COMMANDS = ("demo", "invert", "locate", "fractures")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 2 for bad input and 1 if the computation fails."""
    options = vars(_parser().parse_args(arguments))
    command = options.pop("command")
    function = command.replace("-", "_")
    module = "_commands" if command in _IN_COMMANDS else f"_{function}"
    try:
        getattr(importlib.import_module(f"pyanray.cli.{module}"), function)(**options)
    except InputError as error:
        return _fail(error, 2)
    except ComputationError as error:
        return _fail(error, 1)
    except MemoryError:
        return _fail("there is not enough memory; try fewer sources at a time", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    return 0


def _fail(cause: object, status: int) -> int:
    print(f"pyanray: error: {cause}", file=sys.stderr)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyanray",
        description="Anisotropic velocity models and locations from microseismic picks. "
        "Units are SI; x is east, y north and z depth.",
    )
    parser.add_argument("--version", action="version", version=metadata.version("pyanray"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(
        name: str, purpose: str, output: str | None = "DIR", threads: bool = True
    ) -> argparse.ArgumentParser:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(name, help=purpose, description=description)
        if output:
            command.add_argument("-o", "--output", type=Path, required=True, metavar=output)
        if threads:
            default = "default: OMP_NUM_THREADS, or every core"
            command.add_argument("--threads", type=int, help=default)
        command.add_argument("-q", "--quiet", action="store_true", help="print only warnings")
        return command

    demo = add("demo", "write a synthetic project, invert it, and compare with the truth")
    demo.add_argument("--seed", type=int, default=0, help="of the noise (default: 0)")
    demo.add_argument("--noise", type=float, default=0.0005, help="in seconds (default: 0.0005)")

    times = add("times", "compute travel times from each source to each receiver", "FILE")
    for table in ("model", "sources", "receivers"):
        times.add_argument(table, type=Path, metavar=table.upper(), help="a CSV file")
    times.add_argument(
        "--phases", default="P,SV,SH", help="of P, SV, SH, S, S1, S2 (default: P,SV,SH)"
    )
    times.add_argument("--arrivals", choices=("first", "direct", "all"), default="first")
    times.add_argument("--engine", choices=("auto", "layered", "shooting"), default="auto")

    for name, purpose in (
        ("invert", "fit the model and the events to the picks"),
        ("locate", "locate the events in the model as it is"),
        ("fractures", "search for the compliances and strike of vertical fractures"),
    ):
        command = add(name, purpose)
        command.add_argument("project", type=Path, metavar="PROJECT", help="a TOML file")
        if name != "fractures":
            where = "of a Dask cluster to work on (default: in this process)"
            command.add_argument("--scheduler", metavar="ADDRESS", help=where)

    buried = add("buried-array", "fit one epsilon and delta to P picks, linearised and exactly")
    buried.add_argument("project", type=Path, metavar="PROJECT", help="a TOML file")
    buried.add_argument(
        "--depth-range",
        type=_length,
        default="1000ft",
        metavar="M",
        help="how far an event may move up or down: metres, or such as 1000ft (the default)",
    )

    _add_appraisal_options(add("appraise", "map how well a survey locates, before or after a job"))

    purpose = "make a starting model from a well log, by Backus averaging"
    _add_log_options(add("model-from-log", purpose, "FILE", threads=False))

    anray = add("anray", "run an ANRAY deck, which is in km and radians", output=None)
    anray.add_argument("deck", type=Path, metavar="DECK")
    for flag, meaning in (
        ("--lu1", "write the ray paths, in ANRAY's columns"),
        ("--lu2", "write the arrivals, in ANRAY's columns"),
        ("--log", "write the log here, and not to standard output"),
        ("--csv", "write a table of the arrivals, fans and missed receivers"),
        ("--plot", "draw the rays, as .png, .pdf or .svg"),
        ("--model", "take the model from this pyanray file, and only the run blocks from the deck"),
    ):
        anray.add_argument(flag, type=Path, metavar="FILE", help=meaning)

    purpose = "print the flags that compile and link a program with libpyanray"
    config = commands.add_parser("config", help=purpose, description=purpose.capitalize() + ".")
    config.add_argument("--fflags", action="store_true", help="to compile Fortran")
    config.add_argument("--cflags", action="store_true", help="to compile C")
    config.add_argument("--libs", action="store_true", help="to link; put them after the sources")
    return parser


def _length(text: str) -> float:
    """In metres."""
    try:
        return float(text[:-2]) * 0.3048 if text.endswith("ft") else float(text.removesuffix("m"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no length; write 300 or 1000ft") from None


def _add_appraisal_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("survey", type=Path, metavar="MODEL|PROJECT", help="a model and receivers, or a TOML file")
    add("receivers", type=Path, nargs="?", metavar="RECEIVERS", help="a CSV file")
    for axis in "xyz":
        meaning = "of the grid: one value, or the least and the greatest"
        add(f"--{axis}", type=float, nargs="+", required=True, metavar="M", help=meaning)
    add("--step", type=float, metavar="M", help="default: a twentieth of the longest side")
    add("--assumed", type=Path, metavar="MODEL", help="a wrong model, in which to locate")
    add("--cell", type=float, default=5.0, metavar="M", help="of CF0 and CF1 (default: 5)")
    add = command.add_argument_group("the picks, where there is no project").add_argument
    add("--phases", help="of P, SV, SH, S, S1, S2 (default: P,SV,SH)")
    add("--sigma", type=float, metavar="S", help="of a pick, in seconds (default: 0.001)")
    add("--azimuth-sigma", type=float, metavar="DEG", help="default: there are no azimuths")
    add("--t0", help="mean (the default), p-only, per-phase, first-pick or known")
    add("--arrivals", help="first (the default) or direct")


def _add_log_options(command: argparse.ArgumentParser) -> None:
    # Or argparse takes the tops -100,0 for an option; it has no public way to say otherwise.
    command._negative_number_matcher = re.compile(r"-\.?\d")
    add = command.add_argument
    add("las", type=Path, metavar="LAS", help="sonic and density logs of a vertical well")
    add("tops_file", nargs="?", metavar="TOPS", help="the same as --tops")
    add("--tops", help="a table top,[name,clay_kerogen]; or log depths: 300,850 (m) or 900,2500ft")
    add(
        "--gradients",
        action="store_true",
        help="of velocity and density, in all but the last layer",
    )
    add("--depth-shift", type=float, default=0.0, metavar="M", help="added to the log and the tops")
    for curve in ("depth", "vp", "vs", "density"):
        add(f"--{curve}", metavar="CURVE", help='a mnemonic, or one with its unit: "NAME (unit)"')
    add("--vp-vs", type=float, metavar="RATIO", help="to assume where there is no shear log")
    add("--keep-spikes", action="store_true", help="for a blocked or coarse log")
    add("--moduli", type=Path, metavar="FILE", help="write the moduli and brittleness, as CSV")
    add("--plot", type=Path, metavar="FILE", help="draw the log and the model")
