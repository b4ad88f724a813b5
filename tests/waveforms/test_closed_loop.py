"""Synthetic records in fractured shale, measured and inverted by the commands."""

import numpy as np
import pandas as pd
import pytest

import pyanray as pa
from pyanray.cli import main
from pyanray.inversion import crack_set, fractured_model

SHALE = pa.LayeredModel(0, 3800, 2200, epsilon=0.18, delta=0.08, gamma=0.15, density=2550)


def closed_loop(folder, strike, density, seed=0):
    rng = np.random.default_rng(seed)
    truth = fractured_model(SHALE, crack_set(SHALE.medium_at(0), density, 0.7, strike))
    receivers = pd.DataFrame(
        {"receiver": list("ABCDEFGH"), "x": [-150, 250] * 4, "y": [200, -100] * 4}
    )
    receivers["z"] = np.linspace(1500, 1850, 8)
    sources = pd.DataFrame(
        rng.uniform([-400, -400, 1950], [400, 400, 2050], (24, 3)), columns=[*"xyz"]
    )
    sources.insert(0, "source", [f"E{number}" for number in range(24)])
    sources[["strike", "dip", "rake"]] = rng.uniform([0, 30, -180], [360, 90, 180], (24, 3))
    tables = {"truth": truth.to_frame(), "sources": sources, "receivers": receivers}
    for name, table in (tables | {"shale": SHALE.to_frame()}).items():
        pa.io.write_table(table, folder / f"{name}.csv")
    (folder / "project.toml").write_text(
        '[files]\nmodel = "shale.csv"\nreceivers = "receivers.csv"\n'
        'sources = "made/sources.csv"\npicks = "made/picks.csv"\n'
    )
    for command in (
        "synthetics @truth.csv @sources.csv @receivers.csv --snr 25 -o @made",
        "splitting measure @made --project @project.toml --window -0.015 0.06 --band 20 300 "
        "--max-delay 0.045 -o @splitting.csv",
        "splitting invert @splitting.csv @shale.csv --free gamma -o @found",
    ):
        assert main([word.replace("@", f"{folder}/") for word in command.split()] + ["-q"]) == 0
    return pd.read_csv(folder / "found" / "parameters.csv").set_index("parameter")["value"]


@pytest.mark.slow
def test_the_fractures_come_back(tmp_path):
    found = closed_loop(tmp_path, strike=65, density=0.06)
    assert found["strike"] == pytest.approx(65, abs=5)
    assert found["crack_density"] == pytest.approx(0.06, rel=0.2)
