"""A result as QuakeML 1.2, written by ObsPy."""

import re
from importlib import metadata
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from pyanray._extras import optional
from pyanray.errors import InputError, counted
from pyanray.io._atomic import check_paths, write_paths
from pyanray.io._formats._quakeml_ids import public_id
from pyanray.io._formats._records import announce
from pyanray.io._saved import SavedResult
from pyanray.io._text import File
from pyanray.location import LocationResult
from pyanray.rays import PHASES
from pyanray.survey import Survey
from pyanray.survey._coordinates import Coordinates
from pyanray.survey._dates import YEARS
from pyanray.survey._placing import place

_ONE_SIGMA = 68.27  # per cent
_TRUSTED = ("ok", "fixed")


def write_quakeml(
    result: LocationResult | SavedResult,
    file: File,
    *,
    coordinates: Coordinates | None = None,
    epoch: object = None,
) -> None:
    """An event for each source: its picks, and its origin with errors and arrivals.

    coordinates: where x and y lie on the Earth, if the project does not say.
    epoch: the date at which the picks' clock reads 0, if their times are in seconds.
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

    writer = _Writer(float(result.summary["confidence"]))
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


def _given(value: Any) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None


class _Writer:
    def __init__(self, confidence: float) -> None:
        self._classes = optional("obspy.core.event", "writing QuakeML")
        self._instant = optional("obspy", "writing QuakeML").UTCDateTime
        self._confidence = confidence
        self.stamp = self._classes.CreationInfo(
            author="pyanray", version=metadata.version("pyanray")
        )

    def make(self, kind: str, names: tuple[str, ...], **parts: Any) -> Any:
        return getattr(self._classes, kind)(resource_id=public_id(*names), **parts)

    def comment(self, text: str) -> Any:
        return self._classes.Comment(text=text, force_resource_id=False)

    def event(self, source: dict[str, Any], picks: list[dict[str, Any]]) -> Any:
        kind = "controlled explosion" if source["kind"] == "shot" else None
        event = self.make("Event", ("event", source["source"]), event_type=kind)
        event.picks = [self._pick(pick) for pick in picks]
        event.comments = [self.comment(f"status: {source['status']}")]
        if not pd.isna([source[key] for key in ("latitude", "z", "t0")]).any():
            event.origins = [self._origin(source, [p for p in picks if pd.notna(p["residual"])])]
            event.preferred_origin_id = event.origins[0].resource_id
        return event

    def _pick(self, pick: dict[str, Any]) -> Any:
        # A station's code has eight characters at most, so the whole name is in the URI.
        name = pick["receiver"]
        code = name if re.fullmatch(r"[!-~]{1,8}", name) else f"~{pick['number']}"
        stream = self._classes.WaveformStreamID("", code, resource_uri=public_id("receiver", name))
        made = self.make("Pick", _names("pick", pick), waveform_id=stream, phase_hint=pick["phase"])
        made.time, made.time_errors.uncertainty = self._time(pick["time"]), pick["sigma"]
        if (azimuth := _given(pick["azimuth"])) is not None:
            made.backazimuth, made.backazimuth_errors.uncertainty = azimuth, pick["azimuth_sigma"]
        return made

    def _origin(self, source: dict[str, Any], picks: list[dict[str, Any]]) -> Any:
        is_held = source["status"] == "fixed" or source["kind"] == "shot"
        origin = self.make(
            "Origin",
            ("origin", source["source"]),
            time=self._time(source["t0"]),
            latitude=source["latitude"],
            longitude=source["longitude"],
            depth=source["z"],
            depth_type="operator assigned" if is_held else "from location",
            epicenter_fixed=is_held,
            evaluation_mode="automatic",
            evaluation_status=None if source["status"] in _TRUSTED else "preliminary",
            creation_info=self.stamp,
        )
        origin.quality = self._classes.OriginQuality(
            used_phase_count=len(picks),
            used_station_count=len({pick["receiver"] for pick in picks}),
            standard_error=_given(source["rms"]),
        )
        origin.arrivals = [
            self.make(
                "Arrival",
                _names("arrival", pick),
                pick_id=public_id(*_names("pick", pick)),
                phase=pick["phase"],
                time_residual=pick["residual"],
                time_weight=_given(pick["weight"]),
                backazimuth_residual=_given(pick.get("azimuth_residual")),
            )
            for pick in picks
        ]
        xx, xy, yy, zz = (source.get(f"cov_{pair}", np.nan) for pair in ("xx", "xy", "yy", "zz"))
        if not is_held and np.isfinite([xx, xy, yy, zz]).all():
            self._add_errors(origin, np.array([[xx, xy], [xy, yy]]), zz, source["north"])
        return origin

    def _add_errors(self, origin: Any, horizontal: Any, vertical: float, north: float) -> None:
        """One sigma for each coordinate, and the epicentre's ellipse at the result's confidence."""
        cos, sin = np.cos(np.radians(north)), np.sin(np.radians(north))
        turn = np.array([[cos, sin], [-sin, cos]])
        horizontal = turn @ horizontal @ turn.T
        geod = optional("pyproj", "writing QuakeML").Geod(ellps="WGS84")
        latitude = np.radians(origin.latitude)
        w = np.sqrt(1 - geod.es * np.sin(latitude) ** 2)
        radii = geod.a * np.array([np.cos(latitude) / w, (1 - geod.es) / w**3])
        sigmas = *np.degrees(np.sqrt(np.abs(np.diag(horizontal))) / radii), np.sqrt(abs(vertical))
        for name, sigma in zip(("longitude", "latitude", "depth"), sigmas, strict=True):
            errors = getattr(origin, f"{name}_errors")
            errors.uncertainty, errors.confidence_level = float(sigma), _ONE_SIGMA
        variances, axes = np.linalg.eigh(horizontal)
        lengths = np.sqrt(-2 * np.log1p(-self._confidence) * np.abs(variances))
        origin.origin_uncertainty = self._classes.OriginUncertainty(
            min_horizontal_uncertainty=lengths[0],
            max_horizontal_uncertainty=lengths[1],
            azimuth_max_horizontal_uncertainty=np.degrees(np.arctan2(*axes[:, 1])) % 180,
            preferred_description="uncertainty ellipse",
            confidence_level=100 * self._confidence,
        )

    def _time(self, date: pd.Timestamp) -> Any:
        return self._instant(ns=date.value)


def _names(kind: str, pick: dict[str, Any]) -> tuple[str, ...]:
    return kind, pick["source"], pick["receiver"], pick["phase"]
