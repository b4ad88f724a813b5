"""What all commands share, and the kinds of value that several take."""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class Commands:
    _parsers: "argparse._SubParsersAction[argparse.ArgumentParser]"

    @classmethod
    def of(cls, parser: argparse.ArgumentParser) -> Self:
        return cls(parser.add_subparsers(required=True, metavar="COMMAND"))

    def add(
        self, name: str, purpose: str, run: str, output: str | None = "DIR", threads: bool = True
    ) -> argparse.ArgumentParser:
        """`run` is `module:function` in `pyanray.cli`, which gets the options by their names."""
        command = self.bare(name, purpose)
        command.set_defaults(run=run)
        if output:
            command.add_argument("-o", "--output", type=Path, required=True, metavar=output)
        if threads:
            default = "default: OMP_NUM_THREADS, or every core"
            command.add_argument("--threads", type=int, help=default)
        command.add_argument("-q", "--quiet", action="store_true", help="print only warnings")
        return command

    def bare(self, name: str, purpose: str) -> argparse.ArgumentParser:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        command = self._parsers.add_parser(name, help=purpose, description=description)
        # Or argparse takes -100,0 and -1e-3 for options; it has no public way to say otherwise.
        command._negative_number_matcher = re.compile(r"-\.?\d")
        return command


def add_project(command: argparse.ArgumentParser) -> None:
    command.add_argument("project", type=Path, metavar="PROJECT", help="a TOML file")


def add_scheduler(command: argparse.ArgumentParser) -> None:
    where = "of a Dask cluster to work on (default: in this process)"
    command.add_argument("--scheduler", metavar="ADDRESS", help=where)


def add_waveform_files(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    formats = "miniSEED, SAC, SEG-Y or SEG-2, or folders of them"
    add("files", type=Path, nargs="+", metavar="FILE", help=formats)
    order = "of traces with no names: ZNE runs station by station, and ZZNNEE in three blocks"
    add("--trace-order", metavar="ORDER", help=order)
    names = "of traces with no names, in their order: A,B,C (default: 1,2,3...)"
    add("--stations", type=lambda text: text.split(","), metavar="NAMES", help=names)


def length(text: str) -> float:
    """In metres."""
    try:
        return float(text[:-2]) * 0.3048 if text.endswith("ft") else float(text.removesuffix("m"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no length; write 300 or 1000ft") from None
