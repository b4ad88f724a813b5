"""The shooting engine says where it lacks a head wave, and by how much that would lead."""

import warnings

import numpy as np
import pytest
from support.media import reference_model

from pyanray import HeadWaveWarning, LayeredModel, Model3D, Surface, trace
from pyanray.cli import main

TWO = LayeredModel([0, 300], [2500, 4500], [1300, 2500])
LINE = np.column_stack([np.linspace(100, 2000, 20), np.zeros((20, 2))])


def test_the_lead_over_a_dipping_refractor_is_the_textbook_s():
    dip, critical = np.radians(3), np.arcsin(2500 / 4500)
    model = Model3D(TWO, {2: Surface.dipping((0, 0, 300), 3, 90)})
    offsets = LINE[:, 0]
    head = (offsets * np.sin(critical + dip) + 600 * np.cos(dip) * np.cos(critical)) / 2500
    expected = np.maximum(offsets / 2500 - head, 0)
    with pytest.warns(HeadWaveWarning, match=f"For {np.count_nonzero(expected)} pairs of 20"):
        rays = trace(model, [0, 0, 0], LINE, engine="shooting")
    assert set(rays.status[0]) == {"ok"}
    np.testing.assert_allclose(rays.time[0], offsets / 2500)
    np.testing.assert_allclose(rays.head_wave_lead[0], expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize("phase", ["P", "SV", "SH", "S", "S2"])
def test_as_a_wedge_closes_the_lead_makes_up_the_flat_first_arrival(phase):
    flat = reference_model("lubocino")
    wedge = Model3D(flat, {3: Surface.dipping((0, 0, flat.top[2]), 1e-7, 40)})
    rng = np.random.default_rng(0)
    ends = [rng.uniform([-900, -900, 2750], [900, 900, 2960], (n, 3)) for n in (3, 10)]
    pairs = rng.permutation(np.argwhere(np.ones((3, 10))))
    with pytest.warns(HeadWaveWarning):
        rays = trace(wedge, *ends, phase, pairs=pairs, engine="shooting")
    expected = trace(flat, *ends, phase, pairs=pairs).time
    np.testing.assert_allclose(rays.time - rays.head_wave_lead, expected, rtol=0, atol=1e-8)


def test_nothing_is_said_where_no_head_wave_is_missing():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for rays in (
            trace(TWO, [0, 0, 0], LINE),
            trace(TWO, [0, 0, 0], LINE[:5], engine="shooting"),
            trace(TWO, [0, 0, 0], LINE, engine="shooting", arrivals="direct"),
            trace(TWO, [0, 0, 0], LINE, [(1, "P"), (1, "P")]),
        ):
            assert not rays.head_wave_lead.any()


def test_a_head_wave_in_a_shadow_leads_without_bound():
    graded = TWO.replace(vp0_bottom=[3000, None])
    with pytest.warns(HeadWaveWarning, match="no ray at all for 1 pair"):
        rays = trace(graded, [0, 0, 100], [[500, 0, 100], [4000, 0, 100]], engine="shooting")
    assert rays.status[0].tolist() == ["ok", "shadow"]
    assert rays.head_wave_lead[0].tolist() == [0, np.inf]


def test_the_command_line_warns_in_plain_words(tmp_path, capsys):
    tables = {
        "model": "top,vp0,vs0\n0,2500,1300\n300,4500,2500\n",
        "sources": "source,x,y,z\na,0,0,0\n",
        "receivers": "receiver,x,y,z\nb,2000,0,0\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    files = [str(tmp_path / f"{name}.csv") for name in (*tables, "times")]
    assert main(["times", *files[:3], "--phases", "P", "--engine", "shooting", "-o", files[3]]) == 0
    assert capsys.readouterr().err.startswith("warning: P: For 1 pair of 1,")
