"""Records R1 to R7: the run blocks."""

from dataclasses import dataclass
from typing import Any

from pyanray.anray._angles import Angles, check_fan
from pyanray.anray._deck import (
    ACCURACY,
    IN_WELL,
    KEPT_SWITCHES,
    SWITCHES,
    RunBlock,
    Wave,
    check_switches,
)
from pyanray.anray._receivers import (
    EvenProfile,
    ListedProfile,
    OneReceiver,
    Receivers,
    spread_out,
)
from pyanray.anray._records import Records


@dataclass(frozen=True)
class _Origin:
    """What an evenly spaced profile takes from the block before, where it leaves them out."""

    prof: float = 0.0
    xprf: float = 0.0
    yprf: float = 0.0


def read_blocks(records: Records) -> list[RunBlock]:
    """Up to and with the closing record."""
    blocks, origin = list[RunBlock](), _Origin()
    with records.placing_errors():
        while switches := read_switches(records):
            blocks.append(block := _read_block(records, switches, origin))
            if block.receivers is not None:
                spread = spread_out(block.receivers, block.source, block.well)
                origin = _Origin(spread.prof, spread.xprf, spread.yprf)
    return blocks


def read_switches(records: Records) -> dict[str, int] | None:
    """None for the closing record."""
    records.begin("R1")
    if not (icont := records.integer("ICONT", 1)):
        return None
    switches = {"icont": icont}
    for name in SWITCHES[1:]:
        switches[name] = records.integer(name.upper(), getattr(RunBlock, name, 0))
    check_switches(**switches)
    return switches


def _read_block(records: Records, switches: dict[str, int], origin: _Origin) -> RunBlock:
    mep = switches["mep"]
    has_well = mep != 0 and switches["iloc"] == IN_WELL
    receivers = _read_receivers(records, mep, has_well, origin) if mep else None
    well = _read_well(records, abs(mep)) if has_well else None
    records.begin("R4")
    source = tuple(records.real(name) for name in ("XSOUR", "YSOUR", "ZSOUR"))
    accuracy = {name: records.real(name.upper(), getattr(RunBlock, name)) for name in ACCURACY}

    shared = None if switches["mcod"] else _read_angles(records, is_fan=not mep)
    waves, places, deepest = [], {record: records.place_of(record) for record in ("R1", "R4")}, 0
    while found := read_code(records):
        kc, code = found
        waves.append(Wave(code, *(shared or _read_angles(records, is_fan=not mep)), kc=kc))
        if (layer := max(waves[-1].followed)[0]) > deepest:
            deepest, places["R7"] = layer, records.place_of("R7")
    fields: dict[str, Any] = {name: switches[name] for name in KEPT_SWITCHES} | accuracy
    return RunBlock(source, tuple(waves), receivers, well=well, _places=places, **fields)


def _read_receivers(records: Records, mep: int, has_well: bool, last: _Origin) -> Receivers:
    records.begin("R2")
    if mep == 1 and not has_well:
        return OneReceiver(records.real("XREC"), records.real("YREC"))
    if mep == 1 and records.numbers_left_on_line() == 2:
        raise records.error(
            "XREC YREC give no depth for a receiver in a well; write PROF RMIN RSTEP XPRF YPRF, "
            "with the depth as RMIN, and then the well's XVSP YVSP"
        )
    if mep < 0:
        prof, dst = records.real("PROF", 0.0), records.reals("DST", -mep)
        return ListedProfile(dst, prof, records.real("XPRF", 0.0), records.real("YPRF", 0.0))
    prof, rmin, rstep = records.real("PROF", last.prof), records.real("RMIN"), records.real("RSTEP")
    xprf, yprf = records.real("XPRF", last.xprf), records.real("YPRF", last.yprf)
    return EvenProfile(mep, rmin, rstep, prof, xprf, yprf)


def _read_well(records: Records, n_receivers: int) -> tuple[float, float]:
    records.begin("R3")
    # ANRAY skips this record for one receiver, so a deck may lack it.
    is_source = n_receivers == 1 and records.numbers_left_on_line() > 2
    well = records.real("XVSP"), records.real("YVSP")
    if is_source:
        raise records.error("this looks like R4; put XVSP YVSP before it, even for one receiver")
    return well


def _read_angles(records: Records, is_fan: bool) -> tuple[Angles, Angles]:
    ranges = []
    for record, letter in (("R5", "A"), ("R6", "B")):
        records.begin(record)
        ranges.append(tuple(records.real(letter + name) for name in ("MIN", "STEP", "MAX")))
    if is_fan:
        check_fan(*ranges)
    return ranges[0], ranges[1]


def read_code(records: Records) -> tuple[int, tuple[tuple[int, int], ...]] | None:
    """KC and the pairs, or None at the end of the block."""
    records.begin("R7")
    kc, count = records.integer("KC"), records.integer("KREF (0 0 ends the codes)")
    if count < 0:
        raise records.error(f"KREF must be a number of segments, not {count}")
    code = tuple(
        (records.integer(f"the layer of segment {i}"), records.integer(f"the type of segment {i}"))
        for i in range(1, records.count("segment", count) + 1)
    )
    return (kc, code) if code else None
