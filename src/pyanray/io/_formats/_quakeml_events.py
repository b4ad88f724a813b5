"""ObsPy's events, from the rows of a result."""

import re
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from pyanray._extras import optional
from pyanray.io._formats._quakeml_ids import public_id

_ONE_SIGMA = 68.27  # per cent
_TRUSTED = ("ok", "fixed")


def _given(value: Any) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None


class EventMaker:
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
