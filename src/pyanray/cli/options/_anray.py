"""The commands for those who come from ANRAY, or write Fortran."""

from pathlib import Path

from pyanray.cli.options._commands import Commands


def add_commands(commands: Commands) -> None:
    purpose = "run an ANRAY deck, which is in km and radians"
    anray = commands.add("anray", purpose, "_anray:anray", output=None)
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
    config = commands.bare("config", purpose)
    config.set_defaults(run="_config:config")
    config.add_argument("--fflags", action="store_true", help="to compile Fortran")
    config.add_argument("--cflags", action="store_true", help="to compile C")
    config.add_argument("--libs", action="store_true", help="to link; put them after the sources")
