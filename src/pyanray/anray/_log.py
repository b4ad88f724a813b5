"""The log of a run, and its warnings."""

from collections import Counter
from collections.abc import Iterator
from importlib import metadata
from itertools import pairwise

from pyanray.anray._conventions import IND, WRONG_LAYER
from pyanray.anray._deck import RunBlock
from pyanray.anray._ground import Ground
from pyanray.anray._traced import TracedBlock, TracedRay, TracedWave
from pyanray.errors import Finding, counted, some_of

_COMPUTED = ("times only", "amplitudes without spreading", "amplitudes with spreading")
_RECORDED = (
    "displacement with the conversions at the receiver",
    "displacement of the incident wave",
    "pressure with the conversions at the receiver",
    "pressure of the incident wave",
)
_RAY_HEADINGS = f"{'x':>10} {'y':>10} {'z':>10} {'time':>12} {'declination':>12} {'azimuth':>10}"


def warnings_of(ground: Ground, traced: TracedBlock) -> Iterator[Finding]:
    block, place = traced.block, f"Run block {traced.number}"
    if abs(traced.source.position[2] - block.source[2]) > 1e-5:
        depth = traced.source.position[2]
        yield Finding(
            "source-on-surface",
            f"{place}: ZSOUR = 0 puts the source on the top surface, at z = {depth:g} km.",
        )
    if block.well is not None and block.mdim and block.mreg >= 2:
        yield Finding(
            "no-pressure",
            f"{place}: MREG = {block.mreg} asks for pressure, but a well gives displacement.",
        )
    has_conversions = traced.spread is not None and block.mdim and block.mreg % 2 == 0
    if has_conversions and block.iloc > ground.n_layers:
        yield Finding(
            "no-conversions",
            f"{place}: the last interface has no medium below, so MREG adds no conversions.",
        )
    for wave in traced.waves:
        name = f"{place}, wave {wave.number} ({wave.code_text})"
        if wave.is_skipped:
            cause = f"{IND[WRONG_LAYER]}, which is {traced.source.layer}"
            yield Finding("wave-skipped", f"{name} is skipped (IND = {WRONG_LAYER}): {cause}.")
        if wave.misses:
            yield Finding(
                "receivers-missed",
                f"{name} missed {counted(len(wave.misses), 'receiver')}: {some_of(wave.misses)}.",
            )
        if block.mdim and _touches_bottom(ground, wave):
            yield Finding(
                "bottom-reflection",
                f"{name} reflects from the last interface, with no medium below: amplitude 0.",
            )


def _touches_bottom(ground: Ground, wave: TracedWave) -> bool:
    layers = [layer for layer, _ in wave.wave.followed]
    if not ground.has_bottom or (ground.n_layers,) * 2 not in pairwise(layers):
        return False
    turns = (arrival.points[1:-1] for arrival in wave.arrivals)
    return any((ground.depths(p[:, 1], p[:, 2])[-1] - p[:, 3] < 1e-8).any() for p in turns)


def log_text(title: str, ground: Ground, blocks: list[TracedBlock]) -> str:
    origin = "the deck's own" if ground.has_bottom else "not the deck's own"
    lines = [
        title,
        f"Traced by pyanray {metadata.version('pyanray')}, in km, s, g/cm3 and radians.",
        "Wave type 1 is the slower S wave, 2 the faster, and 3 is P.",
        f"The model, {origin}, has {counted(ground.n_layers, 'layer')}.",
    ]
    for traced in blocks:
        lines += ["", *_block_lines(traced)]
        for wave in traced.waves:
            lines += ["", *_wave_lines(traced, wave)]
    return "\n".join([*lines, ""])


def _block_lines(traced: TracedBlock) -> Iterator[str]:
    block, source = traced.block, traced.source
    yield f"Run block {traced.number}"
    if place := block._places.get("R1"):
        yield f"  begins     on line {place[1]} of the deck"
    yield "  source     ({:g}, {:g}, {:g})".format(*source.position) + (
        f" in layer {source.layer}, at time {block.tsour:g}"
    )
    if traced.spread is None:
        yield "  receivers  none, so each wave is a fan of rays"
        return
    yield f"  receivers  {len(traced.receivers)} {_whereabouts(block)}"
    recorded = f"; {_RECORDED[1 if block.well is not None else block.mreg]}" if block.mdim else ""
    yield f"  MDIM = {block.mdim}   {_COMPUTED[block.mdim]}{recorded}"


def _whereabouts(block: RunBlock) -> str:
    if block.well is not None:
        return "in the well at ({:g}, {:g})".format(*block.well)
    return f"on interface {block.iloc}" if block.iloc else "on the top surface"


def _wave_lines(traced: TracedBlock, wave: TracedWave) -> Iterator[str]:
    """MOUT = 0 leaves out the rays, but never a missed receiver."""
    name = f"  Wave {wave.number}, code {wave.code_text}" + (" and then free" * (not wave.wave.kc))
    is_listed = traced.block.mout > 0
    if wave.is_skipped:
        yield f"{name}: skipped, IND = {WRONG_LAYER}, {IND[WRONG_LAYER]}"
    elif traced.spread is None:
        yield f"{name}: {counted(len(wave.fan), 'ray')}"
        for ending, number in Counter(ray.ending for ray in wave.fan).most_common():
            yield f"    {number} {ending}"
        if is_listed:
            yield f"    {_RAY_HEADINGS}  IND"
            yield from (f"    {_ray_line(ray)}  {ray.ending}" for ray in wave.fan)
    else:
        dst = traced.spread.dst
        missed = f", {counted(len(wave.misses), 'receiver')} missed" if wave.misses else ""
        yield f"{name}: {counted(len(wave.arrivals), 'arrival')}{missed}"
        if is_listed and wave.arrivals:
            yield f"    receiver {'DST':>10} {_RAY_HEADINGS}  IND"
            for a in wave.arrivals:
                yield f"    {a.receiver:8d} {dst[a.receiver - 1]:10.5f} {_ray_line(a)}"
        for number, why in wave.misses.items():
            yield f"    missed receiver {number}, at DST = {dst[number - 1]:g}: {why}"


def _ray_line(ray: TracedRay) -> str:
    end = " " * 45
    if len(ray.points):
        end = "{1:z10.5f} {2:z10.5f} {3:z10.5f} {0:z12.7f}".format(*ray.points[-1])
    ind = "-" if ray.ind is None else ray.ind
    return f"{end} {ray.declination:z12.7f} {ray.azimuth:z10.7f} {ind:>4}"
