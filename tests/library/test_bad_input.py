"""Each bad input gets its own status, a message that names the cause, and no output."""

import numpy as np
import pytest
from support.library import CODES, RefusalError, code, doubles, grid_call, surface_call
from support.media import ORTHORHOMBIC

NAN, INF = np.nan, np.inf
TWO = [("add_layer", 0, 3000, 1500, 0.1, 0, 0), ("add_layer", 500, 4000, 2200, 0, 0, 0)]
WATER = [("add_layer", 0, 1500, 0, 0, 0, 0), TWO[1]]
DIPPING = [*TWO, ("set_dip", 5, 30, 0, 0)]
POINT, NODES = [[0, 0, 100]], [0, 100]


@pytest.fixture(autouse=True)
def _nothing_is_printed(capfd):
    yield
    assert capfd.readouterr() == ("", "")


def changed(layer, name, value, calls=TWO):
    return [*calls, ("set", layer, code(name), value)]


def stiff(stiffness, density=2400):
    return [("add_stiffness_layer", 0, doubles(stiffness), density)]


def gridded(factors, z=(0, 100), density=2400):
    stiffness = np.ones((2, 2, 1, 1, 1)) * np.reshape(factors, (-1, 1, 1)) * ORTHORHOMBIC
    return [*TWO, grid_call(2, NODES, NODES, z, stiffness, np.full(stiffness.shape[:3], density))]


def with_values(calls, layer=1, **values):
    return [*calls, *(("set", layer, code(name), value) for name, value in values.items())]


CRACKS = {"density": 2400, "zt": 1e-11, "fracture_strike": 30}
FRACTURED = with_values(TWO, **CRACKS)
BAD_FRACTURES = [
    (with_values(FRACTURED, zn=-1e-12), "bad_number", "layer 1: zn = -0.1"),
    (with_values(FRACTURED, zv2=NAN), "bad_number", "zv2 = NaN must be a compliance"),
    (with_values(FRACTURED, zt_bottom=INF), "bad_number", "zt = Inf"),
    (with_values(FRACTURED, zh3=0.01), "bad_units", "softer than any rock"),
    (with_values(FRACTURED, fracture_strike=400), "bad_number", "fracture_strike = 400"),
    (with_values(TWO, fracture_strike3=NAN), "bad_number", "fracture_strike3 = NaN"),
    (with_values(FRACTURED, fracture_dip=-5), "bad_number", "from 0 to 180"),
    (with_values(FRACTURED, fracture_dip2=181), "bad_number", "fracture_dip2 = 181"),
    (with_values(FRACTURED, zn_bottom=1e-12), "bad_parameter", "zn has a bottom value but none"),
    (with_values(FRACTURED, fracture_dip_bottom=80), "bad_parameter", "no bottom value"),
    (with_values(FRACTURED, zn2=1e-12), "bad_parameter", "need a fracture_strike2,"),
    (with_values(TWO, zt=1e-11, fracture_strike=0), "bad_parameter", "need a density"),
    (with_values(TWO, 2, **CRACKS, zt_bottom=0), "bad_parameter", "half-space"),
    (with_values(gridded([1, 1]), 2, **CRACKS), "bad_parameter", "layer 2: a grid"),
    (with_values(WATER, **CRACKS), "unstable", "a fluid (vs0 = 0) cannot have fractures"),
    *(([*TWO, ("set", 1, number, 0)], "unknown_code", str(number)) for number in (110, 120, 137)),
]
BAD_MODELS = [
    ([], "bad_size", "at least one layer"),
    (changed(2, "vp0", NAN), "bad_number", "layer 2: vp0 = NaN"),
    (changed(1, "gamma_bottom", INF), "bad_number", "gamma = Inf"),
    (changed(1, "depth", NAN), "bad_number", "top = NaN"),
    (changed(1, "density", NAN), "bad_number", "density = NaN"),
    (changed(1, "epsilon", 1e308), "bad_number", "horizontal P faster"),
    (changed(1, "c11", 1e300, stiff(ORTHORHOMBIC)), "bad_number", "greater than any rock's"),
    (changed(1, "tilt", 400), "bad_number", "tilt = 400 and"),
    (
        [("add_layer", 0, 3.5, 1.8, 0, 0, 0)],
        "bad_units",
        "vp0 = 3.5 or vs0 = 1.8 is evidently in km/s",
    ),
    (changed(1, "vp0", 3e5), "bad_units", "faster than any rock"),
    (changed(1, "density", 2.4), "bad_units", "density = 2.4 is not in kg/m3"),
    (stiff(ORTHORHOMBIC / 1e9), "bad_units", "give Pa"),
    (changed(1, "vp0", -3000), "unstable", "vp0 = -3000 must be positive"),
    (changed(1, "vs0", 3100), "unstable", "vs0 = 3100"),
    (changed(1, "epsilon", -0.45), "unstable", "epsilon = -0.45 must be above -0.375"),
    (changed(1, "delta", 2), "unstable", "unstable medium"),
    (changed(1, "epsilon", 0.1, WATER), "unstable", "in a fluid"),
    (changed(1, "vs0_bottom", 300, WATER), "unstable", "cannot fall to 0"),
    (changed(1, "c12", 1e11, stiff(ORTHORHOMBIC)), "unstable", "not positive definite"),
    (stiff(np.triu(ORTHORHOMBIC)), "unstable", "symmetric"),
    (stiff(ORTHORHOMBIC * NAN), "bad_number", "finite"),
    (stiff(ORTHORHOMBIC, 0), "bad_units", "density = 0 "),
    (TWO[::-1], "bad_geometry", "layer 2: top = 0 is not below the previous top, 500"),
    (changed(2, "vp0_bottom", 4500), "bad_parameter", "half-space"),
    (changed(1, "density_bottom", 2400), "bad_parameter", "none at the top"),
    (changed(1, "tilt_bottom", 10), "bad_parameter", "no bottom value"),
    (changed(1, "c11", 1e10), "bad_parameter", "no meaning"),
    (changed(1, "vp0", 3000, stiff(ORTHORHOMBIC)), "bad_parameter", "no meaning"),
    (changed(1, "time", 1), "unknown_code", "301 is not the code of a parameter"),
    ([*stiff(ORTHORHOMBIC), ("set", 1, 221, 1)], "unknown_code", "221"),
    ([*TWO, ("set", 1, -(2**31), 1)], "unknown_code", "-2147483648"),
    (changed(1, "vp0", 3000, changed(3, "vp0", 3000)), "bad_index", "no layer 3"),
    (changed(0, "vp0", 3000), "bad_index", "no layer 0"),
    ([*TWO, ("set_dip", 90, 0, 0, 0)], "bad_number", "dip = 90 must be under"),
    ([*TWO, ("set_dip", 5, NAN, 0, 0)], "bad_number", "dip_azimuth = NaN"),
    ([*TWO, ("set_dip", 5, 0, 0, INF)], "bad_number", "top_y = Inf"),
    ([*gridded([1, 1]), ("set_dip", 5, 0, 0, 0)], "bad_geometry", "layer 2 has a plane"),
    (changed(1, "dip", 5), "bad_parameter", "set_dip"),
    ([*TWO, ("set_plane", 2, doubles([0, 0, 500]), 90, 0)], "bad_number", "dip = 90"),
    ([*TWO, ("set_plane", 2, doubles([0, NAN, 500]), 5, 0)], "bad_number", "a point"),
    ([*TWO, surface_call(2, [0], NODES, [[1, 1]])], "bad_size", "two or more nodes"),
    ([*TWO, surface_call(2, [5, 5], NODES, np.ones((2, 2)))], "bad_geometry", "must increase"),
    ([*TWO, surface_call(2, NODES, NODES, np.full((2, 2), NAN))], "bad_number", "depths"),
    ([*TWO, surface_call(2, NODES, NODES, [[9, 9], [9, -1]])], "bad_geometry", "x = 100, y = 100"),
    (gridded([1], z=[0]), "bad_size", "two or more nodes"),
    (gridded([1, 1], z=[0, INF]), "bad_number", "nodes"),
    (gridded([1, 1], density=0), "bad_number", "density"),
    (gridded([1, -1]), "unstable", "not positive definite"),
    (gridded([1, 1, 1, 30, 30], z=[0, 100, 200, 210, 300]), "unstable", "overshoots"),
]


@pytest.mark.parametrize(("calls", "status", "words"), BAD_MODELS + BAD_FRACTURES)
def test_a_bad_model_is_not_built(library, calls, status, words):
    with pytest.raises(RefusalError) as refusal, library.built(calls):
        pass
    assert refusal.value.args[0] == code(status)
    assert words in refusal.value.args[1]


P, VP0 = code("P"), code("vp0")
LAYERED = {"engine": code("engine_layered")}
BAD_QUERIES = [
    (TWO, {"sources": [[0, NAN, 0]]}, "bad_point", "source 1 of 1, at (0, NaN, 0)"),
    (TWO, {"receivers": [[0, 0, 0], [1e13, 0, 0]]}, "bad_point", "receiver 2 of 2"),
    (TWO, {"phase": 0}, "unknown_code", "0 is not the code of a phase"),
    (TWO, {"arrivals": code("engine_auto")}, "unknown_code", "arrivals"),
    (TWO, {"engine": 1}, "unknown_code", "engine"),
    (TWO, {"threads": -1}, "bad_number", "threads = -1"),
    (TWO, {"phase": []}, "bad_wave_code", "needs a wave code"),
    (TWO, {"phase": [(3, P)]}, "bad_wave_code", "names layer 3, of 2"),
    (TWO, {"phase": [(0, P), (2, P)]}, "bad_wave_code", "jumps from layer 0 to 2"),
    (TWO, {"phase": [(1, code("S"))]}, "unknown_code", "for a wave"),
    (TWO, {"phase": [(1, P)], "engine": code("engine_layered")}, "unsupported", "use shooting"),
    (gridded([1, 1]), LAYERED, "unsupported", "use shooting"),
    (changed(1, "density", 2400), {"amplitudes": 1}, "unsupported", "density in every layer"),
    (TWO, {"derivatives": [(3, VP0)]}, "bad_index", "layer 3, of 2"),
    (TWO, {"derivatives": [(1, 99)]}, "unknown_code", "99"),
    (TWO, {"derivatives": [(1, VP0), (1, VP0)]}, "bad_parameter", "twice"),
    (TWO, {"derivatives": [(1, code("vp0_bottom"))]}, "bad_parameter", "no bottom value"),
    (WATER, {"derivatives": [(1, code("vs0"))]}, "bad_parameter", "vp0 alone"),
    (TWO, {"derivatives": [(0, code("dip"))]}, "bad_parameter", "needs set_dip"),
    (DIPPING, {"derivatives": [(1, code("dip"))]}, "bad_index", "layer 0, not 1"),
    (DIPPING, {"derivatives": [(0, code("dip_azimuth"))] * 2}, "bad_parameter", "twice"),
    (TWO, {"derivatives": [(1, code("depth_bottom"))]}, "bad_parameter", "no bottom value"),
    (gridded([1, 1]), {"derivatives": [(2, VP0)]}, "unsupported", "layer 2"),
    (FRACTURED, {"derivatives": [(1, code("zn2"))]}, "unsupported", "first set"),
    (FRACTURED, {"derivatives": [(1, code("density"))]}, "unsupported", "derivatives are by"),
    (FRACTURED, {"derivatives": [(1, code("zt_bottom"))]}, "bad_parameter", "no bottom value"),
    (FRACTURED, {"derivatives": [(1, code("zt"))] * 2}, "bad_parameter", "twice"),
    (FRACTURED, {"derivatives": [(2, code("zt"))]}, "bad_parameter", "needs a density"),
    (FRACTURED, {"derivatives": [(1, code("c11"))]}, "bad_parameter", "no meaning"),
    (WATER, {"derivatives": [(1, code("tilt"))]}, "bad_parameter", "vp0 alone"),
    ([*FRACTURED, ("set_free_surface", True)], LAYERED, "unsupported", "free surface"),
    (with_values(FRACTURED, delta=0.35), LAYERED | {"phase": code("S")}, "unsupported", "folds"),
]


@pytest.mark.parametrize(("calls", "changes", "status", "words"), BAD_QUERIES)
def test_a_bad_query_is_not_traced(library, calls, changes, status, words):
    arguments = {"sources": POINT, "receivers": POINT, "phase": P} | changes
    with (
        library.built(calls) as model,
        pytest.raises(RefusalError) as refusal,
        library.traced(model, **arguments),
    ):
        pass
    assert refusal.value.args[0] == code(status)
    assert words in refusal.value.args[1]


def test_a_result_that_no_address_space_could_hold(library):
    points = np.zeros((5_000_000, 3))
    with (
        library.built(TWO) as model,
        pytest.raises(RefusalError) as refusal,
        library.traced(model, points, points, P),
    ):
        pass
    assert refusal.value.args[0] == code("no_memory")


@pytest.mark.parametrize(
    "quantity",
    [
        "source_slowness",
        "source_derivatives",
        "receiver_derivatives",
        "model_derivatives",
        "spreading",
        "amplitude",
        "kmah",
    ],
)
def test_what_was_not_computed_cannot_be_read(library, quantity):
    with (
        library.built(TWO) as model,
        library.traced(model, POINT, POINT, P, vectors=0, engine=code("engine_layered")) as rays,
        pytest.raises(RefusalError) as refusal,
    ):
        library.get(rays, quantity, 1)
    assert refusal.value.args[0] == code("not_traced")


def test_each_status_has_a_message_of_its_own(library):
    names = list(CODES)
    statuses = names[names.index("ok") : names.index("p")]
    messages = {library.message("status", code(name)) for name in statuses}
    assert len(messages - {library.message("status", -1)}) == len(statuses)
