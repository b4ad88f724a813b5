"""The library says where the shooting engine lacks a head wave."""

import numpy as np
from support.library import CODES, calls_for

import pyanray as pa


def test_the_lead_of_a_head_wave_under_a_wedge_is_python_s(library):
    layers = pa.LayeredModel([0, 300, 900], [2500, 4500, 4600], [1300, 2500, 2600])
    model = pa.Model3D(layers, {2: pa.Surface.dipping((0, 0, 300), 3, 90)})
    source, receivers = np.zeros((1, 3)), np.array([[500.0, 0, 0], [2000, 0, 0]])
    with (
        library.built(calls_for(model)) as built,
        library.traced(built, source, receivers, CODES["s"], []) as rays,
    ):
        lead = library.get(rays, "head_wave_lead", (1, 2))
    assert lead[0, 0] == 0 < lead[0, 1]
    np.testing.assert_allclose(lead, pa.trace(model, source, receivers, "S").head_wave_lead)
