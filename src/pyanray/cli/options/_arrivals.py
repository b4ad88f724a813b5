"""The commands that find arrivals in waveforms, and orient geophones."""

from pyanray.cli.options._commands import Commands


def add_commands(commands: Commands) -> None:
    pass
