"""Runs of samples that share a property."""

import numpy as np

from pyanray._types import Bools, Ints


def runs_of(holds: Bools) -> Ints:
    """A row for each run of True: its first sample, and the one after its last."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)
