"""Media and models that tests share."""

from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from pyanray.elastic import THOMSEN_PARAMETERS, Thomsen, find_instability, from_triangle
from pyanray.elastic._stiffness import STIFFNESSES
from pyanray.errors import ModelError
from pyanray.models import LayeredModel

REFERENCE = Path(__file__).parents[1] / "reference"

YU_SHALE = Thomsen(2755, 1290, 0.125, -0.075, 0.1)
FORT_SIMPSON = Thomsen(3380, 1650, 0.33, 0.01, 0.46)  # SV triplicates off the axes
FOLDED = Thomsen(3000, 1500, 0.0, 0.25, 0.1)  # SV triplicates on both axes
# Yu's Figure 1.2, at a density of 2400 kg/m3.
ORTHORHOMBIC = 2.4e9 * from_triangle(
    [9, 3.6, 2.25, 0, 0, 0, 9.84, 2.4, 0, 0, 0, 5.9375, 0, 0, 0, 2, 0, 0, 1.6, 0, 2.182]
)

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def reference_model(name):
    return LayeredModel.from_frame(pd.read_csv(REFERENCE / "layered" / name / "model.csv"))


def half_space(medium):
    return LayeredModel(0, *(getattr(medium, name) for name in THOMSEN_PARAMETERS))


def random_values(rng):
    """A stable medium. About a quarter triplicate off the axes, and as many on them."""
    while True:
        vp0 = rng.uniform(2000, 5500)
        values = [
            vp0,
            vp0 * rng.uniform(0.42, 0.62),
            *rng.uniform([-0.05, -0.1, 0], [0.35, 0.35, 0.4]),
        ]
        if not find_instability(np.array([values])):
            return np.array(values)


def random_model(rng, strengths=(1e-4, 0.05, 0.3, 1)):
    """Up to five layers down to 1000 m, with gradients from faint to strong, some continuous."""
    while True:
        n = rng.integers(2, 6)
        top = np.array([random_values(rng) for _ in range(n)])
        bottom = np.full_like(top, np.nan)
        for i in range(n - 1):
            if rng.random() < 0.7:
                strength = rng.choice(strengths)
                bottom[i] = top[i] + strength * (random_values(rng) - top[i])
                bottom[i, 2:][rng.random(3) < 0.2] = np.nan
                if rng.random() < 0.3:
                    top[i + 1] = np.where(np.isnan(bottom[i]), top[i], bottom[i])
        more = {f"{name}_bottom": bottom[:, i] for i, name in enumerate(THOMSEN_PARAMETERS)}
        try:
            return LayeredModel(np.append(0, np.sort(rng.uniform(0, 1000, n - 1))), *top.T, **more)
        except ModelError:
            continue


def random_points(rng, n, spread=1000):
    return rng.uniform([-spread, -spread, -100], [spread, spread, 1100], (n, 3))


def stiffness_model(stiffness, density, factor=None, depth=3000):
    """A half-space, or a layer whose stiffness grows by a factor down to one."""
    columns = dict(zip(STIFFNESSES, stiffness[np.triu_indices(6)], strict=True))
    if factor is None:
        return LayeredModel(0, density=density, **columns)
    graded = {key: [value, factor * value] for key, value in columns.items()}
    graded |= {f"{key}_bottom": factor * value for key, value in columns.items()}
    return LayeredModel([0, depth], density=density, **graded)
