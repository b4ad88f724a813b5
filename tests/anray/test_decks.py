import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.decks import BLOCK, HEADER, MODEL, TEXT, VTI, edited, flat_model, parse

import pyanray as pa
from pyanray import InputError, anray
from pyanray.anray._deck_writer import deck_text

PLAIN = parse(TEXT)
PLACED = r"deck\.dat, line \d+: (run block \d+, )?record [HMR]\d"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0 0\n0 0\n2 2", "4*0.\n2 2"),
        ("1 1\n1 1\n", "2*1 first row\n1., 1. / second row\n"),
        ("0 10\n0 10\n", "0,1D1   x nodes, in km\n\n\t.0 , +1.0+1,\n"),
        ("9.0\n2.89\n", "0.9Q1  Vp**2\n289.E-2/\n"),
        ("9.0\n2.89\n", "9 2.89\n"),
        ("1 1 1\n/\n/\n/", "3*1\n5 /\n,\n / z"),
        ("1 3 1 2 0 1 20 0 0 0 0 0 0 0 0 1 0 0", ",3,1,2,,1,20,8*,1/ICONT MEP 7 8"),
        ("1 3 1 2 0 1 20 0 0 0 0 0 0 0 0 1 0 0", "1 3 1 2,\n 0 1\n,20 8*0\n\n1 5*0 comment's"),
        ("0 0.2 0.3 0 0", "1*,.2,.3/"),
        ("5 5 0.5 0 0.2", "2*5 .5,,.2"),
        ("1 1 1 3\n", "1 1\n1\n3 P wave 1 1\n"),
        ("'two layers'", '"two\n layers" is the title'),
        ("0 /\n", "0\nanything may follow"),
    ],
)
def test_list_directed_input_is_read_as_users_type_it(old, new):
    assert parse(edited(old, new)) == PLAIN


@pytest.mark.parametrize(
    ("typed", "title"),
    [
        ("/", "ANRAY"),
        ("VSP test", "VSP"),
        ("'Yu''s, a/b'", "Yu's, a/b"),
        ("x" * 90, "x" * 80),
        ("'5\N{NO-BREAK SPACE}km'", "5 km"),
    ],
)
def test_titles(typed, title):
    assert parse(edited("'two layers'", typed)).title == title


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250", "cp1251"])
def test_no_encoding_of_comments_changes_the_deck(encoding, tmp_path):
    comment = "скважина" if encoding == "cp1251" else "Pšenčíkův příklad"
    text = edited("5.8 5.6", f"5.8 5.6 {comment}").replace("\n", "\r\n")
    (tmp_path / "deck.dat").write_bytes(text.encode(encoding))
    assert anray.read_deck(tmp_path / "deck.dat") == PLAIN


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 0\n1 1 1", "0 0\n2 2 3", r"line 25: record M6b .* grid of 2 by 2 by 3 .*--model"),
        ("0 1\n2.2", "1 1\n2.2", r"line 22: record M4 .*ISQRT = 1 .*--model"),
        ("0 0\n1 1 1", "0 0.5\n1 1 1", r"line 24: record M6a .*tension"),
        ("1 1\n1 1\n", "1 1\n2 2\n", r"line 12: record M2d .*x or y varies fastest"),
        ("2 2\n0 10\n0 10\n1 1\n1 1", "3 3\n0 5 10\n0 5 10\n4*1 1.2 4*1", "M2d .*end conditions"),
        ("1 1\n1 1\n", "1 2\n2 1\n", r"line 12: record M2d .*end conditions"),
        ("1 1 1\n/\n/\n/\n9.0\n2.89", "9.0 2.89\n9.5 3.0", r"line 25: record M6b .*isosurface"),
        ("5.29\n", "5.29\n0.5 0.2 0.\n", r"line 38: record R1 .*rotation angles"),
        ("20 0 0", "20 1 0", r"line 38: record R1 .*IPOL = 1"),
        ("1 3 1 2 0", "1 3 1 3 0", r"line 38: record R1 .*MDIM must be from 0 to 2"),
        ("9.0\n2.89", "9e6\n2.89e6", r"line 29: record M6d .*a deck is in km"),
        ("2.2 2.6", "2200 2600", r"line 23: record M5 .*g/cm3"),
        ("3 3\n3 3", "0.5 0.5\n0.5 0.5", r"record M2d .*not below"),
        ("0 0.2 0.3 0 0\n5.8 5.6", "0 0.2 0.3 0 0\n5.8 /", r"line 40: record R3 .*YVSP"),
        ("1 1 1 1\n", "1 1 1 4\n", r"line 45: record R7 .*type is 1, 2 or 3"),
        ("1 1 1 1\n", "1 2 1 1 3 1\n", r"line 45: record R7 .*jumps"),
        ("1 3 1 2 0 1 20 0 0 0 0 0 0 0 0 1 0 0", "1 3 1 2", r"line 39.*begins on line 38"),
        ("0 /\n", "", r"line 46: record R1 .*close it with"),
        ("'two layers'", "'two layers", r"line 1: record H1 .*never closed"),
        ("0.5 0 0.2", "nan 0 0.2", r"line 41: record R4 .*ZSOUR must be a number"),
        ("0.5 0 0.2", "0.5 0 0", r"line 41: record R4 .*DT"),
        ("1 3 1 2", "1 -999999999 1 2", r"record R2 .*1,000,000"),
    ],
)
def test_an_unknown_or_faulty_record_is_refused_by_name(old, new, message):
    with pytest.raises(InputError, match=message):
        parse(edited(old, new))


def test_an_even_profile_keeps_what_it_leaves_out_from_the_block_before():
    def block(mep, receivers, source):
        return f"1 {mep} /\n{receivers}\n{source} 0 /\n0 0.1 1\n0 0 0\n1 1 1 3\n0 0\n"

    blocks = [block(2, "0.7 1 1 /", "4 3"), block(2, ",2 1 /", "6 6"), block(-1, ",2 /", "6 6")]
    _, even, listed = parse(HEADER + MODEL + "".join(blocks) + "0 /").blocks
    assert even.receivers == anray.EvenProfile(2, 2, 1, prof=0.7, xprf=4, yprf=3)
    assert listed.receivers == anray.ListedProfile([2], prof=0, xprf=0, yprf=0)


def test_a_well_with_one_receiver_is_read_with_its_position():
    old = "1 3 1 2 0 1 20 0 0 0 0 0 0 0 0 1 0 0\n0 0.2 0.3 0 0\n5.8 5.6\n"
    for mep, receivers in ((-1, "0 0.8 0 0"), (1, "0 0.8 0.3 0 0")):
        (block,) = parse(edited(old, f"1 {mep} 13* 1 /\n{receivers}\n5.8 5.6\n")).blocks
        assert (list(block.receivers.dst), block.well) == ([0.8], (5.8, 5.6))
    with pytest.raises(InputError, match=r"R3 .*looks like R4"):
        parse(edited(old, "1 -1 13* 1 /\n0 0.8 0 0\n"))
    with pytest.raises(InputError, match=r"R2 .*no depth"):
        parse(edited(old, "1 1 13* 1 /\n5.8 5.6\n"))


ISOSURFACES = MODEL[: MODEL.index("0 0\n1 1 1")] + "0 0\n0 0 0\n9. 2.89\n10 3\n1 1 /\n16 5 /\n"
SHORT_BLOCK = edited("1 3 1 2 0 1 20 0 0 0 0 0 0 0 0 1 0 0", "1 3 1 2 0 1 20 8* 1 /", BLOCK)
PREAMBLES = ["", HEADER, HEADER + MODEL, HEADER + ISOSURFACES, HEADER + MODEL + "0.5 0 0\n"]


@pytest.mark.parametrize("block", [BLOCK, SHORT_BLOCK])
@pytest.mark.parametrize("before", PREAMBLES)
def test_run_blocks_are_found_behind_any_model(before, block):
    deck = parse(before + 2 * block + "0 /\n", model=False)
    assert deck.blocks == 2 * PLAIN.blocks
    assert (deck.model, deck.title) == (None, "two layers" if before else "ANRAY")

    broken = edited("5 5 0.5", "5 five 0.5", block)
    with pytest.raises(InputError, match=PLACED):
        parse(before + broken + block + "0 /\n", model=False)


OWN_ANGLES = "1 2 1 2 12* 1 /\n0 .5 .5 /\n5 5 0 /\n1 2 1 3 1 3\n.1 .1 1.5\n0 0 0\n0 0\n"


@pytest.mark.parametrize("before", PREAMBLES)
@pytest.mark.parametrize("after", [BLOCK, SHORT_BLOCK])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("5 5 0 /", "5 five 0 /"),
        ("1 2 1 2", "1 2 1 7"),
        ("1 3 1 3", "1 3\n1 4"),
        ("0\n0 0\n", "0\n0 /\n"),
        ("0\n0 0\n", "0\nO O\n"),
    ],
)
def test_a_faulty_first_block_is_never_passed_over_as_part_of_the_model(before, after, old, new):
    assert len(parse(before + OWN_ANGLES + after + "0 /\n", model=False).blocks) == 2
    with pytest.raises(InputError, match=PLACED):
        parse(before + edited(old, new, OWN_ANGLES) + after + "0 /\n", model=False)


@pytest.mark.parametrize("last", ["1 0 0", "1 1 /"])
def test_the_last_line_of_a_model_is_never_taken_for_switches(last):
    fan = "1 0 /\n5 5 0 /\n0 1 1\n0 1 1\n1 1 1 3\n0 0\n0 /\n"
    with pytest.raises(InputError, match=r"line [45]: record R1 .* may .*; write all 18"):
        parse(HEADER + f"unknown records\n{last}\n" + fan, model=False)


@pytest.mark.parametrize("before", ["", HEADER + MODEL])
def test_a_fault_in_a_block_whose_start_is_known_is_named(before):
    with pytest.raises(InputError, match=r"record R2 .*RSTEP is left out"):
        parse(before + edited("0 .5 .5 /", "0 .5 /", OWN_ANGLES) + "0 /\n", model=False)


def test_model_records_that_look_like_a_code_do_not_hide_the_blocks():
    text = HEADER + "1 1 1 1\n0 0.5\n" + ISOSURFACES + SHORT_BLOCK + "0 /\n"
    assert parse(text, model=False).blocks == PLAIN.blocks


lengths = st.floats(-50, 50)
positive = st.floats(1e-3, 5)
small = st.integers(0, 9)
angles = st.tuples(st.floats(-3, 0), st.floats(0.1, 1), st.floats(0, 3))


@st.composite
def waves(draw):
    steps = draw(st.lists(st.integers(-1, 1), min_size=1, max_size=6))
    code = [(7 + layer, draw(st.integers(1, 3))) for layer in np.cumsum(steps)]
    ranges = draw(st.tuples(angles, angles) | st.just(()))
    return anray.Wave(code, *ranges, kc=draw(st.integers(-1, 1)))


@st.composite
def blocks(draw):
    profiles = st.builds(anray.EvenProfile, st.integers(2, 999), *[lengths] * 5) | st.builds(
        anray.ListedProfile, st.lists(lengths, min_size=1, max_size=12), *[lengths] * 3
    )
    iloc = draw(st.integers(0, 3))
    one = st.nothing() if iloc == 1 else st.builds(anray.OneReceiver, lengths, lengths)
    receivers = draw(st.none() | profiles | one)
    return anray.RunBlock(
        draw(st.tuples(lengths, lengths, lengths)),
        draw(st.lists(waves(), max_size=3)),
        receivers,
        iloc=iloc,
        well=draw(st.tuples(lengths, lengths)) if iloc == 1 and receivers else None,
        mdim=draw(st.integers(0, 2)),
        mreg=draw(st.integers(0, 3)),
        **{name: draw(small) for name in ("mori", "mout", "method", "itmax", "iprec", "irt")},
        **{name: draw(positive) for name in ("tsour", "dt", "ac", "reps", "preps")},
    )


@st.composite
def models(draw):
    count, has_densities = draw(st.integers(1, 3)), draw(st.booleans())
    interfaces = []
    for depth in range(count + 1):
        nodes = np.linspace(0, 10, draw(st.integers(2, 4)))
        z = depth + draw(st.floats(0, 0.02)) * np.add.outer(nodes, nodes)
        interfaces.append(anray.Interface(nodes, nodes, z, draw(st.tuples(lengths, lengths))))
    media = st.tuples(st.sampled_from([(9, 3), (2.25, 0), VTI]), st.floats(0.5, 2))
    densities = st.floats(1, 3) if has_densities else st.none()
    layers = [anray.Layer(np.multiply(*draw(media)), draw(densities)) for _ in range(count)]
    return anray.DeckModel(interfaces, layers, draw(st.tuples(small, small, small)))


titles = st.text(st.characters(categories=["L", "N", "P", "S"]) | st.just(" "), max_size=90)
decks = st.builds(anray.Deck, models(), st.lists(blocks(), min_size=1, max_size=3), titles, small)


@given(decks)
def test_a_written_deck_reads_back_the_same(tmp_path_factory, deck):
    file = tmp_path_factory.getbasetemp() / "written.dat"
    anray.write_deck(deck, file)
    assert anray.read_deck(file) == deck
    if deck.blocks[0].waves:
        assert anray.read_deck(file, model=False).blocks == deck.blocks
        assert parse(deck_text(replace(deck, model=None)), model=False).blocks == deck.blocks


@pytest.mark.parametrize("model", [True, False])
def test_every_truncation_is_an_error_with_line_and_record(model):
    for length in range(TEXT.rindex("0 /")):
        with pytest.raises(InputError, match=PLACED):
            parse(TEXT[:length], model)


junk = st.text(max_size=4) | st.sampled_from(
    [
        *[
            "0",
            "1",
            "-1",
            "2",
            "7",
            "/",
            ",",
            "'",
            "*",
            "0*",
            "3*",
            "1e999",
            "1e-320",
            "1e7",
            "-1e7",
            "999999999",
            "999999999*1",
        ],
        "",
        "\n",
    ]
)


@settings(max_examples=10 * settings.default.max_examples)
@given(st.lists(st.tuples(st.integers(0, 10**6), junk), min_size=1, max_size=3), st.booleans())
def test_a_garbled_deck_runs_or_is_an_error_with_line_and_record(edits, model):
    pieces = re.split(r"(\s)", TEXT)
    for place, text in edits:
        pieces[7919 * place % len(pieces)] = text
    try:
        own = None if model else PLAIN.model.to_model()
        outcome = anray.run(parse("".join(pieces), model), own).log
    except InputError as error:
        outcome = str(error)
    assert re.search(f"^{PLACED}|\nRun block 1\n", outcome)


def test_a_model_goes_into_a_deck_and_comes_back():
    layers = pa.LayeredModel(
        [0, 800], [3000, 4000], [1500, 2200], [0, 0.2], density=2400, tilt=[0, 25], tilt_azimuth=70
    )
    model = pa.Model3D(layers, {2: pa.Surface.dipping((0, 0, 800), 10, 45)})
    written = anray.DeckModel.from_model(model, x=(-2, 2), y=(-2, 2), bottom=3)
    assert [layer.is_isotropic for layer in written.layers] == [True, False]
    times = [pa.trace(m, [0, 0, 1500], [700, 200, 100]).time for m in (model, written.to_model())]
    np.testing.assert_allclose(*times, atol=1e-10)
    with pytest.raises(InputError, match="gradient"):
        anray.DeckModel.from_model(layers.replace(vp0_bottom=[3300, None]), (0, 1), (0, 1), 3)


@pytest.mark.parametrize(
    "build",
    [
        lambda: anray.Wave([(1, "P")]),
        lambda: anray.Wave([(1, 3)], declinations=(0, 1)),
        lambda: anray.RunBlock((0, 0), []),
        lambda: anray.RunBlock((0, 0, 0), [[(1, 3)]]),
        lambda: anray.RunBlock((0, 0, 0), [], anray.ListedProfile([1]), iloc=1),
        lambda: anray.RunBlock((0, 0, 0), [anray.Wave([(1, 3)], (0, -0.1, 1))]),
        lambda: anray.Deck(flat_model(), []),
        lambda: anray.Layer([1] * 21),
    ],
)
def test_a_part_built_in_memory_checks_itself(build):
    with pytest.raises(InputError, match=r"^record [MR]\d"):
        build()
