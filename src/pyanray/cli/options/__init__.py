"""The arguments of every command. Nothing here imports anything heavy, so help is instant."""

import argparse
from importlib import metadata

from pyanray.cli.options import (
    _anray,
    _appraise,
    _arrivals,
    _files,
    _imaging,
    _model_from_log,
    _picks,
    _splitting_invert,
    _splitting_measure,
    _synthetics,
)
from pyanray.cli.options._commands import Commands


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="pyanray",
        description="Anisotropic velocity models and locations from microseismic picks. "
        "Units are SI; x is east, y north and z depth.",
    )
    root.add_argument("--version", action="version", version=metadata.version("pyanray"))
    commands = Commands.of(root)
    for family in (_files, _picks, _appraise, _model_from_log, _arrivals):
        family.add_commands(commands)
    purpose = "measure shear-wave splitting, and invert it for fractures"
    splitting = Commands.of(commands.bare("splitting", purpose))
    for family in (_splitting_measure, _splitting_invert):
        family.add_commands(splitting)
    for family in (_synthetics, _imaging, _anray):
        family.add_commands(commands)
    return root
