import numpy as np
import pandas as pd
import pytest

from pyanray import InputError, io
from pyanray.io._readers import read_covariance


def test_a_covariance_reads_back_to_the_last_bit(tmp_path):
    labels = ["vp0[1]", "vp0_bottom[1]", "vp0[2]", "delta", "zn[2]"]
    root = np.random.default_rng(0).normal(size=(5, 5)) * np.c_[[1e7, 30, 30, 0.01, 1e-12]]
    matrix = pd.DataFrame(root @ root.T, index=labels, columns=labels)
    io.write_table(matrix.reset_index(names="parameter"), tmp_path / "covariance.csv")
    read = read_covariance(tmp_path / "covariance.csv")
    pd.testing.assert_frame_equal(read, matrix, check_exact=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,0\n0,1", "line 1: has no header with the columns parameter"),
        ("parameter,a", "has no parameters"),
        ("parameter,a\na,1\nb,0", "line 1: the column 'b' is missing"),
        ("parameter,a,b\na,1,0", "line 1: unknown column 'b'"),
        ("parameter,a\na,1\na,1", "line 3: parameter 'a' is a duplicate of line 2"),
        ("parameter,a,b\na,1,0\nb,0,", "line 3: a covariance is blank"),
        ("parameter,a,b\na,1,0\nb,0,-1", "line 3: the variance of b is negative"),
        ("parameter,a,b\na,1,0.5\nb,0,1", "line 2: the row of a differs from its column"),
        ("parameter,a,b\na,1,2\nb,2,1", "is no covariance"),
    ],
)
def test_a_bad_covariance_is_refused(tmp_path, content, message):
    (tmp_path / "covariance.csv").write_text(content)
    with pytest.raises(InputError, match=r"covariance\.csv.*" + message):
        read_covariance(tmp_path / "covariance.csv")


def test_sources_may_have_a_magnitude_and_a_moment(tmp_path):
    (tmp_path / "sources.csv").write_text("source,Magnitude (Mw),moment (N m)\na,-1.5,7e6\nb,,2e15")
    table = io.read_sources(tmp_path / "sources.csv")
    np.testing.assert_array_equal(table[["magnitude", "moment"]], [[-1.5, 7e6], [np.nan, 2e15]])
    (tmp_path / "sources.csv").write_text("source,magnitude_type,comment\na,ML,felt")
    assert list(io.read_sources(tmp_path / "sources.csv")) == ["source"]
