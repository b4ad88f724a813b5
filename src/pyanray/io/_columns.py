"""The columns of each table, and the units that a header may give them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from pyanray.elastic._stiffness import STIFFNESSES
from pyanray.models._fracture_sets import COMPLIANCES, FRACTURE_ANGLES

_FOOT = 0.3048

# For each kind of column, what each unit is in SI. Text has none.
UNITS: dict[str, dict[str, float]] = {
    "text": {},
    "number": {"-": 1, "%": 0.01},
    "length": {"m": 1, "km": 1e3, "ft": _FOOT, "feet": _FOOT},
    "speed": {"m/s": 1, "km/s": 1e3, "ft/s": _FOOT, "mps": 1, "kms": 1e3, "fps": _FOOT},
    "density": {"kg/m3": 1, "g/cm3": 1e3, "g/cc": 1e3, "gcc": 1e3},
    "stiffness": {"pa": 1, "kpa": 1e3, "mpa": 1e6, "gpa": 1e9},
    "compliance": {"1/pa": 1, "pa-1": 1, "/pa": 1, "1/mpa": 1e-6, "1/gpa": 1e-9, "gpa-1": 1e-9},
    "moment": {"nm": 1, "n·m": 1, "n.m": 1, "n-m": 1, "dynecm": 1e-7, "dyne-cm": 1e-7},
    "magnitude": {"mw": 1, "-": 1},
    "duration": {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6},
    "angle": {"deg": 1, "degrees": 1, "°": 1, "rad": 57.29577951308232},
}
UNITS["time"] = UNITS["duration"] | {"utc": 1}


@dataclass(frozen=True)
class Layout:
    kinds: Mapping[str, str]
    """The kind of each column."""
    required: tuple[str, ...]
    is_closed: bool = False
    """Whether an unknown column of numbers is an error: it may be meant to change the result."""
    extras: tuple[str, ...] = ()
    """Columns whose look-alikes, such as `magnitude_type`, are no misspellings."""
    is_categorical: bool = False
    """Whether text repeats so much that it is kept as pandas categoricals."""

    def identify(self, heading: str) -> tuple[str, str]:
        """The column's name, which may be unknown, and its unit, which may be empty."""
        text = (
            unicodedata.normalize("NFKC", heading)
            .strip()
            .lower()
            .replace("^", "")
            .replace("\N{MINUS SIGN}", "-")
        )
        unit = ""
        if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", text):
            text, unit = bracketed[1], bracketed[2].replace(" ", "")
        name = re.sub(r"[\s-]+", "_", text)
        if name not in self.kinds and not unit:
            for known, kind in self.kinds.items():
                suffix = name.removeprefix(known + "_").replace("_", "/")
                if name.startswith(known + "_") and suffix in UNITS[kind]:
                    return known, suffix
        return name, unit


class MatrixLayout(Layout):
    """Headings are labels of parameters, in which brackets hold no unit."""

    def identify(self, heading: str) -> tuple[str, str]:
        return heading.strip().lower(), ""


_POINT = {"x": "length", "y": "length", "z": "length"}
_MEDIUM = {
    "vp0": "speed",
    "vs0": "speed",
    "epsilon": "number",
    "delta": "number",
    "gamma": "number",
    "density": "density",
    **dict.fromkeys(STIFFNESSES, "stiffness"),
    **dict.fromkeys(COMPLIANCES, "compliance"),
}

MODEL = Layout(
    {"top": "length", **_MEDIUM, "name": "text"}
    | dict.fromkeys(("tilt", "tilt_azimuth", *FRACTURE_ANGLES), "angle")
    | {f"{name}_bottom": kind for name, kind in _MEDIUM.items()},
    required=("top",),
    is_closed=True,
)
RECEIVERS = Layout({"receiver": "text", **_POINT}, required=("receiver", "x", "y", "z"))
SOURCES = Layout(
    {"source": "text", **_POINT, "t0": "time", "kind": "text", "status": "text"}
    | {"magnitude": "magnitude", "moment": "moment"},
    required=("source",),
    extras=("magnitude", "moment"),
)
PICKS = Layout(
    dict.fromkeys(("source", "receiver", "phase"), "text")
    | {"time": "time", "sigma": "duration", "azimuth": "angle", "azimuth_sigma": "angle"},
    required=("source", "receiver", "phase", "time"),
    is_categorical=True,
)
STATION_TERMS = Layout(
    {"receiver": "text", "phase": "text", "term": "duration"},
    required=("receiver", "phase", "term"),
)
