"""From a column for each phase to a row for each pick."""

from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats
from pyanray._vocabulary import OF_A_PICK
from pyanray.rays import PHASES
from pyanray.survey._table import Table, marks_missing

_FILLERS = (0, 999, 9999, 99999, 999999)  # that may stand for no pick, or be times
LONGEST_RECORD = 600  # s


def row_for_each_pick(table: Table, is_categorical: bool) -> pd.DataFrame:
    """A blank time is no pick. Each pick keeps the index of its row."""
    frame = table.frame
    own = [name for name in frame if str(name).partition("_")[2] in OF_A_PICK]
    own = [name for name in own if name.partition("_")[0].upper() in PHASES]
    phases = [name.removesuffix("_time") for name in own if name.endswith("_time")]
    times = _times(table, phases)
    row, which = np.nonzero(~pd.isna(times))
    picks = frame.drop(columns=own).iloc[row]

    names = sorted(phase.upper() for phase in phases)
    codes = np.array([names.index(phase.upper()) for phase in phases], np.int8)[which]
    phase = pd.Categorical.from_codes(codes, names)
    columns: dict[str, Any] = {"phase": phase if is_categorical else np.asarray(phase)}
    time = times[row, which]
    columns["time"] = pd.to_datetime(time, utc=True) if time.dtype.kind == "M" else time
    # A row's one azimuth is one measurement, so it goes to one pick: P, if there is one.
    order = np.array([PHASES.index(phase.upper()) for phase in phases], np.int8)
    is_first = order[which] == np.where(pd.isna(times), len(PHASES), order).min(axis=1)[row]
    for name in OF_A_PICK[1:]:
        if name in frame or any(f"{phase}_{name}" in frame for phase in phases):
            each = np.column_stack([table.numbers(f"{phase}_{name}") for phase in phases])
            shared = np.where(is_first | (name != "azimuth"), table.numbers(name)[row], np.nan)
            columns[name] = np.where(np.isnan(each[row, which]), shared, each[row, which])
    return picks.drop(columns=list(columns), errors="ignore").assign(**columns)


def _times(table: Table, phases: list[str]) -> Any:
    """A column for each phase."""
    names = [f"{phase}_time" for phase in phases]
    if any(map(table.has_dates, names)):
        return np.column_stack([table.dates(name) for name in names])
    times = np.column_stack([table.numbers(name) for name in names])
    marks = marks_missing(times) | _is_filler(table, times, phases)
    table.refuse(
        np.asarray(marks.any(axis=1)),
        lambda row: (
            f"the {phases[marks[row].argmax()].upper()} time {times[row][marks[row]][0]:g} "
            "marks a missing pick; leave the cell blank"
        ),
    )
    return times


def _is_filler(table: Table, times: Floats, phases: list[str]) -> Bools:
    """A round number that cannot be a time: far from its source's others, or an S not after P."""
    is_round = np.isin(times, _FILLERS)
    if not is_round.any() or "source" not in table.frame:
        return np.zeros_like(is_round)
    others = pd.DataFrame(np.where(is_round, np.nan, times)).min(axis=1)
    usual = others.groupby(table.coded("source")[0]).transform("median").to_numpy()
    is_odd = np.abs(times - usual[:, None]) > LONGEST_RECORD
    if "p" in phases:
        is_odd |= (times <= times[:, [phases.index("p")]]) & (np.array(phases) != "p")
    return np.asarray(is_round & is_odd)
