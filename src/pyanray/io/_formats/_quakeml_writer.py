"""A result as QuakeML 1.2, written by ObsPy."""

from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from pyanray._vocabulary import YEARS
from pyanray.errors import InputError, counted
from pyanray.io._atomic import check_paths, write_paths
from pyanray.io._formats._quakeml_events import EventMaker
from pyanray.io._formats._records import announce
from pyanray.io._saved import SavedResult
from pyanray.io._text import File
from pyanray.location import LocationResult
from pyanray.rays import PHASES
from pyanray.survey import Coordinates, Survey, place


def write_quakeml(
    result: LocationResult | SavedResult,
    file: File,
    *,
    coordinates: Coordinates | None = None,
    epoch: object = None,
) -> None:
    """An event for each source: its picks, and its origin with errors and arrivals.

    Parameters
    ----------
    result : LocationResult or SavedResult
        From `locate`, `invert` or `read_result`.
    file : str or path
        The file to write.
    coordinates : Coordinates, optional
        Where x and y lie on the Earth, if the project does not say.
    epoch : str or datetime, optional
        The date at which the picks' clock reads 0, if their times are in seconds.
    """
    if not isinstance(result, LocationResult | SavedResult):
        raise InputError("QuakeML is written from a result of locate, invert or read_result")
    project = result.project
    check_paths([file], project.inputs)
    if coordinates and project.coordinates not in (None, coordinates):
        raise InputError("the project has other coordinates of its own; give none here")
    if (coordinates := coordinates or project.coordinates) is None:
        cause = "QuakeML needs latitude and longitude: state the origin or the crs of x and y"
        raise project.blame(InputError(f"{cause} under [coordinates]"))
    zero = _zero(project.survey, epoch)
    # Placing refuses a saved result whose degrees were worked out on another map.
    sources = coordinates.with_geographic(place(result.sources, "sources", coordinates, {}))
    sources["north"] = coordinates.distortion(sources["x"], sources["y"])[0]
    if (sources["x"].notna() & sources["latitude"].isna()).any():
        raise InputError("x and y lie off the map; check the origin or the crs")
    sources["t0"] = _dates(sources["t0"], zero)
    picks = _picks(result, zero, coordinates)
    rows_of = picks.groupby("source", sort=False).indices

    writer = EventMaker(float(result.summary["confidence"]))
    events = [
        writer.event(source, picks.iloc[rows_of.get(source["source"], [])].to_dict("records"))
        for source in sources.to_dict("records")
    ]
    catalogue = writer.make(
        "Catalog", ("catalogue", "1"), events=events, creation_info=writer.stamp
    )
    settings = f"{project.pick_settings}; {project.location}; {coordinates}"
    catalogue.comments = [writer.comment(settings)]
    content = BytesIO()
    catalogue.write(content, format="QUAKEML")
    write_paths({file: content.getvalue()}, project.inputs)
    if lost := sum(not event.origins for event in events):
        announce(file, [f"no origin for {counted(lost, 'event')} with no x, y or origin time"])


def _zero(survey: Survey, epoch: Any) -> pd.Timestamp | None:
    if survey.clock.dtype.kind == "M":
        if epoch is not None:
            raise InputError("the picks have dates of their own, so give no epoch")
        return None
    try:
        zero = pd.to_datetime(str(epoch), utc=True, format="ISO8601")
    except ValueError:
        zero = None
    if zero is None or pd.isna(zero) or zero.year not in YEARS:
        cause = "QuakeML needs dates, and the picks are in seconds: give the epoch at which"
        raise InputError(f"{cause} their clock reads 0, such as --epoch 2016-11-04T06:00:00Z")
    return zero


def _dates(times: Any, zero: pd.Timestamp | None) -> Any:
    try:
        if zero is None:
            return pd.to_datetime(times, utc=True)
        return zero + pd.to_timedelta(times, unit="s")
    except (OverflowError, ValueError):
        raise InputError("the times lie centuries from the epoch; are they seconds?") from None


def _picks(result: LocationResult | SavedResult, zero: Any, coordinates: Coordinates) -> Any:
    """Each pick as it was fitted, with its residual if it has one."""
    survey = result.project.survey
    picks, names = survey.picks, ["source", "receiver", "phase"]
    north = coordinates.distortion(*survey.receivers.T[:2])[0][picks.receiver]
    table = pd.DataFrame(
        {
            "source": survey.source_ids[picks.source],
            "receiver": survey.receiver_ids[picks.receiver],
            "phase": np.array(PHASES)[picks.phase],
            "time": _dates(survey.clock[picks.source], zero) + pd.to_timedelta(picks.time, "s"),
            "sigma": picks.sigma,
            "azimuth": (np.degrees(picks.azimuth) + north) % 360,
            "azimuth_sigma": np.degrees(picks.azimuth_sigma),
            "number": picks.receiver + 1,
        }
    )
    as_text = dict.fromkeys(names, str)
    return table.astype(as_text).merge(result.residuals.astype(as_text), how="left", on=names)
