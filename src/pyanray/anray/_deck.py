"""A deck in memory. Each part checks itself, and an error names the record."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pyanray.anray._angles import Angles, check_fan
from pyanray.anray._conventions import WAVE_TYPES
from pyanray.anray._deck_model import DeckModel
from pyanray.anray._fields import check_numbers, freeze
from pyanray.anray._receivers import EvenProfile, OneReceiver, Receivers
from pyanray.anray._records import record_error
from pyanray.io import File

SWITCHES = (
    *("icont", "mep", "mout", "mdim", "method", "mreg", "itmax", "ipol", "iprec"),
    *("iraypl", "iprint", "iamp", "mtrns", "icoef", "irt", "iloc", "mcod", "mori"),
)
UNKNOWN_SWITCHES = ("ipol", "mtrns", "icoef")
KEPT_SWITCHES = tuple(name for name in SWITCHES if name not in (*UNKNOWN_SWITCHES, "mep", "mcod"))
ACCURACY = ("tsour", "dt", "ac", "reps", "preps")

TITLE_WIDTH = 80
IN_WELL = 1  # of ILOC


@dataclass(frozen=True)
class Wave:
    """A wave code, and the take-off angles of its rays as (least, step, greatest) in radians.

    `code` has a (layer, type) pair for each segment. With `kc = 0` the ray is free after the
    first pair: it keeps its type, and is transmitted at every interface.
    """

    code: tuple[tuple[int, int], ...]
    declinations: Angles = (-1.6, 0.1, 1.6)
    azimuths: Angles = (0.0, 0.0, 0.0)
    kc: int = 1

    def __post_init__(self) -> None:
        freeze(self, "R5", declinations=3)
        freeze(self, "R6", azimuths=3)
        pairs = np.array(self.code, dtype=object)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not all(map(_is_whole, pairs.flat)):
            raise record_error("R7", "a code is one or more (layer, type) pairs of whole numbers")
        object.__setattr__(self, "code", tuple((int(layer), int(kind)) for layer, kind in pairs))
        _check_whole("R7", kc=self.kc)
        for layer, kind in self.code:
            if kind not in WAVE_TYPES:
                raise record_error("R7", f"a wave's type is 1, 2 or 3, not {kind}")
            if layer < 1:
                raise record_error("R7", f"layers count from 1, so there is no layer {layer}")
        for (above, _), (below, _) in pairwise(self.followed):
            if abs(below - above) > 1:
                raise record_error("R7", f"the code jumps from layer {above} to layer {below}")

    @property
    def followed(self) -> tuple[tuple[int, int], ...]:
        """The pairs that bind the ray."""
        return self.code if self.kc else self.code[:1]


@dataclass(frozen=True)
class RunBlock:
    """One source, its receivers and its waves. With no receivers, each wave is a fan of rays.

    iloc: the receivers are on the top surface (0), in the `well` at (x, y) (1), or on interface k.
    mdim: times alone (0), amplitudes without spreading (1), or with it (2).
    mreg: displacement with the conversions at the receiver (0) or without (1); pressure (2, 3).
    dt: the longest time between the points of a ray.

    The fields from `ac` on steer ANRAY's search and printing. They are kept, and have no effect.
    """

    source: tuple[float, ...]
    waves: tuple[Wave, ...]
    receivers: Receivers | None = None
    iloc: int = 0
    well: tuple[float, ...] | None = None
    mdim: int = 0
    mreg: int = 0
    mori: int = 0
    mout: int = 0
    tsour: float = 0.0
    dt: float = 1.0
    ac: float = 1e-4
    reps: float = 0.05
    preps: float = 0.05
    icont: int = 1
    method: int = 0
    itmax: int = 10
    iprec: int = 0
    iraypl: int = 0
    iprint: int = 0
    iamp: int = 0
    irt: int = 0
    _places: dict[str, tuple[File, int]] = field(default_factory=dict, repr=False, compare=False)
    """Where each record was read, for faults that only show once the model is known."""

    def __post_init__(self) -> None:
        check_switches(**{name: getattr(self, name) for name in KEPT_SWITCHES})
        freeze(self, "R4", source=3)
        check_numbers("R4", **{name.upper(): getattr(self, name) for name in ACCURACY})
        if self.dt <= 0:
            raise record_error("R4", f"DT must be a positive time, not {self.dt:g}")
        if not isinstance(self.receivers, Receivers | None):
            raise record_error("R2", "give a OneReceiver, an EvenProfile, a ListedProfile or None")
        if (self.well is not None) != (self.iloc == IN_WELL and self.receivers is not None):
            raise record_error("R3", "a well goes with ILOC = 1 and receivers, and only with them")
        if self.well is not None:
            freeze(self, "R3", well=2)
            if isinstance(self.receivers, OneReceiver):
                raise record_error("R2", "a receiver in a well needs a depth, so give a profile")
        elif isinstance(self.receivers, EvenProfile) and self.receivers.count == 1:
            raise record_error("R2", "outside a well, give one receiver as a ListedProfile")
        object.__setattr__(self, "waves", tuple(self.waves))
        for wave in self.waves:
            if not isinstance(wave, Wave):
                raise record_error("R7", f"give each wave as a Wave, not as {wave!r}")
            if self.receivers is None:
                check_fan(wave.declinations, wave.azimuths)


@dataclass(frozen=True)
class Deck:
    """A model and its run blocks. Without a model of its own, a deck is run in one of pyanray's."""

    model: DeckModel | None
    blocks: tuple[RunBlock, ...]
    title: str = "ANRAY"
    inull: int = 0
    isurf: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "blocks", tuple(self.blocks))
        if not isinstance(self.title, str) or not self.title.isprintable():
            raise record_error("H1", "the title must be one line of printable text")
        object.__setattr__(self, "title", self.title[:TITLE_WIDTH].rstrip())
        _check_whole("H2", inull=self.inull, isurf=self.isurf)
        if not isinstance(self.model, DeckModel | None):
            raise record_error(
                "M1", "give a DeckModel, such as DeckModel.from_model makes, or None"
            )
        if not self.blocks or not all(isinstance(block, RunBlock) for block in self.blocks):
            raise record_error("R1", "a deck needs at least one run block")


def check_switches(**switches: int) -> None:
    _check_whole("R1", **switches)
    for name, count in (("mdim", 3), ("mreg", 4)):
        if switches[name] not in range(count):
            cause = f"{name.upper()} must be from 0 to {count - 1}, not {switches[name]}"
            raise record_error("R1", cause)
    if switches["iloc"] < 0:
        raise record_error("R1", f"ILOC must be 0, 1 or an interface, not {switches['iloc']}")
    if switches["icont"] == 0:
        raise record_error("R1", "ICONT = 0 closes the deck, so a run block cannot have it")
    for name in UNKNOWN_SWITCHES:
        if value := switches.get(name):
            raise record_error("R1", f"what {name.upper()} = {value} does is not known; make it 0")


def _is_whole(value: object) -> bool:
    return isinstance(value, int | np.integer)


def _check_whole(record: str, **values: object) -> None:
    for name, value in values.items():
        if not _is_whole(value):
            raise record_error(record, f"{name.upper()} must be a whole number, not {value!r}")
