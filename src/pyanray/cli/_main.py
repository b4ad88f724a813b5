"""Runs a command, and gives its exit status. Nothing heavy is imported until a command runs."""

import importlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pyanray.cli.options import parser
from pyanray.errors import ComputationError, HeadWaveWarning, InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 2 for bad input and 1 if the computation fails."""
    options = vars(parser().parse_args(arguments))
    module, function = options.pop("run").split(":")
    try:
        with _plain_warnings():
            getattr(importlib.import_module(f"pyanray.cli.{module}"), function)(**options)
    except InputError as error:
        return _fail(error, 2)
    except ComputationError as error:
        return _fail(error, 1)
    except MemoryError:
        return _fail("there is not enough memory; try fewer sources at a time", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    return 0


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Shows our own warnings as the commands show findings, without a line of Python."""
    show_other = warnings.showwarning

    def show(message: Warning | str, *details: Any, **named: Any) -> None:
        if isinstance(message, HeadWaveWarning):
            importlib.import_module("pyanray.cli._progress").warn(str(message))
        else:
            show_other(message, *details, **named)

    with warnings.catch_warnings():
        warnings.simplefilter("default", HeadWaveWarning)
        warnings.showwarning = show
        yield


def _fail(cause: object, status: int) -> int:
    print(f"pyanray: error: {cause}", file=sys.stderr)
    return status
