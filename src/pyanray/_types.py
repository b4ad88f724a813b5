"""Type aliases shared by every layer of the package."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

Progress: TypeAlias = Callable[[str, int, int | None], None]
"""Called with the name of a task, the steps done, and the steps in all if that is known."""


def quiet(task: str, done: int, total: int | None) -> None:
    """The `Progress` that shows nothing."""
