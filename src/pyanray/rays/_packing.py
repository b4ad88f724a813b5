"""A model as the flat arrays that the kernel takes. fortran/api/packing.f90 gives their layout."""

from dataclasses import dataclass, replace

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.elastic import THOMSEN_PARAMETERS, VTI_BASIS, Thomsen, rotate, tilt_rotation
from pyanray.models import GRADED_PARAMETERS, LayeredModel, Model3D, Parameters, Surface, is_vti
from pyanray.rays._memo import once_for_each_model

_NOTHING, _THOMSEN, _STIFFNESS, _GRID = range(4)
_FAR_ABOVE = -1e13  # m


@dataclass(frozen=True, eq=False)
class Packed:
    integers: Ints
    reals: Floats
    layers: Ints
    """The model's layer, from 0, for each of the kernel's."""
    faces: Ints
    """For each of the kernel's layers, the model's faces that its top and bottom stand for."""
    dip: Floats
    """The four numbers of a `Dip`. The rest is in the frame of those beds."""
    turn: Floats | None = None
    """The rotation into that frame, if the model gives its rock on the map's axes."""

    def columns(self, parameters: Parameters | None) -> Ints:
        if parameters is None:
            return np.zeros((len(self.layers), 2, len(THOMSEN_PARAMETERS)), dtype=np.int32)
        index = parameters.index[self.layers[:, None], self.faces, : len(THOMSEN_PARAMETERS)]
        return (index + 1).astype(np.int32)

    @property
    def is_axisymmetric(self) -> bool:
        return len(self.integers) == 1 or bool(self.integers[1])

    def has_axes(self, model: LayeredModel) -> bool:
        """Whether every layer of the model that it was packed from has a symmetry axis."""
        return self.is_axisymmetric or bool((model.is_thomsen & ~model.is_fractured).all())


def pack_for(model: LayeredModel, engine: str) -> Packed:
    """In the frame of the beds, except that shooting takes a model's own interfaces as they are."""
    has_surfaces = isinstance(model, Model3D) and bool(model.interfaces)
    if engine == "shooting":
        return pack_zones(model)
    packed = (pack_layers if engine == "layered" else pack_zones)(model._in_beds)
    turn = model._beds.axes.T if has_surfaces and model._beds.angle else None
    return replace(packed, dip=np.array(model._beds), turn=turn)


@once_for_each_model
def pack_layers(model: LayeredModel) -> Packed:
    reals = np.concatenate([model.top, model.ends(*THOMSEN_PARAMETERS).ravel()])
    faces = np.tile([0, 1], (len(model), 1))
    integers = np.array([len(model)], dtype=np.int32)
    return Packed(integers, reals, np.arange(len(model)), faces, np.array(model._dip))


@once_for_each_model
def pack_zones(model: LayeredModel) -> Packed:
    """Zone 0 is what lies above the first top, so a layer's zone has the layer's own number."""
    solid = model if isinstance(model, Model3D) else None
    surfaces, grids = (solid.interfaces, solid.grids) if solid else ({}, {})
    is_open = not (solid and solid.free_surface)
    thomsen, stiffness = model.ends(*THOMSEN_PARAMETERS), model.stiffness_ends()
    compliance = model.compliance_ends()
    density = np.nan_to_num(model.ends("density")[:, :, 0], nan=1.0)

    layers = np.append(0, np.arange(len(model)))
    faces = np.tile([0, 1], (len(layers), 1))
    faces[[0, -1]] = 0
    integers, reals, depths = [], [], []
    is_axisymmetric = not grids and not model.tilt.any() and not model.is_fractured.any()
    for zone, (layer, face) in enumerate(zip(layers, faces, strict=True)):
        grid = grids.get(layer + 1)
        rotation = tilt_rotation(model.tilt[layer], model.tilt_azimuth[layer])
        values, matrices = thomsen[layer, face], np.zeros((5, 6, 6))
        if model.is_thomsen[layer]:
            form, matrices[:], varies = _THOMSEN, VTI_BASIS, np.ptp(values, axis=0).any()
        else:
            form, matrices[:2] = _GRID if grid else _STIFFNESS, stiffness[layer, face]
            varies = bool(grid) or np.ptp(matrices[:2], axis=0).any()
            is_axisymmetric &= is_vti(matrices[:2])
        varies |= np.ptp(density[layer, face]) > 0 or np.ptp(compliance[layer, face], axis=0).any()
        if zone == 0 and not is_open:
            form, grid = _NOTHING, None

        plane, top = np.array([model.top[layer], 0, 0]), surfaces.get(zone)
        has_own_bottom = zone == 1 and any(
            model.has_gradient(name)[0] for name in GRADED_PARAMETERS
        )
        if zone == 1 and is_open and (grid or not (varies or has_own_bottom)):
            plane[0], top = _FAR_ABOVE, None  # the first layer itself goes on upward
        elif zone > 0:
            depths += [top.z.min(), top.z.max()] if top else [plane[0]]
        if top is not None and top._plane is not None:
            plane, top = top._plane, None
        is_axisymmetric &= top is None and not plane[1:].any()
        depths += [grid.z[0], grid.z[-1]] if grid else []

        sizes = [*(top.z.shape if top else (0, 0)), *(grid.density.shape if grid else (0, 0, 0))]
        folded = is_folded(*np.array([Thomsen(*each).moduli[:4] for each in values]).T)
        integers += [form, not varies, values[0, 1] == 0 and not grid, folded, *sizes]
        if model.tilt[layer]:
            matrices = rotate(matrices, rotation)
        reals += [rotation[:, 2], density[layer, face], values, matrices, compliance[layer, face]]
        reals += [plane, *_curve(top)]
        if grid:
            reals += [*grid._spline[0], grid._spline[1].transpose(2, 1, 0, 3)]

    extent = np.array([min(depths, default=1e13), max(depths, default=_FAR_ABOVE)])
    return Packed(
        np.array([len(layers), is_axisymmetric, *integers], dtype=np.int32),
        np.concatenate([np.ravel(part) for part in (extent, *reals)]),
        layers,
        faces,
        np.array(model._dip),
    )


def _curve(surface: Surface | None) -> list[Floats]:
    return [*surface._spline[0], surface._spline[1].T] if surface else []


def is_folded(a11: Floats, a13: Floats, a33: Floats, a55: Floats) -> bool:
    """Whether any of these SV sheets is concave at right angles to its axis."""
    return bool((((a13 + a55) ** 2 > a33 * (a11 - a55)) & (a55 > 0)).any())
