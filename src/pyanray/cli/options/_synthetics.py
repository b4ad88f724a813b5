"""`pyanray synthetics`."""

from pyanray.cli.options._commands import Commands


def add_commands(commands: Commands) -> None:
    pass
