"""The cases of tests/reference/rays, in SI units."""

import json

import numpy as np
import pandas as pd

from pyanray import Grid, LayeredModel, Model3D, Surface
from pyanray.elastic import from_triangle
from pyanray.elastic._stiffness import STIFFNESSES
from support.media import REFERENCE

CASES = sorted(path.parent.name for path in (REFERENCE / "rays").glob("*/model.json"))
WAVES = {1: "S2", 2: "S1", 3: "P", "SH": "SH", "SV": "SV"}


def read_case(name):
    """The model, the phase of each wave, and the table of rays."""
    case = json.loads((REFERENCE / "rays" / name / "model.json").read_text())
    layers = case["layers"]
    density = 1e3 * np.array([layer["density"] for layer in [*layers, layers[-1]]])
    top = [layer.get("a_top", layer.get("a")) for layer in layers]
    bottom = [layer.get("a_bottom", layer.get("a")) for layer in layers]
    columns = {}
    for suffix, moduli in (("", top), ("_bottom", bottom)):  # a half-space closes the model
        stiffness = 1e6 * density[:, None] * np.array([*moduli, bottom[-1]])
        columns |= {key + suffix: stiffness[:, i] for i, key in enumerate(STIFFNESSES)}

    surfaces = [Surface(*(1e3 * np.array(s[key]) for key in "xyz")) for s in case["interfaces"]]
    flat = LayeredModel([surface.z.mean() for surface in surfaces], density=density, **columns)
    grids = {i + 1: _grid(layer) for i, layer in enumerate(layers) if "scale" in layer}
    model = Model3D(flat, dict(enumerate(surfaces, start=1)), grids, free_surface=True)
    phases = [
        [(layer, WAVES[kind]) for layer, kind in wave] if isinstance(wave, list) else WAVES[wave]
        for wave in case["waves"]
    ]
    return model, phases, pd.read_csv(REFERENCE / "rays" / name / "rays.csv")


def _grid(layer):
    axes = np.array([0.0, 3, 5, 10]), np.array([0.0, 6, 10]), np.array([0.0, 0.7, 1.5, 3])
    x, y, z = np.meshgrid(*axes, indexing="ij")
    s = layer["scale"]
    factor = 1 + s["x"] * x + s["y"] * y + s["z"] * z + s["xz"] * x * z
    density = 1e3 * layer["density"]
    stiffness = 1e6 * density * factor[..., None, None] * from_triangle(layer["a"])
    return Grid(*(1e3 * axis for axis in axes), stiffness, density)
