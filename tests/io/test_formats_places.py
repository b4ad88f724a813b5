"""Latitude and longitude, and depths along wells."""

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.surveys import XYZ, survey

from pyanray import InputError, Project, io, read_project
from pyanray.survey._coordinates import Coordinates
from pyanray.survey._wells import Well

HERE = Coordinates((54.34, -117.24))
PROJECT = survey(shots=2, events=1).project


def in_degrees(table):
    return HERE.with_geographic(table).drop(columns=["x", "y"])


@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(0, 360))
def test_the_map_keeps_distance_and_true_north(latitude, longitude, azimuth):
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, azimuth, 5000)
    found = Coordinates((latitude, longitude)).to_local(north, east)
    angle = np.radians(azimuth)
    assert found == pytest.approx((5000 * np.sin(angle), 5000 * np.cos(angle)), abs=0.002)


def test_a_crs_gives_metres_and_an_origin_can_span_the_date_line():
    assert Coordinates(crs="EPSG:32611").to_local(0, -117) == pytest.approx((500_000, 0), abs=1e-6)
    in_feet, in_metres = (Coordinates(crs=code).to_local(32, -100) for code in (2277, 32139))
    assert in_feet == pytest.approx(in_metres, abs=0.01)
    assert abs(Coordinates.around([0, 0], [179.9, -179.9]).origin[1]) == 180
    with pytest.raises(InputError, match="no easting"):
        Coordinates(crs="EPSG:4326")


def test_tables_read_apart_share_the_receivers_map(tmp_path):
    for name in ("receivers", "sources"):
        io.write_table(in_degrees(getattr(PROJECT, name)), tmp_path / name)
    sources = io.read_sources(tmp_path / "sources")
    assert "x" not in sources
    elsewhere = io.read_sources(tmp_path / "sources", coordinates=Coordinates((54, -117)))
    for table in (sources, elsewhere):
        project = Project(
            PROJECT.model, io.read_receivers(tmp_path / "receivers"), PROJECT.picks, table
        )
        assert project.coordinates == HERE
        assert project.survey.receivers == pytest.approx(PROJECT.survey.receivers, abs=1e-6)
        assert project.survey.positions[:2] == pytest.approx(PROJECT.survey.positions[:2], abs=1e-6)
    with pytest.raises(InputError, match="is in x and y, but"):
        PROJECT.replace(receivers=io.read_receivers(tmp_path / "receivers"))
    again = read_project(io.write_project(project, tmp_path / "copy"))
    assert again.coordinates == HERE
    assert np.array_equal(again.survey.receivers, project.survey.receivers)


def test_a_table_in_memory_may_have_the_usual_headings():
    table = in_degrees(PROJECT.receivers).rename(columns={"latitude": "Lat", "longitude": "Lon"})
    table = table.assign(Elevation=-table["z"]).drop(columns="z")
    found = PROJECT.replace(receivers=table, coordinates=HERE).survey.receivers
    assert found == pytest.approx(PROJECT.survey.receivers, abs=1e-6)


def test_two_origins_are_never_mixed():
    receivers, sources = in_degrees(PROJECT.receivers), in_degrees(PROJECT.sources)
    for changes in ({"receivers": receivers}, {"sources": sources}):
        with pytest.raises(InputError, match=r"\[coordinates\]"):
            PROJECT.replace(**changes)
        assert PROJECT.replace(**changes, coordinates=HERE).coordinates == HERE
    stale = HERE.with_geographic(PROJECT.sources)
    with pytest.raises(InputError, match="m from the latitude and longitude"):
        PROJECT.replace(sources=stale, coordinates=Coordinates((54.35, -117.24)))
    with pytest.raises(InputError, match="too far off"):
        PROJECT.replace(sources=sources.assign(longitude=117.24), coordinates=HERE)


def test_depths_that_could_be_km_need_a_unit(tmp_path):
    file = tmp_path / "events.csv"
    file.write_text("event,lat,lon,depth,Md\n1,54,-117,3.2,1.5\n")
    with pytest.raises(InputError, match="km or m"):
        io.read_sources(file)
    file.write_text(file.read_text().replace("depth", "depth_km"))
    assert io.read_sources(file)["z"].tolist() == [3200]


def test_a_well_of_constant_curvature_is_a_circle():
    well = Well(pd.DataFrame({"md": [0, 500], "inclination": [0, 90], "azimuth": -90}), 10, 20, 30)
    md, radius = np.array([500, 0, 123.0, 123.0]), 1000 / np.pi
    x, z = 10 - radius * (1 - np.cos(md / radius)), 30 + radius * np.sin(md / radius)
    assert well.at(md) == pytest.approx(np.column_stack([x, 0 * md + 20, z]), abs=1e-9)


@pytest.mark.parametrize("name", ["P-129_deviation_survey.csv", "15_9-F-12_Survey_Data.csv"])
def test_the_public_surveys_agree_with_integrated_tangents(public_data, name):
    table = io.read_deviation(public_data / "well-logs" / name)
    dip, azimuth = np.radians(table[["inclination", "azimuth"]].to_numpy().T)
    tangents = np.sin(dip) * np.sin(azimuth), np.sin(dip) * np.cos(azimuth), np.cos(dip)
    md = np.linspace(0, table["md"].max(), 20_001)
    fine = np.array([np.interp(md, table["md"], each) for each in tangents])
    toe = np.trapezoid(fine / np.linalg.norm(fine, axis=0), md)
    assert Well(table, 0, 0, 0).at(md[-1])[0] == pytest.approx(toe, abs=0.25)


def test_a_project_places_receivers_and_shots_by_measured_depth(tmp_path):
    files = {
        "model.csv": "top,vp0,vs0\n-900,3000,1500\n",
        "r.csv": "receiver,well,MD (ft)\n1,A 1,1000\n2,A 1,2000\n",
        "s.csv": "source,kind,well,md\nperf,shot,B,700\nev,event,,\n",
        "p.csv": "source,receiver,phase,time\nperf,1,P,0.1\n",
        "dev.csv": "MD,INC,AZI\n0,30,90\n609.6,30,90\n",
        "project.toml": "[files]\nmodel='model.csv'\nreceivers='r.csv'\nsources='s.csv'\n"
        "picks='p.csv'\n[wells.'A 1']\nsurvey='dev.csv'\nlatitude=54\nlongitude=-117\n"
        "elevation=800\n[wells.B]\nlatitude=54\nlongitude=-117\nz=0\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    project = read_project(tmp_path / "project.toml")
    assert project.receivers[XYZ].iloc[1].tolist() == pytest.approx([304.8, 0, -272.071], abs=1e-3)
    assert project.survey.positions[0] == pytest.approx([0, 0, 700], abs=1e-6)
    assert tmp_path / "dev.csv" in project.inputs
    for name, old, new, message in (
        ("r.csv", "2000", "2001", "r.csv, line 3: md = 609.9.* outside the survey"),
        ("s.csv", ",B,", ",C,", r"s.csv, line 2: .*no \[wells.C\]"),
        ("dev.csv", "609.6", "0", "dev.csv, line 3: md must increase"),
        ("project.toml", "z=0", "depth=0", "line 14: unknown key 'depth'"),
        ("project.toml", "z=0", "", "line 11: wellhead: needs"),
    ):
        (tmp_path / name).write_text(files[name].replace(old, new))
        with pytest.raises(InputError, match=message):
            read_project(tmp_path / "project.toml")
        (tmp_path / name).write_text(files[name])
