"""A table in memory takes the dates that a file does."""

import numpy as np
import pandas as pd
import pytest

import pyanray as pa

MODEL = pa.LayeredModel(top=[0], vp0=[4000], vs0=[2300])
RECEIVERS = pd.DataFrame({"receiver": [*"ABC"], "x": 0.0, "y": 0.0, "z": [10.0, 20.0, 30.0]})
TIMES = ["2024-03-01T00:00:01.25Z", "2024-03-01 02:00:01.5+02:00", "2024-03-01T00:00:01.750000"]


def survey(times, t0="2024-03-01T00:00:01Z"):
    picks = pd.DataFrame({"source": "S", "receiver": [*"ABC"], "phase": "P", "time": times})
    sources = pd.DataFrame(
        {"source": ["S", "E"], "kind": ["shot", "event"], "x": 9, "y": 0, "z": 9, "t0": [t0, None]}
    )
    return pa.Project(MODEL, RECEIVERS, picks, sources).survey


@pytest.mark.parametrize(
    "times",
    [
        *(pd.Series(TIMES, dtype=kind) for kind in (object, "string", "category")),
        [f" {time.replace('.', ',')} " for time in TIMES],
        [pd.Timestamp(time).to_pydatetime() for time in TIMES],
        pd.to_datetime(TIMES, format="ISO8601", utc=True),
    ],
)
def test_iso_8601_is_read(times):
    found = survey(times)
    assert found.clock[0] == np.datetime64("2024-03-01T00:00:01.25")
    assert found.picks.time.tolist() == [0, 0.25, 0.5]
    assert found.picks.t0.tolist() == [-0.25] * 3


def test_seconds_as_text_stay_seconds():
    assert survey(["125e-2", "1.5", "1.75"], t0="1").picks.t0.tolist() == [-0.25] * 3


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        *((time, "is not like") for time in ("1.5", "03/01/2024 00:00", "2024-03-01")),
        *((time, "is not like") for time in ("2024-13-01T00:00", "0001-01-01T00:00")),
        *((time, "time is blank") for time in ("", None)),
    ],
)
def test_a_bad_date_is_named(time, cause):
    with pytest.raises(pa.InputError, match=f"row 2: .*{cause}"):
        survey([*TIMES[:2], time])


def test_dates_and_seconds_do_not_mix():
    with pytest.raises(pa.InputError, match="both be dates"):
        survey([1.25, 1.5, 1.75])
