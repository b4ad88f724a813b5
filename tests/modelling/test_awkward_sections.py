"""Sections at the limits of the finite differences: shallow, narrow, tiny and huge."""

from math import inf

import numpy as np
import pytest

import pyanray as pa
from pyanray.errors import InputError
from pyanray.waveforms import DiscreteFracture, Force, Section, simulate
from pyanray.waveforms.modelling import _wavefield
from pyanray.waveforms.modelling._simulate import choose_grid

MODEL = pa.LayeredModel([0], [3000], [1731], density=[2100])


def rock(nz, nx, **more):
    return Section.isotropic(1.0, np.full((nz, nx), 3000.0), 1731, 2100, **more)


@pytest.mark.parametrize("nz", [5, 30])
def test_a_fracture_along_the_free_surface_changes_nothing(nz):
    whole = rock(nz, 21, free_surface=True)
    cracked = whole.replace(fractures=[DiscreteFracture((5, 0), (15, 0))])
    plain, found = (
        simulate(each, Force((10, 3)), [(3, 0)], 0.02, edge=28).velocity
        for each in (whole, cracked)
    )
    assert plain.any()
    np.testing.assert_array_equal(found, plain)


def test_the_bottom_edge_absorbs_close_under_a_free_surface():
    deep, *shallow = (
        simulate(rock(nz, 41, free_surface=True), Force((10, 1)), [(30, 0)], 0.06).velocity
        for nz in (150, 5, 10, 15, 20, 25)
    )
    assert np.abs(shallow - deep).max() < 1e-4 * np.abs(deep).max()


@pytest.mark.parametrize("tilt", [0, 1e9])
def test_overlapped_steps_match_steps_taken_singly(tilt, monkeypatch):
    crack = DiscreteFracture((0, 0), (2, 25), inf, inf)
    stiffness = 2.2e10, 6e9, 1.8e10, 6e9, tilt, -tilt
    section = Section(1, np.full((300, 3), 2100), *stiffness, fractures=[crack], free_surface=True)

    def field(threads):
        settings = {"edge": 8, "snapshots": [0.01], "threads": threads}
        return simulate(section, Force((1, 30)), [], 0.01, 250, **settings).snapshots

    overlapped = field(1), field(3)
    monkeypatch.setattr(_wavefield, "_UPDATES_A_CALL", 1)
    singly = field(1)
    assert singly.any()
    np.testing.assert_array_equal(overlapped, [singly, singly])


def test_the_edges_count_toward_the_largest_grid():
    ribbon = rock(220_000, 2)
    with pytest.raises(InputError, match="with its edges, is too large"):
        choose_grid(ribbon, 100, 1e-4, None, 1000)


def test_a_minute_interval_is_refused():
    with pytest.raises(InputError, match="steps of 1e-15 s"):
        simulate(rock(5, 5), Force((1, 1)), [], 0.01, interval=1e-15)


def test_a_section_in_kilometres_draws_a_warning():
    section = Section.of_model(MODEL, (0, 0.24), (0, 0.14), 1.0)
    (warning,) = simulate(section, Force((0, 0)), [], 0.001).warnings
    assert "lengths are in metres" in warning
    assert warning.code == "small-section"


def test_an_empty_span_is_named_in_plain_numbers():
    with pytest.raises(InputError, match=r"not 0 to 0 and 0 to 5$"):
        Section.of_model(MODEL, (np.float64(0), np.float64(0)), (0, 5), 1.0)
