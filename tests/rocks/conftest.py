import lasio
import numpy as np
import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a synthetic well.las from 4000 to 6500 ft."""
    depth = np.arange(4000, 6500, 2.0)
    vp = 2000 + 0.3 * depth + 150 * np.sin(depth / 7)
    las = lasio.LASFile()
    las.append_curve("DEPT", depth, unit="ft")
    las.append_curve("DT", 304_800 / vp, unit="us/ft")
    las.append_curve("DTS", 1.8 * 304_800 / vp, unit="us/ft")
    las.append_curve("RHOB", np.full(len(depth), 2.5), unit="g/cm3")
    with (tmp_path / "well.las").open("w") as stream:
        las.write(stream, wrap=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
