import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support.decks import TEXT, edited, parse, traced

from pyanray import InputError, anray
from pyanray.anray._columns import format_line

FILES = {"lu1": (anray.read_lu1, anray.write_lu1), "lu2": (anray.read_lu2, anray.write_lu2)}


@pytest.fixture(params=["isotropic", "anisotropic"])
def sample(request, public_data):
    return public_data.parent / "anray" / "layout-samples" / request.param


@pytest.mark.parametrize("name", FILES)
def test_anrays_own_files_are_read_and_written_again_unchanged(sample, name, tmp_path):
    read, write = FILES[name]
    write(read(sample / f"{name}.txt"), tmp_path / name)
    assert (tmp_path / name).read_bytes() == (sample / f"{name}.txt").read_bytes()


@pytest.mark.parametrize("name", FILES)
def test_the_samples_decks_give_their_layout_and_their_numbers(sample, name, tmp_path):
    read, write = FILES[name]
    write(getattr(anray.run(anray.read_deck(sample / "deck.dat")), name), tmp_path / name)
    files = tmp_path / name, sample / f"{name}.txt"
    ours, theirs = ([len(line) for line in file.read_text().splitlines()] for file in files)
    assert ours == theirs

    parts = (getattr(read(file), "waves" if name == "lu1" else "blocks") for file in files)
    for a, b in zip(*([a for part in each for a in part.arrivals] for each in parts), strict=True):
        for field, value in vars(a).items():  # signs of polarisations are arbitrary
            if value is not None:
                np.testing.assert_allclose(np.abs(value), np.abs(getattr(b, field)), atol=1e-4)


def test_columns_equal_those_that_fortran_writes(tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=300) * 10.0 ** rng.integers(-9, 3, 300)
    values = [0.0, -0.0, 0.9999996, -99.999996, 1e-120, -1e-99, -1e-7, *values.tolist()]
    layout = "F12.7,E12.6,E15.5,F10.5"
    (tmp_path / "write.f90").write_text(
        f"real(8) x\ndo i = 1, {len(values)}\nread *, x\nprint '({layout})', x, x, x, x\nenddo\nend"
    )
    subprocess.run(["gfortran", "write.f90", "-o", "write"], cwd=tmp_path, check=True)
    typed = "\n".join(map(repr, values))
    lines = subprocess.check_output(tmp_path / "write", input=typed, text=True).splitlines()
    assert [format_line(layout, x=[value] * 4) for value in values] == lines


@pytest.mark.parametrize("name", FILES)
def test_every_kind_of_block_is_read_back(name, tmp_path):
    deck = parse(TEXT)
    (well,) = deck.blocks
    surface = replace(well, iloc=0, well=None, receivers=anray.EvenProfile(17, 0.1, 0.1))
    skipped = anray.Wave([(2, 3)])
    blocks = [
        replace(well, waves=(skipped, *well.waves, anray.Wave([(1, 2)]), skipped)),
        replace(surface, mdim=0),
        replace(surface, receivers=None),
        replace(surface, receivers=anray.OneReceiver(5.3, 5.4)),
        replace(surface, receivers=anray.ListedProfile([99]), waves=(*well.waves, skipped)),
    ]
    read, write = FILES[name]
    write(getattr(anray.run(replace(deck, blocks=blocks, title="")), name), tmp_path / "first")
    write(found := read(tmp_path / "first"), tmp_path / "second")
    assert (tmp_path / "first").read_text() == (tmp_path / "second").read_text()
    if name == "lu1":
        counts = [None if wave.arrivals is None else len(wave.arrivals) for wave in found.waves]
        assert counts == [None, 3, 3, 3, None, 17, 17, 1, 1, 0, 0, None]
    else:
        assert [len(block.arrivals) for block in found.blocks] == [9, 0, 2, 0]
        assert found.to_frame().wave.unique().tolist() == [2, 3, 4, 10, 11]
        one = found.blocks[2]
        assert (one.rstep, one.dst, one.one_receiver) == (100, (0.5,), (5.3, 5.4, 0.9273))


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_an_error_with_its_line(name, tmp_path):
    read, write = FILES[name]
    write(getattr(anray.run(parse(TEXT)), name), file := tmp_path / name)
    text = file.read_text()
    for damaged, cause in (
        (text.replace("2.20000", "*******", 1), "overflowed"),
        (text.replace("2.20000", "2.2x000", 1), "is no F10.5 number"),
        (text[:-25], "columns|ends before"),
    ):
        file.write_text(damaged)
        with pytest.raises(InputError, match=rf"line \d+: .*({cause})"):
            read(file)


@pytest.mark.parametrize("encoding", ["cp1251", "gbk"])
def test_a_title_in_any_code_page_leaves_lu2_readable(encoding, tmp_path):
    lu2 = anray.run(parse(TEXT)).lu2
    anray.write_lu2(lu2, file := tmp_path / "lu2")
    file.write_bytes("скважина".encode(encoding).ljust(80) + file.read_bytes()[80:])
    np.testing.assert_allclose(
        anray.read_lu2(file).to_frame().time, lu2.to_frame().time, atol=0.501e-7
    )


def test_a_value_too_wide_for_its_column_is_an_error(tmp_path):
    late = anray.run(parse(edited("0.5 0 0.2", "0.5 20000 0.2")))
    with pytest.raises(InputError, match=r"TSOUR = 20000 does not fit its column, F10\.5"):
        anray.write_lu2(late.lu2, tmp_path / "lu2")

    many = traced((5, 5, 0.5), [[(1, 3)]], anray.EvenProfile(1200, 0.001, 0.001), mdim=0)
    np.testing.assert_allclose(many.table.time, np.hypot(0.5, many.table.dst_km) / 3, atol=1e-10)
    with pytest.raises(InputError, match="receivers = 1200 does not fit its column, I3"):
        anray.write_lu1(many.lu1, tmp_path / "lu1")
    assert not list(tmp_path.iterdir())
