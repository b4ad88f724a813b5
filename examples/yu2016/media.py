"""The media of Yu's figures, with the values that their captions give."""

import numpy as np

import pyanray as pa
from pyanray.plot import PHASE_COLOURS

STRONG_VTI = pa.Thomsen(3500, 2100, epsilon=0.4, delta=-0.1, gamma=0.6)  # Fig. 1.1
ORTHORHOMBIC = 1e6 * pa.elastic.from_triangle(  # Fig. 1.2, over density
    [9, 3.6, 2.25, 0, 0, 0, 9.84, 2.4, 0, 0, 0, 5.9375, 0, 0, 0, 2, 0, 0, 1.6, 0, 2.182]
)
COAL_MEASURES = pa.Thomsen(2755, 1290, epsilon=0.125, delta=-0.075, gamma=0.1)  # Fig. 2.2
CROSSING = pa.Thomsen(2698, 1218, epsilon=0.125, delta=-0.075, gamma=0.1)  # Fig. 2.3

# His survey has eight receivers in a well about 200 m from the shots. Its depths and logs are not
# public, so these are synthetic.
SOURCE = np.array([0.0, 0.0, 500.0])
RECEIVERS = np.column_stack([np.full(8, 200.0), np.zeros(8), np.linspace(330, 470, 8)])

COLOURS = {wave: PHASE_COLOURS[wave] for wave in ("P", "SV", "SH")}


def coalbed(epsilon: float, delta: float, gamma: float) -> pa.LayeredModel:
    """A synthetic gradient that passes through the velocities of Fig. 2.3."""
    return pa.LayeredModel(
        [250, 650],
        [2100, 3296],
        [948, 1488],
        epsilon,
        delta,
        gamma,
        vp0_bottom=[3296, None],
        vs0_bottom=[1488, None],
    )
