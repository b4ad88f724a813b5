"""Well logs and formation tops."""

import re

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray._vocabulary import Layout
from pyanray.errors import Finding, InputError, counted, some_of, suggest
from pyanray.io._header import match_columns
from pyanray.io._las_curves import CURVE_UNITS, MNEMONICS, is_slowness, standard_unit
from pyanray.io._las_file import LasFile
from pyanray.io._tables import open_table, read_table
from pyanray.io._text import File
from pyanray.rocks import WellLog

_MOST_MISMATCH = 0.1  # between two runs of one log, where they overlap


class _TopsLayout(Layout):
    def identify(self, heading: str) -> tuple[str, str]:
        return super().identify(re.sub(r"\s*\+\s*", "_", heading))  # clay + kerogen


_TOPS = _TopsLayout(
    {"top": "length", "name": "text", "clay_kerogen": "number"}, required=("top",), is_closed=True
)


def read_tops(file: File) -> pd.DataFrame:
    """`top, [name, clay_kerogen]`.

    Parameters
    ----------
    file : str or path
        The table to read.

    Returns
    -------
    DataFrame
        Tops are in metres; for `model_from_log`.
    """
    return read_table(file, _TOPS)


def tops_have_a_unit(file: File) -> bool:
    """Whether the header of a table of tops says what they are in."""
    return bool(match_columns(open_table(file, _TOPS)[1], _TOPS).columns["top"].unit)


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

    Several curves with usual mnemonics are spliced, as runs of one log.

    Parameters
    ----------
    file : str or path
        A LAS file.
    depth, vp, vs, density : str, optional
        The curves' mnemonics. By default depth is the first curve, and the others are found by
        their usual ones. A name may bring a unit, which replaces the file's: `vp="DT (us/ft)"`. The
        unit tells a slowness from a velocity. `vs="none"` or `density="none"` leaves that one out.
    despike : bool, optional
        Whether to leave out spikes.

    Returns
    -------
    WellLog
        In m, m/s and kg/m3. Its `warnings` say what was left out or spliced.
    """
    las, notes = LasFile(file), list[Finding]()
    curves, values = {}, dict[str, Floats]()
    for quantity, request in {"depth": depth, "vp": vp, "vs": vs, "density": density}.items():
        if request and request.lower() == "none" and quantity in ("vs", "density"):
            continue
        if request:
            mnemonic, unit = _named(las, request)
            runs = {mnemonic: _unit(las, quantity, mnemonic, unit)}
        else:
            runs = _usable(las, quantity, notes)
        if runs:
            curves[quantity], values[quantity] = _splice(las, quantity, runs, notes)
        elif quantity == "vp":
            cause = f"has no P sonic with values under a usual name among {some_of(las.units, 40)}"
            raise InputError(f"{cause}; name its curve (--vp)", file)
    return WellLog(**values, despike=despike, file=str(file), curves=curves, notes=notes)


def _named(las: LasFile, request: str) -> tuple[str, str]:
    name, unit = request, ""
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]\s*", request):
        name, unit = bracketed[1], bracketed[2]
    if name.strip().upper() not in las.units:
        raise InputError(f"has no curve {name!r}; {suggest(name, las.units)}", las.file)
    return name.strip().upper(), unit


def _usual(las: LasFile, quantity: str) -> list[str]:
    """The curves that have a usual mnemonic and any values, the fullest first."""
    if quantity == "depth":
        return list(las.units)[:1]
    found = [m for usual in MNEMONICS[quantity] for m in las.units if m.split(":")[0] == usual]
    counts = {mnemonic: int((las.values(mnemonic) > 0).sum()) for mnemonic in found}
    return sorted(filter(counts.__getitem__, counts), key=lambda mnemonic: -counts[mnemonic])


def _usable(las: LasFile, quantity: str, notes: list[Finding]) -> dict[str, str]:
    """The unit of each usual curve. One in another unit may be a namesake, such as a porosity."""
    runs, faults = {}, []
    for mnemonic in _usual(las, quantity):
        try:
            runs[mnemonic] = _unit(las, quantity, mnemonic, "")
        except InputError as error:
            faults.append(error)
    if faults and not runs and quantity != "density":  # a model can do without that
        raise faults[0]
    notes.extend(Finding("curve-dropped", f"Left out a curve: {fault.cause}.") for fault in faults)
    return runs


def _splice(
    las: LasFile, quantity: str, runs: dict[str, str], notes: list[Finding]
) -> tuple[tuple[str, str], Floats]:
    """The first curve, with its gaps filled from the others; and their names and units."""
    first, *others = runs
    used, values = [first], _in_si(las, quantity, first, runs[first])
    for mnemonic in others:
        more = _in_si(las, quantity, mnemonic, runs[mnemonic])
        has, offers = (np.isfinite(each) & (each > 0) for each in (values, more))
        if not (fills := offers & ~has).any():
            continue
        both, so_far = has & offers, "+".join(used)
        mismatch = abs(np.median(more[both] / values[both]) - 1) if both.any() else 0.0
        if mismatch > _MOST_MISMATCH:
            notes.append(
                Finding(
                    "curves-disagree",
                    f"{mnemonic} has values where {so_far} has none, but was not spliced in: they "
                    f"differ by {mismatch:.0%} where they overlap. Choose one with --{quantity}.",
                )
            )
            continue
        notes.append(
            Finding(
                "curves-spliced",
                f"Spliced {quantity}: {mnemonic} gives {counted(int(fills.sum()), 'sample')} that "
                f"{so_far} lacks. To use one curve alone, name it with --{quantity}.",
            )
        )
        used, values = [*used, mnemonic], np.where(fills, more, values)
    return ("+".join(used), ", ".join(dict.fromkeys(map(runs.__getitem__, used)))), values


def _unit(las: LasFile, quantity: str, mnemonic: str, requested: str) -> str:
    known, stated = CURVE_UNITS[quantity], requested or las.units[mnemonic]
    remedy = (
        f'give one of {", ".join(known)}, as in --{quantity} "{mnemonic} ({next(iter(known))})"'
    )
    if quantity == "vs":
        remedy += ", or do without it (--vs none)"
    if not requested and mnemonic in _usual(las, "depth"):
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
