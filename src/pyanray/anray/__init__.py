"""ANRAY's conventions, decks and output files.

Here, and nowhere else in pyanray, units are km, s, g/cm3 and radians, and waves have numbers:
1 is the *slower* S wave, 2 the faster, and 3 is P. The names of fields are ANRAY's.
"""

from pyanray.anray._conventions import (
    IND,
    WAVE_TYPES,
    describe_ind,
    slowness_direction,
    take_off_angles,
    wave_code,
)
from pyanray.anray._deck import Deck, RunBlock, Wave
from pyanray.anray._deck_model import DeckModel, Interface, Layer
from pyanray.anray._deck_reader import read_deck
from pyanray.anray._deck_writer import write_deck
from pyanray.anray._lu1 import Lu1, Lu1Arrival, Lu1Ray, Lu1Wave, read_lu1, write_lu1
from pyanray.anray._lu2 import Lu2, Lu2Arrival, Lu2Block, read_lu2, write_lu2
from pyanray.anray._receivers import EvenProfile, ListedProfile, OneReceiver
from pyanray.anray._result import DeckResult
from pyanray.anray._run import run

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.anray._lu1 import lu1_text as lu1_text
from pyanray.anray._lu2 import lu2_text as lu2_text
from pyanray.anray._traced import TracedBlock as TracedBlock

__all__ = [
    "IND",
    "WAVE_TYPES",
    "Deck",
    "DeckModel",
    "DeckResult",
    "EvenProfile",
    "Interface",
    "Layer",
    "ListedProfile",
    "Lu1",
    "Lu1Arrival",
    "Lu1Ray",
    "Lu1Wave",
    "Lu2",
    "Lu2Arrival",
    "Lu2Block",
    "OneReceiver",
    "RunBlock",
    "Wave",
    "describe_ind",
    "read_deck",
    "read_lu1",
    "read_lu2",
    "run",
    "slowness_direction",
    "take_off_angles",
    "wave_code",
    "write_deck",
    "write_lu1",
    "write_lu2",
]
