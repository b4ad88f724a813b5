"""The call itself: arguments, shapes, threads and builds."""

import multiprocessing
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from support.media import FORT_SIMPSON, half_space, random_points, reference_model

from pyanray import InputError, Parameters, trace

MODEL = reference_model("gradients-and-shadow")
SOURCES, RECEIVERS = (random_points(np.random.default_rng(n), n) for n in (70, 30))


def test_shapes():
    rays = trace(MODEL, SOURCES, RECEIVERS, derivatives=True, paths=True)
    assert rays.time.shape == rays.kind.shape == rays.status.shape == rays.paths.shape == (70, 30)
    assert rays.derivatives.shape == (70, 30, len(Parameters.of(MODEL)))
    np.testing.assert_array_equal(rays.paths[3, 4][[0, -1]], [SOURCES[3], RECEIVERS[4]])
    assert trace(MODEL, SOURCES[:0], RECEIVERS).time.shape == (0, 30)
    assert trace(MODEL, SOURCES, RECEIVERS[:0], "S", arrivals="all").time.shape == (70, 0, 1)


@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
@pytest.mark.parametrize("n_sources", [1, 70])
def test_results_depend_on_neither_threads_nor_neighbours(wave, n_sources):
    sources, receivers = SOURCES[:n_sources], np.tile(RECEIVERS, (70 // n_sources, 1))
    one, three = (
        trace(MODEL, sources, receivers, wave, derivatives=True, threads=n) for n in (1, 3)
    )
    pairs = np.random.default_rng(0).integers(0, one.time.shape, (500, 2))
    some = trace(MODEL, sources, receivers, wave, derivatives=True, pairs=pairs)
    for name in ("time", "derivatives", "receiver_polarisation"):
        np.testing.assert_array_equal(getattr(one, name), getattr(three, name))
        np.testing.assert_array_equal(getattr(one, name)[tuple(pairs.T)], getattr(some, name))


def test_the_baseline_build_agrees(tmp_path):
    np.savez(tmp_path / "points.npz", SOURCES, RECEIVERS)
    MODEL.to_frame().to_csv(tmp_path / "model.csv", index=False)
    script = """import numpy as np, pyanray as pa
rays = pa.trace(pa.read_model("model.csv"), *np.load("points.npz").values(), "SV")
np.save(pa.rays._kernel.BUILD, rays.time)"""
    environment = os.environ | {"PYANRAY_KERNEL": "baseline"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    time = trace(MODEL, SOURCES, RECEIVERS, "SV").time
    np.testing.assert_allclose(np.load(tmp_path / "baseline.npy"), time, rtol=0, atol=1e-11)


def test_python_runs_while_the_kernel_does(monkeypatch):
    from pyanray.rays import _kernel

    seen, original = [], _kernel.call

    def watched(routine, **arguments):
        arguments["time"][:] = -1
        worker = threading.Thread(target=original, args=[routine], kwargs=arguments)
        worker.start()
        while worker.is_alive():
            seen.append(arguments["time"].flat[[0, -1]] >= 0)

    monkeypatch.setattr(_kernel, "call", watched)
    trace(MODEL, np.tile(SOURCES, (50, 1)), RECEIVERS, threads=1)
    assert any(begun and not ended for begun, ended in seen)


def total_time():
    return trace(MODEL, SOURCES, RECEIVERS, threads=2).time.sum()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_does_not_hang():
    forking = multiprocessing.get_context("fork")
    expected, results = total_time(), forking.Queue()
    worker = forking.Process(target=lambda: results.put(total_time()), daemon=True)
    worker.start()
    assert results.get(timeout=60) == expected


def test_s_is_the_earlier_shear_wave_and_s2_the_later():
    arguments = half_space(FORT_SIMPSON), SOURCES, RECEIVERS
    sv, sh, s, s1, s2 = (trace(*arguments, p, paths=True) for p in ("SV", "SH", "S", "S1", "S2"))
    np.testing.assert_array_equal(s.time, np.minimum(sv.time, sh.time))
    np.testing.assert_array_equal(s1.time, s.time)
    np.testing.assert_array_equal(s2.time, np.maximum(sv.time, sh.time))
    np.testing.assert_array_equal(s.receiver_polarisation[..., 2] == 0, sh.time < sv.time)
    counts = {p: (trace(*arguments, p, arrivals="all").kind != "none").sum(-1) for p in ("SV", "S")}
    assert counts["SV"].max() == 3
    np.testing.assert_array_equal(counts["S"], counts["SV"] + 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"phase": "PP"}, "unknown phase 'PP'"),
        ({"arrivals": "frist"}, "did you mean 'first'"),
        ({"engine": "eikonal"}, "unknown engine"),
        ({"sources": [[0, 0]]}, r"shape \(n, 3\)"),
        ({"receivers": [[0, 0, 0], [0, np.nan, 0]]}, "rows 1 are not"),
        ({"pairs": [[0, 30]]}, "rows 0 of pairs"),
        ({"threads": 0}, "threads"),
        ({"derivatives": "yes"}, "derivatives"),
        ({"model": "model.csv"}, "read_model"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        trace(**({"model": MODEL, "sources": SOURCES, "receivers": RECEIVERS} | changes))
