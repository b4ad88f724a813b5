"""Another program's picks, made to suit a project."""

import pandas as pd

from pyanray.errors import InputError, counted, some_of
from pyanray.io._formats._records import announce
from pyanray.io._text import File


def adapted_picks(
    picks: pd.DataFrame, receivers: pd.DataFrame, sigma: float, file: File
) -> pd.DataFrame:
    """As that program would, it skips unlisted stations and divides sigma by any weight."""
    if "format" not in picks.attrs:
        return picks
    is_listed = picks["receiver"].isin(receivers["receiver"]).to_numpy()
    if not is_listed.all():
        names = some_of(picks["receiver"][~is_listed].unique())
        if not is_listed.any():
            listed = some_of(receivers["receiver"])
            raise InputError(f"its stations, {names}, are not among the receivers, {listed}", file)
        count, why = int((~is_listed).sum()), "at stations that are not among the receivers"
        announce(file, [f"left out {counted(count, 'pick')} {why}: {names}"])
        picks = picks[is_listed]
        picks.attrs["left_out"] = picks.attrs.get("left_out", {}) | {why: count}
    if "weight" in picks:
        picks = picks.assign(sigma=sigma / picks["weight"].fillna(1)).drop(columns="weight")
    return picks
