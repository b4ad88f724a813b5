"""QuakeML, NonLinLoc's grids and VTK, read back by other means."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
from lxml import etree
from nllgrid import NLLGrid
from support.surveys import SHALE, THREE_WELLS, XYZ, survey

import pyanray as pa
from pyanray import InputError, io
from pyanray._extras import optional
from pyanray.survey._coordinates import Coordinates

obspy = optional("obspy", "the tests")

HERE = Coordinates((54.34, -117.24))
EPOCH = "2020-02-29T23:59:50Z"
BOX = {"x": (-100, 100), "y": (0, 150), "z": (600, 850), "step": 50}
ODD = {"s1": "é <1>/~%", "s2": "007", "r0": "a long name & more", "r1": "井"}


@pytest.fixture(scope="module")
def result():
    project = survey(shots=1, events=2, noise=5e-4).project
    picks = project.picks.astype({"source": str, "receiver": str}).replace(ODD)
    receivers = project.receivers.replace(ODD)
    return pa.locate(project.replace(picks=picks, receivers=receivers, coordinates=HERE))


def test_quakeml_is_valid_and_obspy_reads_it_back(result, tmp_path):
    io.write_quakeml(result, file := tmp_path / "events.xml", epoch=EPOCH)
    schemas = Path(obspy.__file__).parent / "io" / "quakeml" / "data"
    etree.RelaxNG(file=str(schemas / "QuakeML-1.2.rng")).assertValid(etree.parse(file))
    etree.XMLSchema(file=str(schemas / "QuakeML-1.2.xsd")).assertValid(etree.parse(file))

    origin, row = obspy.read_events(str(file))[1].preferred_origin(), result.sources.iloc[1]
    assert origin.time - obspy.UTCDateTime(EPOCH) == pytest.approx(row["t0"], abs=1e-6)
    geod, here = pyproj.Geod(ellps="WGS84"), (origin.longitude, origin.latitude)
    azimuth, _, distance = geod.inv(*HERE.origin[::-1], *here)
    assert distance * np.exp(1j * np.radians(azimuth)) == pytest.approx(row["y"] + 1j * row["x"])
    east = geod.inv(*here, origin.longitude + origin.longitude_errors.uncertainty, here[1])[2]
    assert east == pytest.approx(row["sigma_x"], rel=1e-4)
    assert (origin.depth, origin.depth_errors.uncertainty) == (row["z"], row["sigma_z"])
    ellipse = origin.origin_uncertainty
    angle = np.radians(ellipse.azimuth_max_horizontal_uncertainty)
    terms = np.sin(angle) ** 2, np.sin(2 * angle), np.cos(angle) ** 2
    variance = np.dot(terms, row[["cov_xx", "cov_xy", "cov_yy"]].to_numpy(float))
    assert ellipse.max_horizontal_uncertainty**2 == pytest.approx(4.60517 * variance, rel=1e-5)
    residuals = result.residuals[result.residuals["source"] == row["source"]]["residual"]
    assert sorted(arrival.time_residual for arrival in origin.arrivals) == sorted(residuals)

    names = ["source", "receiver", "phase"]
    picks = io.read_picks(file).astype(dict.fromkeys(names, str))
    both = picks.merge(result.project.picks.astype(dict.fromkeys(names, str)), on=names)
    assert len(both) == len(result.project.picks)
    seconds = (both["time_x"] - pd.Timestamp(EPOCH)).dt.total_seconds()
    assert seconds.to_numpy() == pytest.approx(both["time_y"].to_numpy(), abs=1e-6)


def test_quakeml_says_what_it_needs(result, tmp_path):
    with pytest.raises(InputError, match="epoch"):
        io.write_quakeml(result, tmp_path / "a.xml")
    with pytest.raises(InputError, match=r"\[coordinates\]"):
        io.write_quakeml(pa.locate(survey(events=1).project), tmp_path / "a.xml", epoch=EPOCH)
    assert not any(tmp_path.iterdir())


FRACTURED = SHALE.replace(zn=2e-12, zt=5e-12, fracture_strike=30, density=2500)


@pytest.mark.parametrize(("model", "kind"), [(SHALE, "TIME2D"), (FRACTURED, "TIME")])
def test_nllgrid_reads_the_times_of_trace(tmp_path, model, kind):
    receivers = THREE_WELLS.iloc[[12]]
    io.write_nonlinloc_grids(
        model, receivers, tmp_path, **BOX, phases=["P", "SH"], coordinates=HERE
    )
    for phase in ("P", "SH"):
        grid = NLLGrid(str(tmp_path / f"pyanray.{phase}.r12.time"))
        station = 1e3 * np.array([grid.sta_x, grid.sta_y, grid.sta_z])
        assert (grid.type, grid.station) == (kind, "r12")
        assert station == pytest.approx(receivers[XYZ].to_numpy()[0])
        nodes = 1e3 * np.array([grid.get_xyz(*index) for index in np.ndindex(grid.array.shape)])
        if kind == "TIME2D":
            assert nodes[:, 1].max() > np.hypot(450, 300)
            nodes[:, :2] += station[:2]
        else:
            assert [*nodes[0], *nodes[-1]] == pytest.approx([-100, 0, 600, 100, 150, 850])
        times = pa.trace(model, nodes.round(6), station.round(6), phase).time
        assert grid.array.ravel() == pytest.approx(times.ravel(), rel=1e-7)
    assert 1e3 * np.array(grid.project(-117.2, 54.3)) == pytest.approx(HERE.to_local(54.3, -117.2))


def test_grids_that_cannot_be_written_are_refused_at_once(tmp_path):
    for receivers, box, message in (
        (THREE_WELLS, BOX | {"step": 1e-4}, "GB of memory"),
        (THREE_WELLS, BOX | {"z": (5, 1)}, "least, greatest"),
        (THREE_WELLS.replace({"r3": "a/b"}), BOX, "label"),
    ):
        with pytest.raises(InputError, match=message):
            io.write_nonlinloc_grids(SHALE, receivers, tmp_path / "time", **box)
    assert not any(tmp_path.iterdir())


def section(file, start):
    lines = file.read_text().split("\n")
    first = next(i for i, line in enumerate(lines) if line.startswith(start + " "))
    count = int(lines[first].split()[1 if start.isupper() else 2])
    return [line.split() for line in lines[first + 1 : first + 1 + count]]


def test_vtk_has_z_up_and_rays_that_join_sources_to_receivers(result, tmp_path):
    io.write_vtk(result, tmp_path)
    points = {f.stem: np.array(section(f, "POINTS"), float) for f in tmp_path.iterdir()}
    assert np.array_equal(points["sources"] * [1, 1, -1], result.sources[XYZ])
    lines = section(tmp_path / "rays.vtk", "LINES")
    assert len(lines) == len(result.residuals)
    for end, name in ((1, "sources"), (-1, "receivers")):
        column = section(tmp_path / f"{name}.vtk", name[:-1])
        rows = [column.index(each) for each in section(tmp_path / "rays.vtk", name[:-1])]
        ends = points["rays"][[int(line[end]) for line in lines]]
        assert ends == pytest.approx(points[name][rows], abs=1e-5)
    speeds = np.array(section(tmp_path / "model.vtk", "vp0"), float)
    assert speeds.ravel().tolist() == [4200] * 8 + [3500] * 8
    assert points["model"][4:, 2].tolist() == [-700] * 8 + [0] * 4


def test_vtk_follows_a_3d_model(tmp_path):
    stiffness = pa.Thomsen(4000, 2200, 0.2, 0.1, 0.15, 2500).stiffness
    model = pa.Model3D(
        SHALE.replace(density=2500),
        interfaces={2: pa.Surface.dipping((0, 0, 700), 10, 90)},
        grids={2: pa.Grid([0, 1], [0, 1], [0, 1], stiffness, 2500)},
    )
    io.write_vtk(survey(events=1).project.replace(model=model), tmp_path, max_rays=0)
    x, _, z = np.array(section(tmp_path / "model.vtk", "POINTS"), float).T
    below = np.array(section(tmp_path / "model.vtk", "layer"), float).ravel() == 2
    assert (-z - 700 - x * np.tan(np.radians(10)))[below].min() == pytest.approx(0, abs=1e-6)
    for name, value in {"vs0": 2200, "epsilon": 0.2, "delta": 0.1, "gamma": 0.15}.items():
        assert np.allclose(np.array(section(tmp_path / "model.vtk", name), float)[below], value)
