"""What the curves of a LAS file are called, and the units that they come in."""

import re
import unicodedata

from pyanray._vocabulary import UNITS

MNEMONICS = {
    "vp": ("DTCO", "DTC", "DT", "DTP", "DT4P", "DTCOMP", "AC", "SONIC", "VP", "VELP", "PVEL"),
    "vs": ("DTSM", "DTS", "DTSH", "DT4S", "DTSD", "DTSHEAR", "ACS", "VS", "VELS", "SVEL"),
    "density": ("RHOB", "RHOZ", "ZDEN", "DEN", "DENS", "DENB", "RHO", "DENSITY"),
}
"""In order of preference."""

_SLOWNESSES = {
    f"{time}/{length}": UNITS["duration"][time] / UNITS["length"][length]
    for time in ("us", "ms", "s")
    for length in ("ft", "m", "km")
}
_VELOCITIES = {unit: UNITS["speed"][unit] for unit in ("m/s", "km/s", "ft/s")}

CURVE_UNITS = {
    "depth": {unit: UNITS["length"][unit] for unit in ("m", "ft", "km")},
    "vp": _SLOWNESSES | _VELOCITIES,
    "vs": _SLOWNESSES | _VELOCITIES,
    "density": {unit: UNITS["density"][unit] for unit in ("g/cm3", "kg/m3")},
}
"""What each unit is in SI."""

_SPELLINGS = {
    "m": "meter meters metre metres",
    "ft": "f feet foot",
    "s": "sec",
    "ms": "msec",
    "us": "usec μs μsec microsec",
    "g": "gm gr",
    "kg": "k",
    "cm3": "cc c3",
    "us/ft": "uspf usft",
    "us/m": "uspm",
    "m/s": "mps",
    "ft/s": "fps",
    "g/cm3": "gcc",
}
_STANDARD = {other: unit for unit, others in _SPELLINGS.items() for other in others.split()}


def standard_unit(unit: str) -> str:
    """Our spelling of a unit such as US/F, G/C3 or K/M3."""
    text = re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", unit).lower()).rstrip(".")
    return "/".join(_STANDARD.get(part, part) for part in text.split("/"))


def is_slowness(unit: str) -> bool:
    return unit in _SLOWNESSES
