"""What people call columns, phases and kinds of source.

Words are compared by their letters and digits alone, so `eventid` stands for "Event ID" too.
"""

import re
from itertools import product


def letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def _joined(*parts: str) -> list[str]:
    """Each way to take a word of each part, where - is no word."""
    return ["".join(words).replace("-", "") for words in product(*map(str.split, parts))]


_PHASES = {
    "P": "p qp pg",
    "SV": "sv qsv",
    "SH": "sh qsh",
    "S": "s qs sg",
    "S1": "s1 qs1 sfast fasts fast",
    "S2": "s2 qs2 sslow slows slow",
}
_KINDS = {
    "shot": "shot perf perfshot perforation perforationshot stringshot calibration calibrationshot",
    "event": "event earthquake microseism microseismic microseismicevent",
}
WORDS = {
    "phase": {word: phase for phase, words in _PHASES.items() for word in _joined(words, "- wave")},
    "kind": {word: kind for kind, words in _KINDS.items() for word in words.split()},
}
"""For a column with few possible values, the value that each word stands for."""

_ID = "- id name no nr num number code"
_ERROR = "sigma uncertainty unc error err std stdev stddev sd"
_TIME = "time t pick picktime arrival arrivaltime traveltime tt onset"
_AZIMUTH = "azimuth az azi azim backazimuth backaz baz"
_DEPTH = "depth tvd tvdss trueverticaldepth"
_HEIGHT = "elevation elev altitude"
_OF = "- receiver rec station sta sensor geophone source src event shot"
_RECEIVER = _joined("receiver rec recv rcv station sta stn stat geophone sensor", _ID)
_MEDIUM = {
    "vp0": "vp0 vp vpv vpz velp pvel pvelocity pwavevelocity velocityp alpha α alpha0 α0",  # noqa: RUF001
    "vs0": "vs0 vs vsv vsz vels svel svelocity swavevelocity velocitys beta β beta0 β0",
    "epsilon": "epsilon eps ε thomsenepsilon",
    "delta": "delta del δ thomsendelta",
    "gamma": "gamma gam γ thomsengamma",  # noqa: RUF001
    "density": "density rho rhob ρ dens den bulkdensity",  # noqa: RUF001
}

SHOTS = _joined("shot perf perforation", _ID)
"""Headings which say that each source is a shot."""
DEPTHS = _joined(f"{_OF} burial", "depth")
"""Headings that, beside an elevation, are measured down from it."""
ELEVATIONS = {*_joined(f"{_OF} top", _HEIGHT), *_joined(_HEIGHT, "top oftop"), "zup"}
"""Headings that count upward."""
DATES = _joined("- origin event shot pick arrival", "date")
"""Headings of the days to which times of day belong."""
MINUTES = ("minute", "minutes", "hrmn", "hhmm")
"""Headings which show that a column of seconds is only part of the time."""

SYNONYMS = {
    "receiver": _RECEIVER,
    "station": _RECEIVER,
    "source": [*_joined("source src event evt ev", _ID), *SHOTS],
    "x": [*_joined(_OF, "x east easting"), *_joined("x", "east easting coord"), "utmx", "utme"],
    "y": [*_joined(_OF, "y north northing"), *_joined("y", "north northing coord"), "utmy", "utmn"],
    "z": _joined(_OF, f"z {_DEPTH} {_HEIGHT}") + _joined("z", f"coord down up {_DEPTH}"),
    "top": [
        *_joined("- top", f"z {_DEPTH} {_HEIGHT}"),
        *_joined(f"z {_DEPTH} {_HEIGHT}", "top totop oftop"),
        *("tops", "layertop", "formationtop"),
    ],
    "name": _joined("formation fm", "- name") + _joined("layer unit zone", "name"),
    "dip": _joined("- bed bedding formation structural true", "dip", "- angle"),
    "dip_azimuth": _joined("- bed bedding", "dip", "azimuth az azi azim direction dir"),
    "top_x": _joined("top tops", "x east easting") + _joined("x", "top tops"),
    "top_y": _joined("top tops", "y north northing") + _joined("y", "top tops"),
    "t0": [*_joined("origin orig shot firing", "time"), "ot", "otime"],
    "kind": _joined("source", "type kind"),
    "magnitude": ["mw", "momentmagnitude"],
    "moment": ["m0", "seismicmoment"],
    "phase": _joined("phase", "name type hint id") + _joined("wave", "type mode"),
    "time": _joined("pick arrival travel onset phase", "time"),
    "sigma": _joined("- time t pick picktime picking arrivaltime", _ERROR)
    + _joined(_ERROR, "time t"),
    "azimuth": _AZIMUTH.split(),
    "azimuth_sigma": _joined(_AZIMUTH, _ERROR) + _joined(_ERROR, _AZIMUTH),
    "back_azimuth": ["baz", "backaz"],
    "term": _joined("- station", "term correction static"),
    **{name: _joined(words, "- top") for name, words in _MEDIUM.items()},
    **{f"{name}_bottom": _joined(words, "bottom bot base") for name, words in _MEDIUM.items()},
}
for _axis in "xyz":
    SYNONYMS[_axis] += _joined(_axis, "s r")
for _phase, _words in _PHASES.items():
    for _name, _what in {
        "time": _TIME,
        "sigma": " ".join(_joined("- time pick", _ERROR)),
        "azimuth": _AZIMUTH,
        "azimuth_sigma": " ".join(_joined("azimuth az baz", "sigma error err")),
    }.items():
        SYNONYMS[f"{_phase}_{_name}".lower()] = _joined(_words, "- wave", _what) + _joined(
            _what, _words
        )
    # Alone, "fast" is more likely a direction.
    SYNONYMS[f"{_phase}_time".lower()] += set(_joined(_words, "- wave wavetime")) - {"fast", "slow"}
    SYNONYMS[f"{_phase}_sigma".lower()] += _joined("t", _words, _ERROR) + _joined(
        _ERROR, "t", _words
    )

VAGUE = {
    **{name: ["id", "name", "label", "code"] for name in ("receiver", "source")},
    "x": ["e"],
    "y": ["n"],
    "name": ["layer", "lithology"],
    "t0": ["time", "datetime", "timestamp", "origin", "eventtime"],
    "kind": ["type", "eventtype"],
    "magnitude": ["mag"],
    "phase": ["type", "mode"],
    "time": ["t", "tt", "pick", "arrival", "onset", "datetime", "timestamp"],
}
"""Headings that count only if no other claims the column."""


def standard_word(column: str, word: str) -> str:
    """Such as P for qP. An unknown word stays as it is."""
    return WORDS.get(column, {}).get(re.sub(r"[\s_-]+(?=\w)", "", word.lower()), word)
