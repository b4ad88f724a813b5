"""libpyanray's C interface through ctypes, with the types and codes that its header declares."""

import ctypes
import re
from contextlib import contextmanager

import numpy as np

from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.elastic._stiffness import STIFFNESSES
from pyanray.models import DIP_COLUMNS, Model3D
from support.programs import ROOT

SOURCES = ROOT / "fortran/library"
_HEADER = re.sub(r"(?s)/\*.*?\*/", "", (SOURCES / "pyanray.h").read_text())
CODES = {name.lower(): int(value) for name, value in re.findall(r"PYANRAY_(\w+) = (\d+)", _HEADER)}
FUNCTIONS = dict(re.findall(r"pyanray_(\w+)\((.*?)\);", _HEADER, re.DOTALL))

_TYPES = {"int": ctypes.c_int, "double": ctypes.c_double, "size_t": ctypes.c_size_t}


def code(name):
    """Such as `SV`, or `vp0_bottom`."""
    plain = name.lower().removesuffix("_bottom")
    return CODES[plain] + CODES["at_bottom"] * name.endswith("_bottom")


def doubles(values):
    return np.ascontiguousarray(values, dtype=float)


class RefusalError(Exception):
    """Its arguments are the status and the message."""


class Library:
    def __init__(self, path):
        self._library = ctypes.CDLL(str(path))
        for name, arguments in FUNCTIONS.items():
            getattr(self._library, f"pyanray_{name}").argtypes = [
                ctypes.c_void_p if re.search(r"[*\[]", each) else _TYPES[each.split()[0]]
                for each in arguments.split(",")
            ]

    def call(self, name, *arguments):
        plain = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments]
        return getattr(self._library, f"pyanray_{name}")(*plain)

    def message(self, kind, subject):
        buffer = ctypes.create_string_buffer(CODES["message_length"] + 1)
        self.call(f"{kind}_message", subject, buffer, len(buffer))
        return buffer.value.decode()

    @contextmanager
    def new(self, kind):
        handle = ctypes.c_void_p()
        assert self.call(f"new_{kind}", ctypes.byref(handle)) == 0
        try:
            yield handle
        finally:
            assert self.call(f"free_{kind}", ctypes.byref(handle)) == 0

    @contextmanager
    def built(self, calls):
        """A model, from a list of calls, each a name and the arguments after the handle."""
        with self.new("model") as model:
            for name, *arguments in calls:
                self.call(name, model, *arguments)
            if status := self.call("build", model):
                raise RefusalError(status, self.message("model", model))
            yield model

    @contextmanager
    def traced(self, model, sources, receivers, phase, derivatives=(), **settings):
        """The phase is a number, or a wave code of (layer, number)."""
        sources, receivers = doubles(sources), doubles(receivers)
        with self.new("options") as options, self.new("result") as rays:
            for name, value in settings.items():
                self.call("set_option", options, CODES[f"option_{name}"], value)
            self.call("set_derivatives", options, len(derivatives), np.array(derivatives, np.intc))
            if not isinstance(phase, int):
                self.call("set_wave_code", options, len(phase), np.array(phase, np.intc))
                phase = CODES["coded"]
            points = len(sources), sources, len(receivers), receivers
            if status := self.call("trace", model, *points, phase, options, rays):
                raise RefusalError(status, self.message("result", rays))
            yield rays

    def get(self, rays, quantity, shape, arrival=0):
        is_real = CODES[quantity] < CODES["ray_status"]
        values = np.empty(shape, float if is_real else np.intc)
        getter = "get_reals" if is_real else "get_integers"
        if status := self.call(getter, rays, CODES[quantity], arrival, values.size, values):
            raise RefusalError(status, self.message("status", status))
        return values

    def path(self, rays, source, receiver, arrival):
        n = np.zeros(1, np.intc)
        self.call("get_path", rays, source, receiver, arrival, 0, None, n)
        points = np.empty((n[0], 3))
        assert self.call("get_path", rays, source, receiver, arrival, len(points), points, n) == 0
        return points


def surface_call(layer, x, y, z):
    return "set_surface", layer, len(x), doubles(x), len(y), doubles(y), doubles(np.transpose(z))


def grid_call(layer, x, y, z, stiffness, density):
    nodes = [each for axis in (x, y, z) for each in (len(axis), doubles(axis))]
    return "set_grid", layer, *nodes, doubles(stiffness.swapaxes(0, 2)), doubles(density.T)


def calls_for(model):
    """The calls that describe one of Python's models."""
    calls = []
    for i, row in model.to_frame().drop(columns=[*DIP_COLUMNS], errors="ignore").iterrows():
        given = dict(row.dropna())
        if "vp0" in given:
            calls.append(("add_layer", *(given.pop(key) for key in ("top", *THOMSEN_PARAMETERS))))
        else:
            stiffness = doubles(model.stiffness_ends()[i, 0])
            calls.append(("add_stiffness_layer", given.pop("top"), stiffness, given.pop("density")))
        calls += [("set", i + 1, code(key), given[key]) for key in given if key not in STIFFNESSES]
    if not np.isnan(model.top_x):
        calls.append(("set_dip", *model._dip))
    if isinstance(model, Model3D):
        calls += [surface_call(k, s.x, s.y, s.z) for k, s in model.interfaces.items()]
        calls += [
            grid_call(k, g.x, g.y, g.z, g.stiffness, g.density) for k, g in model.grids.items()
        ]
        calls.append(("set_free_surface", model.free_surface))
    return calls
