"""Writes a deck that reads back the same, with the names of the items as comments."""

from collections.abc import Iterable, Iterator

import numpy as np

from pyanray.anray._deck import ACCURACY, SWITCHES, Deck, RunBlock, Wave
from pyanray.anray._deck_model import DeckModel
from pyanray.anray._receivers import EvenProfile, ListedProfile, OneReceiver
from pyanray.elastic import STIFFNESSES
from pyanray.io import File, write_paths


def write_deck(deck: Deck, file: File) -> None:
    """At full precision. A deck with no model has only its header and its run blocks."""
    write_paths({file: deck_text(deck)})


def deck_text(deck: Deck) -> str:
    title = deck.title.replace("'", "''")
    lines = [f"'{title}'", _record([deck.inull, deck.isurf], "INULL ISURF")]
    lines += _model_lines(deck.model) if deck.model else []
    for block in deck.blocks:
        lines += _block_lines(block)
    return "\n".join([*lines, "0 /", ""])


def _record(values: Iterable[float], comment: str) -> str:
    words = " ".join(
        str(int(v)) if isinstance(v, int | np.integer) else repr(float(v)) for v in values
    )
    return f"{words} / ".lstrip().ljust(40) + comment


def _model_lines(model: DeckModel) -> Iterator[str]:
    first, *others = model.controls
    yield _record([first, len(model.interfaces), *others], "the second is NINT")
    for number, face in enumerate(model.interfaces, start=1):
        yield _record([len(face.x), len(face.y)], f"nodes of interface {number}")
        yield _record(face.x, "x")
        yield _record(face.y, "y")
        # No slash or comment, since these lines may be one record.
        for row in np.reshape(face.z, (len(face.x), -1)).tolist():
            yield " ".join(map(repr, row))
    for number, face in enumerate(model.interfaces, start=1):
        yield _record(face.plot_range, f"range of the plot of interface {number}")
    densities = [layer.density for layer in model.layers if layer.density is not None]
    yield _record([0, int(bool(densities))], "ISQRT IRHO")
    if densities:
        yield _record(densities, "densities")
    for number, layer in enumerate(model.layers, start=1):
        yield _record([int(not layer.is_isotropic), 0], f"IANI of layer {number}")
        yield _record([1, 1, 1], "nodes")
        yield from ["/"] * 3
        names = ("Vp^2", "Vs^2") if layer.is_isotropic else ("A" + c[1:] for c in STIFFNESSES)
        yield from (_record([value], name) for value, name in zip(layer.a, names, strict=True))


def _block_lines(block: RunBlock) -> Iterator[str]:
    mep, receivers = 0, []
    match block.receivers:
        case OneReceiver(x, y):
            mep, receivers = 1, [_record([x, y], "XREC YREC")]
        case EvenProfile(mep, rmin, rstep, prof, xprf, yprf):
            receivers = [_record([prof, rmin, rstep, xprf, yprf], "PROF RMIN RSTEP XPRF YPRF")]
        case ListedProfile(dst, prof, xprf, yprf):
            mep, receivers = -len(dst), [_record([prof, *dst, xprf, yprf], "PROF DST XPRF YPRF")]
    mcod = int(len({(wave.declinations, wave.azimuths) for wave in block.waves}) != 1)
    switches = {"mep": mep, "mcod": mcod}
    yield _record(
        (switches.get(name, getattr(block, name, 0)) for name in SWITCHES), "ICONT ... MORI"
    )
    yield from receivers
    if block.well is not None:
        yield _record(block.well, "XVSP YVSP")
    accuracy = [getattr(block, name) for name in ACCURACY]
    yield _record([*block.source, *accuracy], "XSOUR YSOUR ZSOUR " + " ".join(ACCURACY).upper())
    if not mcod:
        yield from _angle_lines(block.waves[0])
    for wave in block.waves:
        yield _record([wave.kc, len(wave.code), *np.ravel(wave.code)], "KC KREF, layers and types")
        if mcod:
            yield from _angle_lines(wave)
    yield _record([0, 0], "end of the codes")


def _angle_lines(wave: Wave) -> Iterator[str]:
    yield _record(wave.declinations, "AMIN ASTEP AMAX")
    yield _record(wave.azimuths, "BMIN BSTEP BMAX")
