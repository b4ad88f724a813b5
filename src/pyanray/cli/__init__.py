"""The command line."""

from pyanray.cli._main import main

__all__ = ["main"]
