"""The units that a heading may give, and the ways in which people spell them."""

import re

_FOOT = 0.3048

# For each kind of column, what each unit is in SI. Text has none.
UNITS: dict[str, dict[str, float]] = {
    "text": {},
    "number": {"-": 1, "%": 0.01},
    "length": {"m": 1, "km": 1e3, "ft": _FOOT, "feet": _FOOT, "usft": 1200 / 3937}
    | {"kft": 1e3 * _FOOT, "cm": 1e-2, "mm": 1e-3},
    "speed": {"m/s": 1, "km/s": 1e3, "ft/s": _FOOT, "kft/s": 1e3 * _FOOT, "m/ms": 1e3}
    | {"ft/ms": 1e3 * _FOOT},
    "density": {"kg/m3": 1, "g/cm3": 1e3, "t/m3": 1e3, "lb/ft3": 0.45359237 / _FOOT**3},
    "stiffness": {"pa": 1, "kpa": 1e3, "mpa": 1e6, "gpa": 1e9},
    "compliance": {"1/pa": 1, "1/mpa": 1e-6, "1/gpa": 1e-9},
    "moment": {"nm": 1, "dyne-cm": 1e-7},
    "magnitude": {"mw": 1, "-": 1},
    "duration": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "angle": {"deg": 1, "rad": 57.29577951308232},
}
UNITS["time"] = UNITS["duration"] | {"utc": 1}

_SPELLINGS = {
    "-": "none unitless dimensionless fraction",
    "%": "percent pct",
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "ft": "feet foot",
    "usft": "ftus us/ft ft/us usfeet ussurveyft ussurveyfeet ussurveyfoot",
    "s": "sec secs second seconds",
    "ms": "msec millisec millisecond milliseconds",
    "us": "μs usec μsec microsecond microseconds",
    "g": "gm gr",
    "cm3": "cc c3",
    "m/s": "mps ms-1",
    "km/s": "kms kmps kms-1",
    "ft/s": "fps fts ftps fts-1",
    "kg/m3": "kgm3 kgm-3",
    "g/cm3": "gcc gcm3 gcm-3",
    "1/pa": "pa-1 /pa",
    "1/mpa": "mpa-1 /mpa",
    "1/gpa": "gpa-1 /gpa",
    "nm": "n-m",
    "dyne-cm": "dynecm dyncm dyn-cm",
    "deg": "° o degree degrees degs",  # o is what Unicode makes of º
    "rad": "radian radians",
    "utc": "gmt iso iso8601",
}
_STANDARD = {other: unit for unit, others in _SPELLINGS.items() for other in others.split()}

_DATUM = re.compile(
    r"(?P<unit>.*?)[\s,_]*"
    r"(?:(?P<up>(?:a\.?m?|m)\.?s\.?l\.?|above (?:mean )?sea level|(?:positive )?up)"
    r"|b\.?m?\.?s\.?l\.?|below (?:mean )?sea level|(?:positive )?down|tvd(?:ss)?|ss)"
)
_DATE_FORM = re.compile(r"(yyyy-mm-dd)?[ t]?(hh:mm:ss(\.[sf0]+)?z?)?")


def standard_unit(text: str, kind: str) -> str:
    """Our spelling of a unit in lower case, or the text itself if it is none of this kind."""
    if kind == "time" and text and _DATE_FORM.fullmatch(text):
        return "utc"
    datum = _DATUM.fullmatch(text) if kind == "length" else None
    bare = re.sub(
        r"[\s·⋅*.]", "", re.sub(r"[\s_]per[\s_]|_", "/", datum["unit"] if datum else text)
    )
    spaced = re.sub(r"\s+", "/", text)  # as in "vp km s"
    for spelling in (bare, spaced):
        unit = "/".join(_STANDARD.get(part, part) for part in spelling.split("/"))
        if (unit := _STANDARD.get(unit, unit)) in UNITS[kind] or not unit:
            return unit
    return text


def direction(text: str) -> int:
    """-1 for a unit of length that counts upward, as "m asl", 1 for "m bsl", and otherwise 0."""
    datum = _DATUM.fullmatch(text)
    return 0 if datum is None else -1 if datum["up"] else 1
