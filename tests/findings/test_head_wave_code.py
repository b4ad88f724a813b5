"""`locate` and `invert` say when a wedge's picks could be head waves."""

from findings.checks import codes
from support.surveys import survey, wells

import pyanray as pa

WEDGE = pa.Model3D(
    pa.LayeredModel([0, 500, 870], [3000, 3300, 5500], [1600, 1800, 3000], gamma=0.1),
    {2: pa.Surface.dipping((0, 0, 500), 2, 90), 3: pa.Surface.dipping((0, 0, 870), 1, 0)},
)
HEADS = (-600, -400), (700, -300), (40, 800)


def project(first):
    receivers = wells(*HEADS, count=3, first=first, spacing=60)
    return survey(WEDGE, receivers=receivers, shots=1, events=1, phases=["P", "SH"]).project


def test_receivers_near_a_fast_layer_lack_their_head_waves():
    deep = project(first=700).replace(free=["gamma"])
    assert "missing-head-waves" in codes(pa.locate(deep))
    assert "missing-head-waves" in codes(pa.invert(deep))
    assert "missing-head-waves" not in codes(pa.locate(deep.replace(arrivals="direct")))


def test_receivers_far_above_it_lack_none():
    assert "missing-head-waves" not in codes(pa.locate(project(first=0)))
