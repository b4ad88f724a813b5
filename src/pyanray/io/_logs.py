"""Well logs and formation tops."""

import re

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.errors import InputError, some_of, suggest
from pyanray.io._columns import Layout
from pyanray.io._las_curves import CURVE_UNITS, MNEMONICS, is_slowness, standard_unit
from pyanray.io._las_file import LasFile
from pyanray.io._tables import read_table
from pyanray.io._text import File
from pyanray.rocks import WellLog


class _TopsLayout(Layout):
    def identify(self, heading: str) -> tuple[str, str]:
        return super().identify(re.sub(r"\s*\+\s*", "_", heading))  # clay + kerogen


_TOPS = _TopsLayout(
    {"top": "length", "name": "text", "clay_kerogen": "number"}, required=("top",), is_closed=True
)


def read_tops(file: File) -> pd.DataFrame:
    """`top, [name, clay_kerogen]`."""
    return read_table(file, _TOPS)


def read_log(
    file: File,
    *,
    depth: str | None = None,
    vp: str | None = None,
    vs: str | None = None,
    density: str | None = None,
    despike: bool = True,
) -> WellLog:
    """The sonic and density curves of a LAS file, in SI units.

    Depth is the first curve, and the others are found by their usual mnemonics, unless they are
    named. A name may bring a unit, which replaces the file's: `vp="DT (us/ft)"`. The unit tells
    a slowness from a velocity.
    """
    las = LasFile(file)
    curves, values = {}, {}
    for quantity, request in {"depth": depth, "vp": vp, "vs": vs, "density": density}.items():
        mnemonic, unit = _named(las, request) if request else (_usual(las, quantity), "")
        if mnemonic:
            unit = _unit(las, quantity, mnemonic, unit)
            curves[quantity], values[quantity] = (
                (mnemonic, unit),
                _in_si(las, quantity, mnemonic, unit),
            )
        elif quantity == "vp":
            cause = f"has no P sonic with values under a usual name among {some_of(las.units, 40)}"
            raise InputError(f"{cause}; name its curve (--vp)", file)
    return WellLog(**values, despike=despike, file=str(file), curves=curves)


def _named(las: LasFile, request: str) -> tuple[str, str]:
    name, unit = request, ""
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]\s*", request):
        name, unit = bracketed[1], bracketed[2]
    if name.strip().upper() not in las.units:
        raise InputError(f"has no curve {name!r}; {suggest(name, las.units)}", las.file)
    return name.strip().upper(), unit


def _usual(las: LasFile, quantity: str) -> str:
    """The curve with the most values, of those with a usual mnemonic; or nothing."""
    if quantity == "depth":
        return next(iter(las.units))
    found = [m for usual in MNEMONICS[quantity] for m in las.units if m.split(":")[0] == usual]
    counts = {"": 0} | {mnemonic: int((las.values(mnemonic) > 0).sum()) for mnemonic in found}
    return max(counts, key=counts.__getitem__)


def _unit(las: LasFile, quantity: str, mnemonic: str, requested: str) -> str:
    known, stated = CURVE_UNITS[quantity], requested or las.units[mnemonic]
    remedy = (
        f'give one of {", ".join(known)}, as in --{quantity} "{mnemonic} ({next(iter(known))})"'
    )
    if not requested and mnemonic == _usual(las, "depth"):
        of_start = las.entry("Well", "STRT", "unit")
        stated = stated or of_start
        if len({standard_unit(stated), standard_unit(of_start)} & known.keys()) > 1:
            raise InputError(
                f"{mnemonic} is in {stated}, but STRT in {of_start}; {remedy}", las.file
            )
    if standard_unit(stated) not in known:
        fault = f"the unknown unit {stated!r}" if stated else "no unit"
        raise InputError(f"{mnemonic}, read as {quantity}, has {fault}; {remedy}", las.file)
    return standard_unit(stated)


def _in_si(las: LasFile, quantity: str, mnemonic: str, unit: str) -> Floats:
    values = las.values(mnemonic) * CURVE_UNITS[quantity][unit]
    with np.errstate(divide="ignore"):
        return 1 / values if is_slowness(unit) else values
