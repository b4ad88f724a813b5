"""Writes docs/commands.md and docs/api.md from the code: ./dev run python scripts/reference.py"""

import argparse
import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path

from pyanray.cli.options import parser

DOCS = Path(__file__).parents[1] / "docs"
PACKAGES = ("elastic", "rocks", "models", "rays", "location", "inversion", "appraisal")
PACKAGES += ("waveforms", "synthetic", "io", "anray", "plot")

COMMANDS = """# Commands

The exit status is 0 on success, 2 for bad input and 1 if the computation fails. A result with
warnings is a success; they go to standard error, and to any summary and report. Output replaces an
earlier output, but never an input, and is written whole or not at all. It records the version and
the settings: in `summary.json`, or beside a lone table in `TABLE.json`. `-q` prints only warnings.
`--threads N` defaults to `OMP_NUM_THREADS` or every core, and no result depends on it.

`scripts/reference.py` makes this page from the commands' own help.
"""
API = """# API

Every public name, with the first paragraph of its docstring. `help(name)` has the rest, and
[Python](python.md) shows them in use. Names that begin with an underscore, modules included, are
not public. An argument with `=` has a default, and those after `*` are given by name.

`scripts/reference.py` makes this page from the code.
"""
CONSTANTS = {
    "THOMSEN_PARAMETERS": "Their names, in order.",
    "MINERALS": "The stiffness and density of each.",
    "PHASES": "The names that `trace` and a picks table take.",
    "Records": "The records of each source: `WaveformFiles`, or a dict of lists of `Record`.",
    "IND": "ANRAY's termination codes.",
    "WAVE_TYPES": "ANRAY's numbers for the waves.",
}


def row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def commands(command: argparse.ArgumentParser) -> Iterator[argparse.ArgumentParser]:
    groups = [each for each in command._actions if isinstance(each, argparse._SubParsersAction)]
    if not groups:
        yield command
    for group in groups:
        for child in group.choices.values():
            yield from commands(child)


def spelling(action: argparse.Action) -> str:
    name = action.metavar or ("|".join(action.choices) if action.choices else action.dest.upper())
    count = action.nargs if isinstance(action.nargs, int) else 1
    values = " ".join(name if isinstance(name, tuple) else [name] * count)
    values += "..." * (action.nargs in ("+", "*"))
    return " ".join([*action.option_strings[:1], values]).strip()


def command_lines() -> Iterator[str]:
    for command in commands(parser()):
        actions = [
            each for each in command._actions if each.dest not in ("help", "quiet", "threads")
        ]
        words = [
            spelling(each) if each.required else f"[{spelling(each)}]"
            for each in actions
            if not each.option_strings
        ]
        words += [spelling(each) for each in actions if each.option_strings and each.required]
        yield f"## {command.prog.removeprefix('pyanray ')}\n\n{command.description}\n"
        yield f"    {' '.join([command.prog, *words])}\n"
        if rows := [each for each in actions if each.help or not each.required]:
            yield "| argument | meaning |\n|---|---|"
            for each in rows:
                yield row(f"`{spelling(each)}`", (each.help or "").replace("%%", "%"))
            yield ""


def call(name: str, value: object) -> str:
    """A function with its arguments; a class alone, since most are results."""
    if not inspect.isfunction(value):
        return name
    bare = [
        each.replace(
            annotation=each.empty, default=each.empty if each.default is each.empty else ...
        )
        for each in inspect.signature(value).parameters.values()
    ]
    return name + str(inspect.Signature(bare)).replace("=Ellipsis", "=")


def api_lines() -> Iterator[str]:
    listed: set[int] = set()
    for package in ("pyanray", *(f"pyanray.{name}" for name in PACKAGES)):
        module = importlib.import_module(package)
        values = {name: getattr(module, name) for name in module.__all__}
        if new := {name: value for name, value in values.items() if id(value) not in listed}:
            yield f"## {package}\n\n| name | |\n|---|---|"
            for name, value in new.items():
                text = CONSTANTS.get(name) or inspect.getdoc(value).partition("\n\n")[0]
                yield row(f"`{call(name, value)}`", " ".join(text.split()))
            yield ""
        listed |= set(map(id, values.values()))


def pages() -> dict[Path, str]:
    return {
        DOCS / "commands.md": "\n".join([COMMANDS, *command_lines()]),
        DOCS / "api.md": "\n".join([API, *api_lines()]),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
