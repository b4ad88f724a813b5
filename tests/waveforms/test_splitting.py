import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.split_waves import BAND, COLOURS, INTERVAL, apart, noise, split, trials

import pyanray as pa
from pyanray.waveforms import SplittingSettings, measure_splitting
from pyanray.waveforms.splitting._pair import Pair, rotation
from pyanray.waveforms.splitting._windows import Windows

PLAIN = SplittingSettings((0.46, 0.56), 0.03)
FILTERED = SplittingSettings((0.46, 0.56), 0.03, BAND)


@given(st.floats(-90, 90), st.floats(0.002, 0.028), st.floats(15, 75), st.sampled_from([-1, 1]))
def test_a_clean_wave_gives_its_splitting_finer_than_the_grid(fast, delay, off, side):
    found = measure_splitting(split(fast, delay, fast + side * off), INTERVAL, PLAIN)
    assert apart(found.fast, fast) < 0.1
    assert found.delay == pytest.approx(delay, abs=0.02 * INTERVAL)
    assert apart(found.polarisation, fast + side * off) < 0.1
    assert -90 <= found.fast < 90
    assert found.quality > 0.9
    assert found.accepted


@pytest.mark.parametrize("method", ["eigenvalue", "correlation"])
def test_a_delay_below_one_coarse_sample_is_found(method):
    settings = SplittingSettings((0.47, 0.54), 0.01, method=method)
    found = measure_splitting(split(-52, 0.0013, -10, 0.002, 70), 0.002, settings)
    assert apart(found.fast, -52) < 0.5
    assert found.delay == pytest.approx(0.0013, abs=2e-5)


@pytest.mark.parametrize("method", ["eigenvalue", "correlation"])
def test_the_kernel_finds_the_node_that_a_plain_search_does(method):
    settings = SplittingSettings((0.46, 0.56), 0.012, edges=2, angles=18)
    traces = split(25, 0.007, 60) + noise(np.random.default_rng(3), 2)
    pair = Pair.of(traces, INTERVAL, 0.0, settings)
    windows = Windows.search(pair, method, 18)

    def misfit(angle, lag, first, last):
        fast, slow = rotation(angle) @ pair.traces
        parts = fast[first:last], slow[first + lag : last + lag]
        if method == "correlation":
            return -abs(np.corrcoef(parts)[0, 1])
        return np.linalg.eigvalsh(np.cov(parts))[0]

    nodes = [(angle, lag) for angle in range(-90, 90, 10) for lag in range(pair.n_lags)]
    for edges, angle, lag in zip(windows.edges, windows.angle, windows.lag, strict=True):
        assert (angle, lag) == min(nodes, key=lambda node, edges=edges: misfit(*node, *edges))


@pytest.mark.slow
def test_at_a_ratio_of_six_the_regions_hold_the_truth_and_nulls_are_nulls():
    table = pd.concat(trials(colour, 300, 100) for colour in COLOURS)
    split_waves, nulls = table[~table["is_null"]], table[table["is_null"]]
    assert table["snr"].median() == pytest.approx(6, abs=0.3)
    assert split_waves.groupby("colour")["is_held"].mean().between(0.90, 0.98).all()
    assert (nulls["status"] == "null-result").mean() >= 0.92
    # The weakest splitting cannot be told from none.
    assert (split_waves["status"] == "null-result").mean() <= 0.2


@pytest.mark.parametrize(("delay", "polarisation"), [(0, 17), (0.01, 30), (0.01, 120), (0, 0)])
def test_a_clean_null_is_a_null(delay, polarisation):
    found = measure_splitting(split(30, delay, polarisation), INTERVAL, PLAIN)
    assert (found.status, found.accepted) == ("null-result", False)
    assert found.quality < -0.9
    assert apart(found.polarisation, polarisation) < 0.1


def test_noise_alone_is_never_accepted():
    rng = np.random.default_rng(0)
    found = [measure_splitting(noise(rng, 1), INTERVAL, FILTERED) for _ in range(40)]
    assert not any(each.accepted for each in found)


def test_a_long_delay_cannot_win_by_moving_the_slow_wave_out_of_the_window():
    rng, settings = np.random.default_rng(0), SplittingSettings((0.475, 0.54), 0.08, BAND)
    for _ in range(20):
        found = measure_splitting(split(10, 0.006, 45) + noise(rng, 15), INTERVAL, settings)
        assert found.delay == pytest.approx(0.006, abs=0.0015)


def test_the_clusters_outvote_windows_that_reach_another_arrival():
    traces = split(40, 0.008, 80) + 3 * np.roll(split(-20, 0.02, 30), 85, axis=1)
    settings = SplittingSettings((0.45, 0.55), 0.025, spread=0.35)
    found = measure_splitting(traces + noise(np.random.default_rng(0), 100), INTERVAL, settings)
    assert not found._work.in_cluster.all()
    assert apart(found.fast, 40) < 2


def test_a_delay_beyond_the_limit_is_not_reported_as_good():
    found = measure_splitting(
        split(30, 0.006, 75), INTERVAL, SplittingSettings((0.46, 0.56), 0.005)
    )
    assert (found.status, found.accepted) == ("boundary", False)


@given(st.sampled_from([1e-150, 1e-9, 1.0, 1e12, 1e150]), st.sampled_from([0, 1e4]))
def test_neither_the_unit_nor_an_offset_matters(scale, offset):
    found = measure_splitting(scale * (split(30, 0.008, 70) + offset), INTERVAL, FILTERED)
    assert (found.fast, found.delay) == pytest.approx((30, 0.008), rel=0.002)


@given(
    st.lists(st.sampled_from([0.0, 1.0, -1.0, 1e-30, 1e30, np.nan]), min_size=2, max_size=8),
    st.integers(0, 2**16),
    st.tuples(st.floats(-0.01, 0.03), st.floats(0.001, 0.06)),
    st.floats(1e-6, 0.01),
    st.sampled_from([None, (0, 100), (100, 900), (600, 900)]),
)
def test_odd_traces_give_a_status_and_numbers_to_match(values, seed, window, max_delay, band):
    rng = np.random.default_rng(seed)
    traces = np.where(rng.random((2, 60)) < 0.03, rng.choice(values, (2, 60)), rng.choice([0, 1]))
    settings = SplittingSettings((window[0], sum(window)), max_delay, band)
    found = measure_splitting(traces, INTERVAL, settings)
    numbers = [found.fast, found.delay, found.fast_sigma, found.delay_sigma, found.quality]
    is_measured = found.status in ("ok", "null-result", "unconstrained", "boundary")
    assert np.isfinite(numbers).all() if is_measured else np.isnan(numbers).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window": (2, 1)}, "a start and a later end"),
        ({"window": (0, np.nan)}, "a start and a later end"),
        ({"max_delay": 0}, "max_delay: must be a positive"),
        ({"max_delay": 40}, "it is in seconds"),
        ({"band": (80, 10)}, "band must run upward"),
        ({"method": "eigenvalues"}, "did you mean 'eigenvalue'"),
        ({"edges": 0}, "edges: must be a whole number"),
    ],
)
def test_bad_settings_name_their_cause(change, message):
    with pytest.raises(pa.InputError, match=message):
        SplittingSettings(**{"window": (0, 1), "max_delay": 0.1} | change)
