import numpy as np
import pandas as pd
import pytest
from support.decks import BLOCK, HEADER, TEXT, edited

from pyanray import anray
from pyanray.cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_deck_gives_every_output_and_reports_what_it_missed(folder, capsys):
    (folder / "deck.dat").write_text(edited("0 0.2 0.3", "0 0.2 0.5"))
    outputs = "--lu1 a/lu1 --lu2 b/lu2 --csv rays.csv --plot rays.svg"
    assert main(["anray", "deck.dat", *outputs.split()]) == 0
    printed = capsys.readouterr()
    assert "missed receiver 3" in printed.out
    assert "missed 1 receiver: 3" in printed.err
    times = pd.read_csv("rays.csv").time.dropna()
    np.testing.assert_allclose(anray.read_lu2("b/lu2").to_frame().time, times, atol=1e-7)
    assert [len(wave.rays) for wave in anray.read_lu1("a/lu1").waves] == [2, 2]
    assert "wave 2: 1:1" in (folder / "rays.svg").read_text()


def test_our_model_takes_the_place_of_one_that_cannot_be_read(folder, capsys):
    (folder / "deck.dat").write_text(HEADER + "2 2 10 10\nunknown records\n" + BLOCK + "0 /\n")
    (folder / "model.csv").write_text("top,vp0,vs0\n0,2000,1000\n")
    assert main(["anray", "deck.dat", "--lu2", "lu2"]) == 2
    assert "deck.dat, line 4: record M2a" in capsys.readouterr().err
    assert main(["anray", "deck.dat", "--model", "model.csv", "--lu2", "lu2", "--log", "log"]) == 0
    assert anray.read_lu2("lu2").blocks[0].arrivals[1].time == 0.5
    assert "on line 5 of the deck" in (folder / "log").read_text()
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("text", "outputs", "message"),
    [
        (edited("0.5 0 0.2", "0.5 20000 0.2"), "--lu1 kept --lu2 new", "does not fit its column"),
        (TEXT, "--lu1 kept --lu2 deck.dat", "is an input"),
        (TEXT, "--lu1 kept --lu2 ./kept", "named for two outputs"),
        (TEXT, "--lu1 kept --plot rays.doc", ".png"),
    ],
)
def test_after_an_error_nothing_is_written(text, outputs, message, folder, capsys):
    before = {"deck.dat": text, "kept": "an earlier result"}
    for name, content in before.items():
        (folder / name).write_text(content)
    assert main(["anray", "deck.dat", *outputs.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path.name: path.read_text() for path in folder.iterdir()} == before
