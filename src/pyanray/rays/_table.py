"""Arrivals as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyanray.rays._rays import Rays


def arrival_table(
    rays: Sequence[Rays], sources: Sequence[object], receivers: Sequence[object]
) -> pd.DataFrame:
    """A row for each arrival: `source, receiver, phase, time, kind`, as `pyanray times` writes.

    Parameters
    ----------
    rays : sequence of Rays
        A result for each phase, traced from all the sources to all the receivers.
    sources, receivers : sequence
        Their names.

    Returns
    -------
    DataFrame
        Times are in seconds. A receiver that is not reached has a row with no time, whose kind is
        the reason.
    """
    times = [np.atleast_3d(each.time) for each in rays]
    kinds = [np.atleast_3d(each.kind).astype(object) for each in rays]
    for each, kind in zip(rays, kinds, strict=True):
        kind[each.status != "ok", 0] = each.status[each.status != "ok"]
    time, kind = np.concatenate(times, axis=2), np.concatenate(kinds, axis=2)
    phase = np.repeat([each.phase for each in rays], [each.shape[2] for each in times])
    source, receiver, slot = found = np.nonzero(kind != "none")
    return pd.DataFrame(
        {
            "source": np.array(sources, dtype=object)[source],
            "receiver": np.array(receivers, dtype=object)[receiver],
            "phase": phase.astype(object)[slot],
            "time": time[found],
            "kind": kind[found],
        }
    )
