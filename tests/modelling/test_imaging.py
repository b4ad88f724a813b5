import re
import runpy
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from pickle import dumps, loads
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyanray as pa
from pyanray._types import quiet
from pyanray.errors import ComputationError, InputError
from pyanray.waveforms import Record, Section
from pyanray.waveforms.imaging import ImagingSettings, _reversal, _stack, image_fractures
from pyanray.waveforms.imaging._job import grid_for
from pyanray.waveforms.imaging._plane import Plane
from pyanray.waveforms.imaging._separation import Separated, first_arrival, separate

ROOT = Path(__file__).parents[2]
VP, VS, DEPTH = 3000, 1731, 90
MODEL = pa.LayeredModel(0, VP, VS, density=2100)
RECEIVERS = pd.DataFrame({"receiver": range(31), "x": 8.0 * np.arange(31), "y": 0.0, "z": 0.0})
COARSE = ImagingSettings(spacing=3.0, z=(0, 130))


def ricker(periods):
    return (1 - 2 * (np.pi * periods) ** 2) * np.exp(-((np.pi * periods) ** 2))


def converted(share=0.2, interval=0.001, noise=0.0, seed=0, start=0.0):
    """A plane P wave that rises vertically, and the S that it sheds at DEPTH, in closed form."""
    times, rng = np.arange(0, 0.16, interval) - 0.05, np.random.default_rng(seed)
    shear = share * ricker(100 * (times - DEPTH * (1 / VS - 1 / VP)))
    data = np.array([shear, 0 * times, ricker(100 * times)])
    return [
        Record(name, data + noise * rng.standard_normal(data.shape), interval, start)
        for name in RECEIVERS["receiver"]
    ]


def image_of(records, receivers=RECEIVERS, how=COARSE, **more):
    return image_fractures(records, MODEL, receivers, how, threads=1, **more)


def picks_at(time, source="1"):
    return RECEIVERS[["receiver"]].assign(source=source, phase="P", time=time)


@pytest.fixture(scope="module")
def plain():
    return image_of(converted())


@pytest.fixture(scope="module")
def nihei():
    folder = ROOT / "examples" / "nihei2003"
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setenv("OMP_NUM_THREADS", "1")
        yield SimpleNamespace(**runpy.run_path(str(folder / "images.py")))
    sys.modules.pop("models", None)


@pytest.mark.slow
def test_the_three_strongest_ridges_are_niheis_fractures_and_without_them_there_are_none(nihei):
    experiment = nihei.three_fractures(1.6)
    (image,) = nihei.images(experiment, "converted")
    ridges = image.ridges().head(3).sort_values("x")
    for ridge, fracture in zip(ridges.itertuples(), experiment.section.fractures, strict=True):
        assert abs(ridge.x - fracture.start[0]) < 8.7
        assert fracture.start[1] < ridge.z < fracture.end[1]
        assert abs(ridge.dip - 90) < 15
    (intact,) = nihei.images(nihei.three_fractures(1.6, fractured=False), "converted")
    assert intact.ridges().empty
    assert intact.strength.max() < 0.01 * ridges["strength"].min()


@pytest.mark.slow
def test_the_vector_product_parts_every_fracture_of_the_comb(nihei):
    experiment = nihei.fracture_comb(spacing=30.0)
    (image,) = nihei.images(experiment, "vector")
    places = [each.start[0] for each in experiment.section.fractures]
    crests = image.ridges(signed=True)["x"].head(len(places))
    assert sorted(crests) == pytest.approx(places, abs=107)  # half an S wavelength


def test_a_known_conversion_shows_at_its_depth_with_its_amplitude():
    image = image_of(converted(), how=replace(COARSE, spacing=None))
    (ridge,) = image.ridges().itertuples()
    assert (ridge.x, ridge.z) == pytest.approx((120, DEPTH), abs=3)
    assert ridge.strength == pytest.approx(0.2, rel=0.15)
    assert min(ridge.dip, 180 - ridge.dip) < 1
    assert image.settings.frequency == pytest.approx(100, rel=0.05)
    assert image.ridges(0.5).empty


def test_units_polarity_order_clock_and_place_on_the_map_change_nothing(plain):
    east, north = np.sin(np.radians(30)), np.cos(np.radians(30))
    turn = -1e-12 * np.array([[east, 0, 0], [north, 0, 0], [0, 0, 1]])
    start = pd.Timestamp("2021-03-04T05:06:07Z")
    records = [replace(each, data=turn @ each.data) for each in converted(start=start)][::-1]
    moved = RECEIVERS.assign(x=5e5 + east * RECEIVERS["x"], y=6e6 + north * RECEIVERS["x"])
    image = image_of(records, moved.sample(frac=1, random_state=0))
    assert image.strength[:, :81] == pytest.approx(plain.strength, abs=0.003)
    place = image.ridges().loc[0, ["east", "north"]].to_numpy(float)
    assert place == pytest.approx(moved.loc[15, ["x", "y"]].to_numpy(float), abs=2)


def test_onset_picks_give_the_image_that_is_found_without_them(plain):
    image = image_of(converted(start=7.0), picks=picks_at(7.042))
    assert image.strength == pytest.approx(plain.strength, abs=0.01)


@settings(max_examples=15)
@given(st.floats(-150, 400), st.floats(200, 600), st.floats(0, 6), st.integers(0, 99))
def test_the_direct_p_is_found_before_a_stronger_s_through_noise(x, depth, shear, seed):
    """Both change sign along the array."""
    offsets, periods = np.linspace(0, 240, 40) - x, np.arange(700) / 12
    distances, angles = np.hypot(offsets, depth)[:, None], np.arctan2(offsets, depth)[:, None]
    signs = np.sign(np.arange(40) - 24.5)[:, None]
    p, s = (signs * ricker(periods - 100 * distances / speed) for speed in (VP, VS))
    along, down = (p + 1j * shear * s) * np.exp(1j * angles) * np.array([-1j, 1])[:, None, None]
    data = np.stack([along.real, 0 * p, down.real], axis=1)
    data += 0.15 * np.random.default_rng(seed).standard_normal(data.shape)
    found = first_arrival(data, np.full(39, 1200 * 240 / 39 / VP))
    assert found == pytest.approx(1200 * distances[:, 0] / VP, abs=4)
    if shear > 2:
        assert np.abs(separate(data, found, 1, None).coda).max() < 0.6


def test_faulty_records_get_a_status_and_the_rest_make_the_image(plain):
    records, samples = converted(), np.arange(160)
    data = records[0].data
    changes = {
        3: ("gap", {"data": np.where(samples == 80, np.nan, data)}),
        4: ("gap", {"data": np.where((samples > 50) & (samples < 72), 0, data + 0.01)}),
        6: ("dead-component", {"data": data * [[0], [1], [1]]}),
        9: ("missing-component", {"data": data * [[1], [1], [np.nan]]}),
        11: ("ok", {"data": data * [[1], [np.nan], [1]]}),
        12: ("unequal-sampling", {"status": "unequal-sampling"}),
        14: ("ok", {"data": converted(interval=0.0004)[0].data, "interval": 0.0004}),
        16: ("ok", {"data": data[:, 9:], "start": 0.009}),
        18: ("unoriented", {"is_oriented": False}),
        21: ("coarse-sampling", {"data": data[:, ::4], "interval": 0.004}),
        24: ("outside-record", {"start": 86400.0}),
        27: ("no-record", {"station": "stray"}),
    }
    for number, (_, change) in changes.items():
        records[number] = replace(records[number], **change)
    rng = np.random.default_rng(0)
    noise = [replace(each, data=rng.standard_normal((3, 160))) for each in converted()]
    image = image_of(
        {"a": records, "b": records[:2], "c": noise}, how=replace(COARSE, frequency=100)
    )
    statuses = image.statuses.set_index(["source", "receiver"])["status"]["a"]
    expected = {str(number): status for number, (status, _) in changes.items() if status != "ok"}
    assert statuses[statuses != "ok"].to_dict() == expected | {"stray": "unknown-receiver"}
    assert image.events["status"].tolist() == ["ok", "too-few-receivers", "no-p"]
    assert image.ridges()["z"][0] == pytest.approx(plain.ridges()["z"][0], abs=3)
    with pytest.raises(ComputationError, match="no direct P"):
        image_of(noise, how=replace(COARSE, frequency=100))


def test_a_poor_survey_is_warned_of():
    receivers = RECEIVERS[::3].assign(y=[0] * 5 + [40] + [0] * 5)
    oblique = np.array([[1, 0, 0], [0, 0, 0.6], [0, 0, 0.8]])
    records = [replace(each, data=oblique @ each.data) for each in converted()[::3]]
    summary = image_of(records, receivers).summary
    assert [each["message"] for each in summary["findings"]] == summary["warnings"]
    found = {each["code"]: each["message"] for each in summary["findings"]}
    assert "points per wavelength" in found["coarse-grid"]
    assert "misses 1 receiver" in found["off-plane"]
    assert "24 m apart" in found["aliasing"]
    assert "across the section" in found["oblique-p"]


class Pickling(ThreadPoolExecutor):
    def submit(self, function, job):
        return super().submit(*loads(dumps((function, job))))


def test_a_signed_stack_lowers_noise_whatever_the_executor_and_resumes(tmp_path, monkeypatch):
    records = {name: converted(0, noise=0.1, seed=name) for name in range(3)}
    how = replace(COARSE, stack="signed")
    with Pickling(2) as executor:
        stack = image_of(records, how=how, executor=executor)
    assert stack.threshold > 0.1
    assert stack.ridges().empty
    assert np.median(stack.strength) < 0.75 * np.median(image_of(records[0], how=how).strength)

    def interrupt(task, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        image_of(records, how=how, checkpoint=tmp_path, progress=interrupt)
    calls, work = [], _stack.image_event
    monkeypatch.setattr(_stack, "image_event", lambda job, **_: calls.append(job) or work(job))
    assert np.array_equal(image_of(records, how=how, checkpoint=tmp_path).strength, stack.strength)
    assert len(calls) == 1


def test_opposite_signs_do_not_cancel_in_a_stack_of_envelopes(plain):
    stack = image_of({"a": converted(), "b": converted(-0.2)})
    assert stack.strength == pytest.approx(plain.strength, abs=0.003)
    assert np.abs(stack.signed).max() < 0.01


def test_memory_does_not_grow_with_the_time_steps():
    grid = grid_for(Section.isotropic(4.0, np.full((12, 12), VP), VS, 2100), 0.01)[0]
    points, forces = np.linspace([0, 0], [44, 0], 20), np.tile(np.eye(2), (20, 1, 1))

    def peak(n_samples):
        data = np.tile(np.sin(np.arange(n_samples) / 2), (20, 2, 1))
        waves = Separated(data, data, 0, 0, 0, True)
        tracemalloc.start()
        _reversal.send_back(grid, points, forces, waves, 0.01 / 12, "converted", 1, quiet)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    few = peak(24)
    assert peak(800) < few + 50_000  # its forces would take over 1 MB, and its fields far more


@given(st.floats(0, 179), st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
def test_the_plane_passes_through_a_line_of_receivers(azimuth, east, north):
    along = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0])
    points = np.outer([0, 50, 300], along) + np.array([east, north, 10])
    plane = Plane.of(points, None)
    section = Section.isotropic(1.0, np.full((2, 2), VP), VS, 2100, **vars(plane))
    assert section.project(points)[1] == pytest.approx(0, abs=1e-3)
    assert section.project(points)[0] == pytest.approx(plane.project(points), abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"receivers": RECEIVERS.assign(x=0, z=RECEIVERS["x"])}, "give the section's azimuth"),
        ({"receivers": RECEIVERS.assign(receiver=RECEIVERS["x"] + 0.5)}, "stations' names"),
        ({"how": ImagingSettings(z=(50, 100))}, "only 0 of the receivers"),
        ({"how": ImagingSettings(spacing=0.001)}, "nodes"),
        ({"how": ImagingSettings(band=(600, 900))}, "band"),
        ({"picks": picks_at(99.0)}, "the records' clock"),
        ({"picks": picks_at(0.05).assign(phase="S")}, "no P picks"),
    ],
)
def test_bad_input_is_refused_by_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        image_of(converted(), **arguments)


@pytest.mark.slow
def test_the_python_of_the_imaging_page_runs_and_finds_its_fracture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    page, names = (ROOT / "docs" / "imaging.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    plt.close("all")
    assert names["image"].warnings == ()
    assert names["ridges"].loc[0, ["x", "z"]].tolist() == pytest.approx([200, 140], abs=21)
