"""`pyanray appraise`."""

from pathlib import Path

from pyanray.cli.options._commands import Commands


def add_commands(commands: Commands) -> None:
    purpose = "map how well a survey locates, before or after a job"
    command = commands.add("appraise", purpose, "_appraise:appraise")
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
