"""Traced rays as LU1, as LU2 and as a table."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from pyanray.anray._conventions import IND, NO_RAY, WRONG_LAYER
from pyanray.anray._lu1 import VALUES_PER_POINT, Lu1, Lu1Arrival, Lu1Ray, Lu1Wave
from pyanray.anray._lu2 import Lu2, Lu2Arrival, Lu2Block
from pyanray.anray._receivers import OneReceiver, Spread
from pyanray.anray._traced import Arrival, TracedBlock, TracedRay, TracedWave

_POSITION = ("x_km", "y_km", "z_km")
_SLOWNESS = ("px0", "py0", "pz0", "px", "py", "pz")
_AMPLITUDES = [f"{a}{axis}_{part}" for a in "ab" for axis in "xyz" for part in ("real", "imag")]
_COLUMNS = (
    *("block", "wave", "code", "receiver", "arrival", "dst_km", *_POSITION, "time"),
    *("declination_rad", "azimuth_rad", "ind", "status", *_SLOWNESS),
    *("spreading_km", "kmah", *_AMPLITUDES),
)


def _vectors(wave: TracedWave, arrival: Arrival) -> dict[str, Any]:
    """Type 2 from an isotropic layer has the first amplitude but the second polarisation."""
    amplitudes, polarisations = arrival.amplitudes, arrival.polarisations
    has_second = len(amplitudes) == 2 and wave.wave.code[0][1] == 1
    return {
        "amplitude": amplitudes[0],
        "slowness": arrival.points[0, 4:],
        "polarisation": polarisations[0 if has_second else -1],
        "second_amplitude": amplitudes[1] if has_second else None,
        "second_polarisation": polarisations[1] if has_second else None,
    }


def lu2_of(title: str, blocks: list[TracedBlock]) -> Lu2:
    return Lu2(tuple(_lu2_block(title, each, each.spread) for each in blocks if each.spread))


def _lu2_block(title: str, traced: TracedBlock, spread: Spread) -> Lu2Block:
    block, source = traced.block, traced.source
    arrivals = [
        Lu2Arrival(
            -wave.number if source.has_free_polarisation(wave.wave) else wave.number,
            arrival.receiver,
            float(arrival.points[-1, 0]),
            **_vectors(wave, arrival),
        )
        for wave in (traced.waves if block.mdim else [])
        for arrival in wave.arrivals
    ]
    is_one = isinstance(block.receivers, OneReceiver)
    return Lu2Block(
        title,
        block.iloc,
        tuple(source.position.tolist()),
        block.tsour,
        spread.rstep,
        source.density,
        tuple(spread.dst.tolist()),
        tuple(arrivals),
        one_receiver=(*spread.xy[0].tolist(), spread.prof) if is_one else None,
    )


def lu1_of(blocks: list[TracedBlock]) -> Lu1:
    waves = [_lu1_wave(b, b.spread, wave) for b in blocks if b.spread for wave in b.waves]
    return Lu1(tuple(waves), is_closed=bool(waves))


def _lu1_wave(traced: TracedBlock, spread: Spread, wave: TracedWave) -> Lu1Wave:
    rays, arrivals = [], []
    for arrival in wave.arrivals:
        known = np.column_stack([arrival.points, arrival.a11])
        padding = ((0, 0), (0, VALUES_PER_POINT - known.shape[1]))
        rays.append(Lu1Ray(arrival.receiver, np.pad(known, padding)))
        time, x, y, z = arrival.points[-1, :4].tolist()
        r = (
            z
            if traced.block.well is not None
            else float(np.hypot(x - spread.xprf, y - spread.yprf))
        )
        arrivals.append(Lu1Arrival(arrival.receiver, r, z, time, **_vectors(wave, arrival)))
    return Lu1Wave(
        traced.block.icont,
        traced.block.iloc,
        traced.source.density,
        spread.xprf,
        spread.yprf,
        spread.prof,
        tuple(spread.dst.tolist()),
        tuple(rays),
        None if wave.is_skipped else tuple(arrivals),
    )


def table_of(blocks: list[TracedBlock]) -> pd.DataFrame:
    rows = [
        {"block": block.number, "wave": wave.number, "code": wave.code_text} | row
        for block in blocks
        for wave in block.waves
        for row in sorted(_rows(block, wave), key=lambda row: row.get("receiver", 0))
    ]
    whole = dict.fromkeys(["receiver", "arrival", "ind", "kmah"], "Int64")
    return pd.DataFrame(rows, columns=_COLUMNS).astype(whole)


def _rows(traced: TracedBlock, wave: TracedWave) -> Iterator[dict[str, Any]]:
    if wave.is_skipped:
        yield {"ind": WRONG_LAYER, "status": IND[WRONG_LAYER]}
    yield from map(_ray_row, wave.fan)
    if traced.spread is None:
        return
    for number, why in wave.misses.items():
        place = dict(zip(_POSITION, traced.receivers[number - 1], strict=True))
        missed = {
            "dst_km": traced.spread.dst[number - 1],
            "ind": NO_RAY,
            "status": f"missed: {why}",
        }
        yield {"receiver": number} | place | missed
    for number, arrivals in groupby(wave.arrivals, key=lambda arrival: arrival.receiver):
        for rank, arrival in enumerate(arrivals, start=1):
            row = {"receiver": number, "arrival": rank, "dst_km": traced.spread.dst[number - 1]}
            row |= {"spreading_km": arrival.spreading, "kmah": arrival.kmah}
            if traced.block.mdim:
                row |= dict(zip(_AMPLITUDES, arrival.amplitudes.view(float).flat, strict=False))
            yield row | _ray_row(arrival)


def _ray_row(ray: TracedRay) -> dict[str, Any]:
    row = {"declination_rad": ray.declination, "azimuth_rad": ray.azimuth}
    if len(ray.points):
        first, last = ray.points[[0, -1]]
        values = [*last[:4], *first[4:], *last[4:]]
        row |= dict(zip(("time", *_POSITION, *_SLOWNESS), values, strict=True))
    return row | {"ind": ray.ind, "status": ray.ending}
