"""Chunks, executors and resuming."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support.surveys import survey, wells

import pyanray as pa
from pyanray.cli import main
from pyanray.location import _catalogue

FILES = ("sources.csv", "residuals.csv", "modes.csv", "shots.csv")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(_catalogue, "_CHUNK_EVENTS", 5)
    return survey(shots=2, events=21, noise=0.001).project


def assert_same(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


def test_an_executor_changes_no_result(small_chunks):
    with ThreadPoolExecutor(2) as executor:
        assert_same(pa.locate(small_chunks, executor=executor), pa.locate(small_chunks, threads=1))


@pytest.mark.parametrize("task", ["locating events", "weighing errors"])
def test_an_interrupted_run_resumes_without_doing_a_chunk_twice(task, small_chunks, tmp_path):
    def interrupt(name, done, total):
        if name == task and done >= 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pa.locate(small_chunks, checkpoint=tmp_path, progress=interrupt)
    damaged, *kept = sorted(tmp_path.iterdir())
    damaged.write_bytes(damaged.read_bytes()[:500])
    written = [path.stat().st_mtime_ns for path in kept]
    assert_same(pa.locate(small_chunks, checkpoint=tmp_path), pa.locate(small_chunks))
    assert [path.stat().st_mtime_ns for path in kept] == written != []

    changed = small_chunks.replace(model=small_chunks.model.replace(gamma=0.2))
    assert_same(pa.locate(changed, checkpoint=tmp_path), pa.locate(changed))


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    """A project of several chunks, and the files of a plain run."""
    folder = tmp_path_factory.mktemp("catalogue")
    receivers = wells((-300, -200), (350, -150), (20, 400), count=3, spacing=120)
    made = survey(receivers=receivers, shots=2, events=4500, noise=0.0003, phases=("P", "SH"))
    file = pa.io.write_project(made.project, folder)
    assert main(["locate", str(file), "-o", str(folder / "plain"), "-q"]) == 0
    return file, contents(folder / "plain")


def contents(folder):
    assert not (folder / "checkpoint").exists()
    return [(folder / name).read_bytes() for name in FILES]


@pytest.mark.slow
def test_a_run_that_is_killed_and_resumed_gives_the_same_files(catalogue, tmp_path, capsys):
    file, expected = catalogue
    arguments = ["locate", str(file), "-o", str(tmp_path)]
    with subprocess.Popen([sys.executable, "-m", "pyanray", *arguments, "-q"]) as process:
        while not list(tmp_path.glob("checkpoint/*-found-*-0.*")) and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert not (tmp_path / "sources.csv").exists()
    assert main(arguments) == 0
    assert "Resuming" in capsys.readouterr().out
    assert contents(tmp_path) == expected


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_files(catalogue, tmp_path):
    distributed = pytest.importorskip("distributed")
    file, expected = catalogue
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        scheduler = ["--scheduler", cluster.scheduler_address]
        assert main(["locate", str(file), "-o", str(tmp_path), "-q", *scheduler]) == 0
        assert cluster.scheduler.n_tasks >= 6
    assert contents(tmp_path) == expected
