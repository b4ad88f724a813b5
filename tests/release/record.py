"""Records a release in a new folder beside this script: its interface, and files that it wrote.

    cd tests && python -m release.record NAME TREE

Run it with the release installed; TREE is a checkout of it. Never record a release again.
"""

import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
from release.interface import as_text, describe

import pyanray as pa
from pyanray import io
from pyanray.cli import main
from pyanray.survey import Coordinates
from pyanray.synthetic import horn_river

HERE = Path(__file__).resolve().parent


def small_project() -> pa.Project:
    """Four events and three shots at eleven receivers, of which A07 is 3 ms late."""
    project = horn_river(n_events=4).project
    receivers = project.receivers[::3]
    picks = project.picks[project.picks["receiver"].isin(receivers["receiver"])]
    picks = picks.assign(time=np.round(picks["time"] + 0.003 * (picks["receiver"] == "A07"), 6))
    return project.replace(
        receivers=receivers,
        picks=picks,
        coordinates=Coordinates(origin=(59.5, -122.0)),
        shared=["delta"],
        free=["epsilon", "gamma"],
        bounds={"delta": [-0.1, 0.3]},
        priors={"epsilon": {"mean": 0.25, "sigma": 0.1}, "gamma": 0.1},
        station_terms=True,
        station_sigma=0.002,
        z=[1600, 1900],
        confidence=0.95,
    )


def write_files() -> None:
    project = pa.read_project(io.write_project(small_project(), "project"))
    result = pa.invert(project)
    io.write_result(result, "invert")
    calibrated = project.replace(
        model=result.model, covariance=result.covariance, station_terms=result.station_terms
    ).replace(station_terms=False)
    io.write_result(
        pa.locate(pa.read_project(io.write_project(calibrated, "calibrated"))), "locate"
    )
    io.write_project(project.replace(previous=result.as_prior()), "staged")
    assert main(["init", "project", "-o", "project/init.toml"]) == 0


if __name__ == "__main__":
    name, tree = sys.argv[1:]
    interface = as_text(describe(Path(tree), repeats=False))
    (HERE / name).mkdir()
    with chdir(HERE / name):
        Path("interface.txt").write_text(interface, "utf-8")
        write_files()
