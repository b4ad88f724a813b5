"""Dipping beds, and the same ground described in two other ways."""

import numpy as np
from scipy.spatial.transform import Rotation

import pyanray as pa

SHALES = pa.LayeredModel(
    top=[0, 300, 520, 700],
    vp0=[2900, 3500, 4700, 3900],
    vs0=[1500, 1950, 2700, 2200],
    epsilon=[0.1, 0.18, 0.02, 0.15],
    delta=[0.04, 0.09, 0.0, 0.06],
    gamma=[0.12, 0.2, 0.03, 0.18],
    density=[2300, 2450, 2650, 2500],
)


def dipping(model, dip=12.0, dip_azimuth=115.0, top_x=80.0, top_y=-40.0):
    return model.replace(dip=dip, dip_azimuth=dip_azimuth, top_x=top_x, top_y=top_y)


def with_any_dip(model, rng):
    dip = rng.choice([1e-6, rng.uniform(0, 10), rng.uniform(-60, 60)])
    return dipping(model, dip, rng.uniform(0, 360), *rng.uniform(-500, 500, 2))


def rotation_of(model):
    """It takes the beds' axes to the map's."""
    azimuth = np.radians(model.dip_azimuth)
    strike = np.array([np.cos(azimuth), -np.sin(azimuth), 0])
    return Rotation.from_rotvec(np.radians(model.dip) * strike)


def laid_flat(model):
    """The flat model with the beds' true thicknesses."""
    return model.replace(dip=0, top=model.top * np.cos(np.radians(model.dip)))


def into_beds(model, points):
    return rotation_of(model).inv().apply(np.subtract(points, [model.top_x, model.top_y, 0]))


def onto_map(model, points):
    return rotation_of(model).apply(points) + np.array([model.top_x, model.top_y, 0])


def planes_of(model):
    return {
        layer: pa.Surface.dipping((model.top_x, model.top_y, top), model.dip, model.dip_azimuth)
        for layer, top in enumerate(model.top, 1)
    }


def as_model3d(model):
    """Of VTI beds: a plane for each top, and axes that lean up the dip."""
    layers = model.replace(dip=0, tilt=-model.dip, tilt_azimuth=model.dip_azimuth)
    return pa.Model3D(layers, planes_of(model))
