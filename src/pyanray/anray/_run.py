"""`run`: every run block of a deck, in turn."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from pyanray._types import Floats
from pyanray.anray._arrivals import Profile
from pyanray.anray._deck import Deck, RunBlock
from pyanray.anray._fans import trace_fan
from pyanray.anray._ground import Ground
from pyanray.anray._receivers import Spread, spread_out
from pyanray.anray._records import DeckError, record_error
from pyanray.anray._result import DeckResult
from pyanray.anray._source import Source
from pyanray.anray._traced import TracedBlock, TracedWave
from pyanray.errors import InputError
from pyanray.models import LayeredModel
from pyanray.rays import check_model


def run(deck: Deck, model: LayeredModel | None = None, *, threads: int | None = None) -> DeckResult:
    """Traces a deck. `model`, in pyanray's SI units, takes the place of the deck's own.

    Its layers and tops are then the deck's layers and interfaces, and its first top is the top
    surface. A layer with no density gets that of IRHO = 0.
    """
    if not isinstance(deck, Deck):
        raise InputError(f"deck must be a Deck, such as read_deck returns, not {deck!r}")
    if model is not None:
        check_model(model)
        ground = Ground.of_model(model)
    elif deck.model is not None:
        ground = Ground.of_deck(deck.model)
    else:
        raise InputError("the deck has no model of its own, so it needs one to run in")

    sources = [_checked_source(ground, block, n) for n, block in enumerate(deck.blocks, start=1)]
    blocks, wave_numbers, prof = [], count(1), 0.0
    for number, (block, source) in enumerate(zip(deck.blocks, sources, strict=True), start=1):
        spread, receivers = None, np.empty((0, 3))
        if block.receivers is not None:
            spread = spread_out(block.receivers, block.source, block.well)
            receivers, prof = _positions(ground, block, spread), spread.prof
        profile = Profile(ground, block, source, receivers, prof, threads)
        waves = list(_trace_waves(profile, wave_numbers))
        blocks.append(TracedBlock(number, block, source, spread, receivers, waves))
    return DeckResult(deck, ground, blocks)


def _checked_source(ground: Ground, block: RunBlock, number: int) -> Source:
    """Everything that depends on the model is checked before any ray is traced."""
    try:
        if block.iloc > len(ground.model):
            cause = f"ILOC = {block.iloc}, but the model has {len(ground.model)} interfaces"
            raise record_error("R1", cause)
        deepest = max((layer for wave in block.waves for layer, _ in wave.followed), default=0)
        if deepest > ground.n_layers:
            cause = f"a code names layer {deepest}, but the model has {ground.n_layers}"
            raise record_error("R7", cause)
        return Source.placed(ground, block.source)
    except DeckError as error:
        place = block._places.get(error.record, (None, None))
        raise InputError(f"run block {number}, {error.cause}", *place) from None


def _positions(ground: Ground, block: RunBlock, spread: Spread) -> Floats:
    if block.well is not None:
        return np.column_stack([spread.xy, spread.dst])
    return np.column_stack([spread.xy, ground.depths(*spread.xy.T)[max(block.iloc, 1) - 1]])


def _trace_waves(profile: Profile, numbers: Iterator[int]) -> Iterator[TracedWave]:
    ground, block, source = profile.ground, profile.block, profile.source
    for wave, number in zip(block.waves, numbers, strict=False):
        if wave.code[0][0] != source.layer:
            yield TracedWave(number, wave, is_skipped=True)
        elif block.receivers is None:
            fan = trace_fan(ground, block, source, wave, profile.prof, profile.threads)
            yield TracedWave(number, wave, fan=fan)
        else:
            arrivals, misses = profile.trace(wave)
            yield TracedWave(number, wave, arrivals=arrivals, misses=misses)
