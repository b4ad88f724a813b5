"""Ctrl-C in the kernel. Each job here would run for minutes."""

import os
import signal
import threading
from contextlib import contextmanager

import numpy as np
import pytest

import pyanray as pa
from pyanray.rays import _kernel

SPEEDS = np.random.default_rng(0).uniform(3000, 4000, 300)
LAYERS = pa.LayeredModel(5 * np.arange(300), SPEEDS, SPEEDS / 1.8, epsilon=0.2, density=2500)
FRACTURED = LAYERS.replace(zn=1e-12, zt=2e-12, fracture_strike=30)
POINTS = np.random.default_rng(0).uniform(0, 1500, (1000, 3))


@contextmanager
def ctrl_c_in_the_kernel(monkeypatch):
    """Sends it soon after the first call begins, and lists the calls that are made."""
    heeding, calls = _kernel._heeding_ctrl_c, []
    timer = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))

    def watched(routine, **arrays):
        def counted():
            calls.append(routine)
            if len(calls) == 1:
                timer.start()
            routine(**arrays)

        heeding(counted)

    monkeypatch.setattr(_kernel, "_heeding_ctrl_c", watched)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield calls
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("model", "engine"), [(LAYERS, "layered"), (FRACTURED, "layered"), (FRACTURED, "shooting")]
)
def test_ctrl_c_leaves_most_rays_untraced(model, engine, monkeypatch):
    unwritten = np.int32(-7)
    empty = np.empty
    monkeypatch.setattr(np, "empty", lambda shape, dtype=float: np.full(shape, unwritten, dtype))
    with ctrl_c_in_the_kernel(monkeypatch) as calls, pytest.raises(KeyboardInterrupt):
        pa.trace(model, POINTS, POINTS, engine=engine, threads=2)
    monkeypatch.setattr(np, "empty", empty)
    assert (calls[0].keywords["count"] == unwritten).mean() > 0.5
    assert np.isfinite(pa.trace(LAYERS, POINTS[0], POINTS[1]).time).all()


def test_a_handler_that_goes_on_gets_the_whole_result(monkeypatch):
    arguments, heard = (LAYERS, POINTS[:100], POINTS), []
    whole = pa.trace(*arguments, threads=1).time
    with ctrl_c_in_the_kernel(monkeypatch):
        signal.signal(signal.SIGINT, lambda *_: heard.append(True))
        assert np.array_equal(pa.trace(*arguments, threads=1).time, whole)
    assert heard
