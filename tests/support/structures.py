"""Random 3-D models: wedges, folds and grids, from faint to strong."""

import numpy as np

from pyanray import Grid, LayeredModel, Model3D, Surface, Thomsen
from pyanray.errors import InputError
from support.media import random_model

STRUCTURES = ("wedges", "tilted", "graded", "curved", "grid")
NODES = np.linspace(-1500, 1500, 7)


def random_structure(rng: np.random.Generator, kind: str) -> Model3D:
    """The layers of `random_model`, with slopes of up to 15 degrees."""
    while True:
        is_graded = kind == "graded" or (kind == "curved" and rng.random() < 0.3)
        layers = random_model(rng, (0.05, 0.3, 1))
        values = {
            name: getattr(layers, name) for name in ("vp0", "vs0", "epsilon", "delta", "gamma")
        }
        if not is_graded:
            layers = LayeredModel(layers.top, **values)
        n, slope = len(layers), 10 ** rng.uniform(-2.7, -0.6)
        if kind == "tilted":
            tilt = rng.uniform(0, rng.choice([3, 60]), n)
            layers = layers.replace(tilt=tilt, tilt_azimuth=rng.uniform(0, 360, n))
        try:
            interfaces = {
                k + 1: _surface(rng, layers.top[k], slope, kind == "curved") for k in range(1, n)
            }
            grids = {}
            if kind == "grid":
                k = int(rng.integers(n))
                rock = Thomsen(*(column[k] for column in values.values()), density=2400)
                layers, grids = layers.replace(density=2400), {k + 1: _grid(rng, rock, slope)}
            return Model3D(layers, interfaces, grids)
        except InputError:  # the interfaces cross
            continue


def _surface(rng: np.random.Generator, depth: float, slope: float, is_curved: bool) -> Surface:
    if is_curved:
        return Surface(NODES, NODES, depth + slope * rng.uniform(-150, 150, (7, 7)))
    dip = np.degrees(np.arctan(slope * rng.random()))
    return Surface.dipping((0, 0, depth), dip, rng.uniform(0, 360))


def _grid(rng: np.random.Generator, rock: Thomsen, strength: float) -> Grid:
    depths = np.linspace(-200, 1300, 4)
    factor = 1 + rng.choice([0, 0.3]) * depths / 1000 + strength * rng.uniform(-0.5, 0.5, (7, 7, 4))
    return Grid(NODES, NODES, depths, factor[..., None, None] * rock.stiffness, 2400)
