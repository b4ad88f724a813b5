"""The commands that find arrivals in waveforms, and orient geophones."""

import argparse
from pathlib import Path

from pyanray.cli.options._commands import Commands, add_waveform_files


def add_commands(commands: Commands) -> None:
    purpose = "detect events in waveforms, and pick their onsets and azimuths"
    command = commands.add("pick", purpose, "_pick:pick", "FILE", threads=False)
    _add_records(command)
    add = command.add_argument
    each = "each file, or each folder, holds one source and names it (default: continuous records)"
    add("--source-per", choices=("file", "folder"), help=each)
    add("--orientations", type=Path, metavar="FILE", help="as from pyanray orient")
    add("--statuses", type=Path, metavar="FILE", help="write each record's status, as CSV")
    add("--plot", type=Path, metavar="FILE", help="draw the event that has most picks")
    add = command.add_argument_group("detection").add_argument
    add("--sta", type=float, metavar="S", help="default: 1.5 periods in the middle of the band")
    add("--lta", type=float, metavar="S", help="default: 15 times the STA")
    add("--threshold", type=float, default=3.5, metavar="RATIO", help="default: 3.5")
    add("--min-stations", type=int, metavar="N", help="default: a quarter, and at least 3")
    longest = "from an event's first P to its last S, with a margin (default: 64 times the STA)"
    add("--duration", type=float, metavar="S", help=longest)

    purpose = "find how each geophone lies, from the P waves of shots"
    command = commands.add("orient", purpose, "_orient:orient", "FILE", threads=False)
    _add_records(command)
    add = command.add_argument
    for table, meaning in (
        ("receivers", "with tilt and tilt_azimuth for tools in a deviated well"),
        ("sources", "shots, or else located events"),
        ("picks", "their P picks, as from pyanray pick"),
    ):
        add(f"--{table}", type=Path, required=True, metavar="FILE", help=meaning)
    add("--model", type=Path, metavar="FILE", help="default: straight rays")
    add("--window", type=float, metavar="S", help="after each P pick (default: 1.5 periods)")
    turned = "by which the ground may turn a P wave from its predicted direction (default: 2)"
    add("--direction-sigma", type=float, default=2.0, metavar="DEG", help=turned)
    add("--measurements", type=Path, metavar="FILE", help="write each P wave's angles, as CSV")


def _add_records(command: argparse.ArgumentParser) -> None:
    add_waveform_files(command)
    add = command.add_argument
    default = "in Hz (default: a hundredth to a quarter of the sampling rate)"
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help=default)
