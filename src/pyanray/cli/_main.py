"""Runs a command, and gives its exit status. Nothing heavy is imported until a command runs."""

import importlib
import sys
from collections.abc import Sequence

from pyanray.cli.options import parser
from pyanray.errors import ComputationError, InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 2 for bad input and 1 if the computation fails."""
    options = vars(parser().parse_args(arguments))
    module, function = options.pop("run").split(":")
    try:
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


def _fail(cause: object, status: int) -> int:
    print(f"pyanray: error: {cause}", file=sys.stderr)
    return status
