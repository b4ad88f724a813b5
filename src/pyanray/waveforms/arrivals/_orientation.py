"""`orient`: how each geophone lies, from the P waves of shots."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyanray._types import Progress, quiet
from pyanray.errors import Finding, InputError, counted, some_of
from pyanray.models import LayeredModel
from pyanray.survey import Table, check_positive
from pyanray.waveforms._record import Records
from pyanray.waveforms.arrivals._azimuth import UNKNOWN, WIDEST
from pyanray.waveforms.arrivals._picking import fault_warnings
from pyanray.waveforms.arrivals._rotation import tilts
from pyanray.waveforms.arrivals._sightings import expected_arrivals, measure
from pyanray.waveforms.arrivals._tool_fit import Sightings, fit_tool

_FITTED = ["azimuth", "azimuth_sigma", "wiring", "handedness", "sources", "status"]
_DOUBTS = {
    "ambiguous": "may be 180 degrees out, since no ray is steep and no first motion clear",
    "unconstrained": "is unknown, since the P waves are too weak or too near the tool's axis",
    "no-picks": "is unknown, for lack of P picks",
}


@dataclass(frozen=True, eq=False)
class OrientationResult:
    """How each geophone lies, and the measurements behind that."""

    orientations: pd.DataFrame
    """`receiver, azimuth, azimuth_sigma, wiring, handedness, sources, status`, and any tilts."""
    measurements: pd.DataFrame
    """For each P pick: the expected and measured angles, their `residual`, and a status."""
    warnings: tuple[Finding, ...]


def orient(
    records: Records,
    receivers: pd.DataFrame,
    sources: pd.DataFrame,
    picks: pd.DataFrame,
    model: LayeredModel | None = None,
    *,
    band: tuple[float, float] | None = None,
    window: float | None = None,
    direction_sigma: float = 2.0,
    progress: Progress = quiet,
) -> OrientationResult:
    """The azimuth of each geophone's component 1, from shots or else from located events.

    Parameters
    ----------
    records : dict of lists of Record, or WaveformFiles
        Those of each source.
    receivers : DataFrame
        `receiver, x, y, z` in metres. It may give `tilt, tilt_azimuth` in degrees, of the downward
        axis of a tool in a deviated well.
    sources : DataFrame
        `source, x, y, z, [kind]`, in metres.
    picks : DataFrame
        Their P picks, as from `pick`.
    model : LayeredModel, optional
        Gives the P waves' directions; without one, rays are straight.
    band : (float, float), optional
        In Hz, as for `pick`.
    window : float, optional
        Seconds from each P pick; by default 1.5 periods. It ends at an S pick.
    direction_sigma : float, optional
        Degrees by which the ground may turn a P wave from the predicted direction.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    OrientationResult
        The `orientations` in degrees, their `measurements`, and `warnings`.
    """
    check_positive("direction_sigma", direction_sigma)
    if window is not None:
        check_positive("window", window)
    tools = Table(receivers, "receivers", ("receiver", "x", "y", "z"))
    seen = measure(records, expected_arrivals(tools, sources, picks, model), band, window, progress)
    if (seen["status"] == "no-record").all():
        raise InputError(
            f"no record matches a pick, such as that of source {seen['source'][0]!r} at "
            f"receiver {seen['receiver'][0]!r}; check the stations' names and the picks' times"
        )
    is_sound = seen["status"] == "ok"
    # A record that says nothing, or a ray along the tool's axis, would only add noise.
    is_steep = np.sin(np.radians(seen["expected_incidence"])) * UNKNOWN < direction_sigma
    seen.loc[is_sound & (is_steep | (seen["sigma"] >= UNKNOWN)), "status"] = "unconstrained"
    used = seen[seen["status"] == "ok"].copy()
    is_backward = _pulls(used, direction_sigma)
    used["first_motion"] *= -1 if is_backward else 1

    seen.insert(seen.shape[1] - 1, "residual", math.nan)
    failures = seen.groupby("receiver")["status"].agg(lambda each: each.mode()[0])
    by_receiver, rows = dict(iter(used.groupby("receiver"))), []
    for name in tools.ids("receiver"):
        if name not in by_receiver:
            status = failures.get(name, "no-picks")
            rows.append((math.nan, math.nan, "normal", "assumed", 0, status))
            continue
        fit = fit_tool(Sightings.of(own := by_receiver[name], direction_sigma))
        seen.loc[own.index, "residual"] = fit.residuals
        status = "ambiguous" if fit.is_ambiguous else "ok"
        azimuth, status = (
            (math.nan, "unconstrained") if fit.sigma > WIDEST else (fit.azimuth, status)
        )
        handedness = "measured" if fit.is_handedness_known else "assumed"
        rows.append((azimuth, fit.sigma, fit.wiring, handedness, len(own), status))

    table = pd.DataFrame(rows, columns=_FITTED)
    table.insert(0, "receiver", tools.text("receiver"))
    tilt, toward = tilts(tools)
    table = table.assign(tilt=tilt, tilt_azimuth=toward) if tilt.any() else table
    warnings = (*_warnings(table, is_backward), *fault_warnings(seen[~is_sound]))
    return OrientationResult(table, seen, warnings)


def _pulls(used: pd.DataFrame, direction_sigma: float) -> bool:
    """Whether shots seem to pull on most tools, as they do under the other sign convention."""
    seen = Sightings.of(used, direction_sigma)
    votes = pd.Series(seen.first_motion * (2 * seen.rises - 1), used.index)
    return bool(votes.groupby(used["receiver"]).mean().sum() < -0.5)


def _warnings(table: pd.DataFrame, is_backward: bool) -> Iterator[Finding]:
    def named(is_meant: pd.Series) -> str:
        names = table["receiver"][is_meant]
        return f"{counted(len(names), 'receiver')} ({some_of(names)})"

    for status, doubt in _DOUBTS.items():
        if (is_meant := table["status"] == status).any():
            yield Finding("azimuth-doubtful", f"The azimuth of {named(is_meant)} {doubt}.")
    for wiring in table["wiring"][table["wiring"] != "normal"].unique():
        yield Finding(
            "wiring",
            f"The wiring of {named(table['wiring'] == wiring)} is {wiring}; rotation corrects it.",
        )
    if (is_meant := (table["handedness"] == "assumed") & table["azimuth"].notna()).any():
        yield Finding(
            "handedness-assumed",
            f"Component 2 is assumed to lie clockwise from 1 at {named(is_meant)}. "
            "Only sources at other azimuths can test that.",
        )
    if is_backward:
        yield Finding(
            "polarity-reversed",
            "Most first motions point toward the shots. The records' polarity is taken to be "
            "reversed; if it is Z that points down instead, azimuths are 180 degrees out, "
            "but the directions of rotated records are right either way.",
        )
