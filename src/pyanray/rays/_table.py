"""Arrivals as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyanray.rays._codes import KINDS
from pyanray.rays._rays import Rays


def arrival_table(
    rays: Sequence[Rays], sources: Sequence[object], receivers: Sequence[object]
) -> pd.DataFrame:
    """A row for each arrival: `source, receiver, phase, time, kind`, as `pyanray times` writes.

    `rays` has a result for each phase, traced from all the named sources to all the receivers.
    """
    times = [np.atleast_3d(each.time) for each in rays]
    time = np.concatenate(times, axis=2)
    kind = np.concatenate([np.atleast_3d(each._kind) for each in rays], axis=2)
    phase = np.repeat([each.phase for each in rays], [each.shape[2] for each in times])
    source, receiver, slot = found = np.nonzero(~np.isnan(time))
    return pd.DataFrame(
        {
            "source": np.array(sources, dtype=object)[source],
            "receiver": np.array(receivers, dtype=object)[receiver],
            "phase": phase.astype(object)[slot],
            "time": time[found],
            "kind": np.array(KINDS, dtype=object)[kind[found]],
        }
    )
