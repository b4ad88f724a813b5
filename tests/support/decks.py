"""Small ANRAY decks, as text and as objects."""

from pyanray.anray import Deck, DeckModel, Interface, Layer, RunBlock, Wave, run
from pyanray.anray._deck_reader import parse_deck

HEADER = "'two layers'\n/\n"
MODEL = """\
2 3 10 10
2 2
0 10
0 10
0 0
0 0
2 2
0 10
0 10
1 1
1 1
2 2
0 10
0 10
3 3
3 3
-0.1 0.1
0.9 1.1
2.9 3.1
0 1
2.2 2.6
0 0
1 1 1
/
/
/
9.0
2.89
0 0
1 1 1
/
/
/
16.0
5.29
"""
BLOCK = """\
1 3 1 2 0 1 20 0 0 0 0 0 0 0 0 1 0 0
0 0.2 0.3 0 0
5.8 5.6
5 5 0.5 0 0.2 1e-05 0.0001 0.0001
-1.4 0.1 1.4
0 0 0
1 1 1 3
1 1 1 1
0 0
"""
TEXT = HEADER + MODEL + BLOCK + "0 /\n"

VTI = (12.6, 3.93, 4.44683, 0, 0, 0, 12.6, 4.44683, 0, 0, 0, 9, 0, 0, 0, 2.89, 0, 0, 2.89, 0, 4.335)


def parse(text, model=True):
    return parse_deck(text, "deck.dat", model)


def edited(old, new, text=TEXT):
    assert old in text
    return text.replace(old, new, 1)


def flat_model(depths=(0, 1, 3), layers=(((9, 2.89), 2.2), ((16, 5.29), 2.6))):
    interfaces = [Interface((0, 10), (0, 10), [depth] * 4) for depth in depths]
    return DeckModel(interfaces, [Layer(*layer) for layer in layers])


def traced(source, codes, receivers, model=None, **settings):
    waves = [code if isinstance(code, Wave) else Wave(code) for code in codes]
    block = RunBlock(source, waves, receivers, **{"mdim": 2, "mreg": 1} | settings)
    return run(Deck(model or flat_model(), [block]))
