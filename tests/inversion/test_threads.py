"""A pilot's restarts run beside the fit to all of the picks, which must not show in the result."""

import threading
from dataclasses import replace

import pandas as pd
import pytest

import pyanray as pa
from pyanray.inversion import _invert


@pytest.fixture(scope="module")
def project():
    return pa.synthetic.horn_river(n_events=150).project


@pytest.mark.parametrize("finds_better", [False, True])
def test_two_threads_give_the_result_of_one(project, monkeypatch, finds_better):
    usual, on_main = _invert.restart, []

    def restart(setup, fit):
        on_main.append(threading.current_thread() is threading.main_thread())
        best, restarts = usual(setup, fit)
        if finds_better:
            moved = best.problem.at(best.point.values * 1.001, best.point.local)
            best = replace(best, point=moved)
        return best, restarts

    monkeypatch.setattr(_invert, "restart", restart)
    one, two = (pa.invert(project, threads=threads) for threads in (1, 2))
    assert on_main == [True, False]
    for name in ("parameters", "covariance", "sources", "residuals", "history"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(two, name), check_exact=True)


def test_an_error_in_the_restarts_reaches_the_caller(project, monkeypatch):
    def restart(setup, fit):
        raise MemoryError

    monkeypatch.setattr(_invert, "restart", restart)
    with pytest.raises(MemoryError):
        pa.invert(project, threads=2)


def test_ctrl_c_ends_the_restarts_too(project, monkeypatch):
    usual, before, tasks = _invert.restart, threading.active_count(), []

    def endless(setup, fit):
        while True:
            usual(setup, fit)

    def progress(task, done, total):
        assert threading.current_thread() is threading.main_thread()
        if "restarting" in tasks:
            raise KeyboardInterrupt
        tasks.append(task)

    monkeypatch.setattr(_invert, "restart", endless)
    with pytest.raises(KeyboardInterrupt):
        pa.invert(project, threads=2, progress=progress)
    assert threading.active_count() == before
