"""`pyanray splitting invert`."""

import argparse
from pathlib import Path

from pyanray.cli.options._commands import Commands


def add_commands(commands: Commands) -> None:
    purpose = "find fractures from a table of splitting measurements"
    command = commands.add("invert", purpose, "_splitting_invert:invert", threads=False)
    command.add_argument("table", type=Path, metavar="TABLE", help="as `splitting measure` writes")

    add = command.add_argument_group("the background: a model's layer, or numbers").add_argument
    add("model", type=Path, nargs="?", metavar="MODEL", help="a model file")
    add("--layer", help="the one that the rays cross: its name, or its number from 1")
    for name in ("vp0", "vs0"):
        add(f"--{name}", type=float, metavar="M/S", help="along the vertical")
    for name in ("epsilon", "delta", "gamma"):
        add(f"--{name}", type=float, metavar="VALUE", help="default: 0")
    add("--density", type=float, metavar="KG/M3", help="of the rock (default: 2500)")

    names = "strike, crack_density and zn_zt (strike2, ... of a second set); gamma, delta, epsilon"
    add = command.add_argument_group("the parameters", names).add_argument
    add("--sets", type=int, help="of vertical fractures: 1 (the default) or 2")
    add("--free", type=_names, action="extend", metavar="NAMES", help="of gamma,delta,epsilon")
    add("--fix", type=_value, action="append", metavar="NAME=VALUE", help="may be repeated")
    add("--bounds", type=_range, action="append", metavar="NAME=LOW,HIGH", help="likewise")
    add("--equal-slip", action="store_true", help="one ZT, down the dip and along the strike")

    add = command.add_argument_group("the rows and the search").add_argument
    add("--rows", help="accepted (the default), or usable: all with the status ok")
    add("--min-quality", type=float, metavar="Q", help="of those, only the ones this good")
    add("--max-rays", type=int, metavar="N", help="thin a larger table to this (default: 3000)")
    add("--models", type=int, metavar="N", help="to search, for each set (default: 4000)")
    add("--seed", type=int, help="default: 0")


def _names(text: str) -> list[str]:
    return text.lower().replace(",", " ").split()


def _value(text: str) -> tuple[str, float]:
    name, (value,) = _assignment(text, 1, "zn_zt=0.9")
    return name, value


def _range(text: str) -> tuple[str, list[float]]:
    return _assignment(text, 2, "strike=30,90")


def _assignment(text: str, count: int, example: str) -> tuple[str, list[float]]:
    name, _, numbers = text.partition("=")
    try:
        values = [float(number) for number in numbers.split(",")]
    except ValueError:
        values = []
    if len(values) != count:
        raise argparse.ArgumentTypeError(f"{text!r} is not like {example}")
    return name.strip().lower().replace("-", "_"), values
