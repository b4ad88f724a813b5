import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from support.seismograms import wavelet

from pyanray.errors import InputError
from pyanray.plot._records import hodogram
from pyanray.waveforms import Record, bandpass
from pyanray.waveforms.arrivals import back_azimuth, p_wave_direction, polarisation

TURN = np.linspace(0, 2 * np.pi, 60, endpoint=False)


def rising(azimuth, incidence):
    a, i = np.radians([azimuth, incidence])
    return -np.array([np.sin(i) * np.sin(a), np.sin(i) * np.cos(a), np.cos(i)])


@given(st.floats(1, 359), st.floats(1, 89), st.sampled_from([-1e-9, 1e9]))
def test_a_line_gives_its_angles_whatever_its_sign_and_size(azimuth, incidence, size):
    data = size * np.outer(rising(azimuth, incidence), np.sin(TURN))
    found = polarisation(data + 3 * size)
    assert (found.back_azimuth, found.incidence) == pytest.approx((azimuth, incidence))
    assert back_azimuth(data, np.zeros((3, 99))).azimuth == pytest.approx(azimuth)
    direction = p_wave_direction(Record("A", data, 0.01), 0, 0.5)
    assert direction == pytest.approx(rising(azimuth, incidence), abs=1e-9)


def test_an_ellipsoid_has_the_measures_of_jurkevics():
    found = polarisation([2 * np.cos(TURN), 4 * np.sin(TURN), np.sin(2 * TURN)])
    assert found.eigenvalues == pytest.approx([8, 2, 0.5])
    assert (found.rectilinearity, found.planarity) == pytest.approx((1 - 2.5 / 16, 0.9))


def test_windows_follow_the_motion_and_stations_count_equally():
    east, north = (np.outer(axis, np.sin(TURN)) for axis in np.eye(3)[:2])
    found = polarisation(np.hstack([east, north, 0 * east, np.nan * east]), 60, 60)
    assert abs(found.direction[:2]) == pytest.approx(np.eye(3)[:2])
    assert np.isnan(found.rectilinearity[2:]).all()
    array = polarisation([1000 * east, north, north, np.nan * east])
    assert array.eigenvalues == pytest.approx([2 / 3, 1 / 3, 0])


@pytest.mark.parametrize(("rows", "east_noise"), [(3, 1), (2, 1), (3, 2)])
def test_two_sigmas_of_the_azimuth_hold_the_truth_in_coloured_noise(rows, east_noise):
    noise = bandpass(np.random.default_rng(1).normal(size=(300, 3, 540)), 0.001, (20, 120))
    noise = noise / noise.std() * [[east_noise], [1], [1]]
    noise[:, :, 500:] += 12 * np.outer(rising(50, 60), wavelet(np.arange(40) / 1000, 50))
    found = [back_azimuth(each[:rows, 500:], each[:rows, :500]) for each in noise]
    miss = np.array([((each.azimuth + 40) % 180 - 90) / each.sigma for each in found])
    assert 0.9 <= (abs(miss) < 2).mean() <= 0.985
    assert abs(miss.mean()) < 0.2


@pytest.mark.parametrize("arguments", [(np.ones((2, 9)),), (np.ones((3, 9)), 10), ("x",)])
def test_bad_data_are_refused(arguments):
    with pytest.raises(InputError):
        polarisation(*arguments)


def test_a_fault_gives_no_direction_and_no_hodogram():
    record = Record("A", np.outer(rising(30, 40), np.sin(TURN)), 0.01)
    assert np.isnan(p_wave_direction(record, 0.5, 0.7)).all()
    with pytest.raises(InputError, match="outside-record"):
        hodogram(record, 0.5, 0.7)
    x, y = hodogram(record, 0, 0.5, ax=Figure().subplots()).lines[-1].get_xydata()[0]
    assert x / y == pytest.approx(np.tan(np.radians(30)))
