"""The library against Python's `trace`, on the same models."""

from contextlib import ExitStack
from itertools import product

import numpy as np
import pytest
from support.dipping import SHALES, dipping, planes_of, with_any_dip
from support.fractured import fractured_stack, points_in
from support.library import CODES, calls_for, code, doubles
from support.media import (
    FOLDED,
    FORT_SIMPSON,
    ORTHORHOMBIC,
    half_space,
    random_model,
    random_points,
    random_values,
    stiffness_model,
)

import pyanray as pa
from pyanray.elastic import THOMSEN_PARAMETERS, rotate
from pyanray.elastic._stiffness import STIFFNESSES
from pyanray.rays._codes import KINDS, PHASES, SELECTIONS, STATUSES

VECTORS = (
    "source_slowness",
    "receiver_slowness",
    "source_polarisation",
    "receiver_polarisation",
    "source_derivatives",
    "receiver_derivatives",
)

# Of times, and of all else, relative to the largest value. The layered engine gets the same bits
# from both callers. The input of the shooting engine, and rock that is turned, are rounded
# differently, which can change the steps.
TOLERANCES = {False: (1e-14, 1e-12), True: (1e-12, 1e-7)}


def assert_close(found, expected, tolerance, what):
    scale = np.abs(np.nan_to_num(expected)).max(initial=0)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * scale, err_msg=what)


def natural_size(parameter):
    """Brings derivatives by different parameters to one scale, so that none hides another."""
    if parameter.removesuffix("_bottom") in THOMSEN_PARAMETERS:
        return 1
    if parameter == "top":
        return 1e3
    return {"z": 1e-11, "c": 1e10}.get(parameter[0], np.degrees(1))


def was_shot(rays):
    return rays._dynamics is not None


def compare(library, model, sources, receivers, phase, arrivals="first", engine="auto", **more):
    """Everything that a result holds. Returns Python's."""
    calls, amplitudes = more.get("calls") or calls_for(model), more.get("amplitudes", False)
    parameters = pa.Parameters.of(model, more.get("free", THOMSEN_PARAMETERS))
    table = parameters.table()
    table.loc[table.parameter.isin(["dip", "dip_azimuth"]), "layer"] = 0
    table = table.drop_duplicates()[::-1]  # so that the dip's do not come last
    wanted = [
        (row.layer, code(row.parameter.replace("top", "depth"))) for row in table.itertuples()
    ]
    sizes = {"model_derivatives": np.array([natural_size(name) for name in table.parameter])}
    same = {"paths": True, "amplitudes": amplitudes}
    choices = {"arrivals": arrivals, "engine": engine, "derivatives": parameters}
    expected = pa.trace(model, sources, receivers, phase, **choices, **same)
    is_shooting = was_shot(expected)
    of_time, of_rest = TOLERANCES[is_shooting or more.get("is_turned", False)]

    quantities = {name: getattr(expected, name) for name in VECTORS}
    if wanted:
        quantities["model_derivatives"] = expected.derivatives[..., table["index"]]
    if is_shooting or more.get("spreading"):
        quantities |= {"spreading": expected.spreading, "kmah": np.nan_to_num(expected.kmah)}
    if amplitudes:
        quantities["amplitude"] = expected.amplitude.view(float)
    quantities["kind"] = np.vectorize(KINDS.index)(expected.kind)
    quantities["path_points"] = np.vectorize(len)(expected.paths)
    quantities |= {"time": expected.time, "paths": expected.paths}
    if arrivals != "all":
        quantities = {name: values[:, :, None] for name, values in quantities.items()}
    paths = quantities.pop("paths")

    number = code(phase) if isinstance(phase, str) else [(k, code(wave)) for k, wave in phase]
    same |= {"arrivals": CODES[f"arrivals_{arrivals}"], "engine": CODES[f"engine_{engine}"]}
    with (
        library.built(calls) as built,
        library.traced(built, sources, receivers, number, wanted, **same) as rays,
    ):
        status = library.get(rays, "ray_status", expected.status.shape)
        assert (np.array(STATUSES)[status] == expected.status).all()
        lead = library.get(rays, "head_wave_lead", status.shape)
        np.testing.assert_allclose(lead, expected.head_wave_lead, rtol=0, atol=1e-9)
        count = library.get(rays, "arrival_count", status.shape)
        assert (count == np.isfinite(quantities["time"]).sum(axis=2)).all()
        for name, values in quantities.items():
            each = [
                library.get(rays, name, values[:, :, 0].shape, i) for i in range(paths.shape[2])
            ]
            size, tolerance = sizes.get(name, 1), of_time if name == "time" else of_rest
            if name == "spreading":  # it is shot, whichever engine found the times
                tolerance = TOLERANCES[True][1]
            assert_close(size * np.stack(each, 2), size * values, tolerance, name)
        for index in np.ndindex(paths.shape):
            assert_close(library.path(rays, *index), paths[index], of_rest, "path")
    return expected


@pytest.mark.parametrize("seed", range(12))
def test_random_flat_layers(library, seed):
    rng = np.random.default_rng(seed)
    model, sources, receivers = (
        random_model(rng),
        random_points(rng, 2),
        random_points(rng, 6, 3000),
    )
    for phase, arrivals in product(PHASES, SELECTIONS):
        assert not was_shot(compare(library, model, sources, receivers, phase, arrivals))


@pytest.mark.parametrize("seed", range(4))
def test_random_flat_layers_by_shooting(library, seed):
    rng = np.random.default_rng(100 + seed)
    model, sources, receivers = random_model(rng), random_points(rng, 1), random_points(rng, 4)
    for phase in ("P", "S", "S2"):
        compare(library, model, sources, receivers, phase, "all", "shooting", amplitudes=True)


@pytest.mark.parametrize("seed", range(4))
def test_random_tilted_layers_with_curved_interfaces(library, seed):
    rng = np.random.default_rng(200 + seed)
    layers = pa.LayeredModel(
        [0, 400, 800],
        *np.transpose([random_values(rng) for _ in range(3)]),
        density=rng.uniform(2000, 2800, 3),
        tilt=rng.uniform(-60, 60, 3),
        tilt_azimuth=rng.uniform(0, 360, 3),
    )
    x, y = (np.linspace(-1500, 1500, n) + rng.uniform(-150, 150, n) for n in (5, 4))
    surfaces = {k: pa.Surface(x, y, layers.top[k - 1] + rng.normal(0, 15, (5, 4))) for k in (2, 3)}
    model, points = pa.Model3D(layers, surfaces), random_points(rng, 5, 500)
    for phase in ("P", "S1"):
        rays = compare(library, model, points[:1], points[1:], phase, amplitudes=True)
        assert (rays.status == "ok").any()


def layers(**changes):
    columns = {"vp0": [3000, 4000, 4500], "vs0": [1500, 2200, 2600], "density": [2300, 2500, 2600]}
    return pa.LayeredModel([0, 500, 1200], epsilon=0.1, gamma=[0.2, 0.1, 0], **columns | changes)


def with_stiffness(stiffness, **changes):
    """In the second layer."""
    entries = zip(STIFFNESSES, stiffness[np.triu_indices(6)], strict=True)
    return layers(**{key: [None, value, None] for key, value in entries}, **changes)


def grid():
    x, y, z = np.array([-900, -100, 400, 1000]), np.array([-800, 900]), np.array([-50, 500, 1300])
    harder = 1 + 1e-4 * x[:, None, None] + 5e-5 * y[:, None] + 2e-7 * z**2
    return pa.Grid(x, y, z, harder[..., None, None] * ORTHORHOMBIC, 2400 * harder**0.3)


SHALE = pa.Thomsen(3800, 2000, 0.2, 0.1, 0.15, density=2500).stiffness
GRADED = {"vp0_bottom": [3400, 4200, None], "density_bottom": [2400, None, None]}
SOURCE = [[10, -20, 800]]
RECEIVERS = [[300, 100, 0], [-500, 200, 250], [400, -300, 900], [100, 50, 1400], [200, 0, -40]]
MODELS = {
    "tilt": (layers(tilt=[20, 50, 0], tilt_azimuth=[70, 200, 0]), PHASES),
    "tilt and gradients": (layers(tilt=15, **GRADED), ("P", "SV")),
    "a first layer with a level gradient": (layers(tilt=15, vp0_bottom=[3000, None, None]), ("P",)),
    "orthorhombic": (with_stiffness(ORTHORHOMBIC), PHASES),
    "tilted orthorhombic": (with_stiffness(ORTHORHOMBIC, tilt=30, tilt_azimuth=40), ("P", "S")),
    "graded stiffness": (stiffness_model(ORTHORHOMBIC, 2400, factor=1.5), ("P", "S1")),
    "graded VTI stiffness": (stiffness_model(SHALE, 2500, factor=1.5), PHASES),
    "free surface": (pa.Model3D(layers(**GRADED), free_surface=True), PHASES),
    "grid": (pa.Model3D(layers(), grids={2: grid()}), ("P", "SH")),
    "grid in the first layer": (pa.Model3D(layers(), grids={1: grid()}), ("P",)),
}


@pytest.mark.parametrize("name", MODELS)
def test_models_that_need_shooting(library, name):
    model, phases = MODELS[name]
    for phase in phases:
        arrivals = "all" if phase == "S" else "first"
        # Unless it is asked for amplitudes, the layered engine takes parallel beds.
        engine = "shooting" if model._has_parallel_beds and phase == "P" else "auto"
        rays = compare(
            library, model, SOURCE, RECEIVERS, phase, arrivals, engine, amplitudes=phase != "P"
        )
        assert was_shot(rays)
        assert (rays.status == "ok").any()


# In Python a free zv or zh stops following zt, so they are compared apart.
OF_ROCK = pa.Parameters.NAMES[: pa.Parameters.NAMES.index("top")]
WITH_ZT = [name for name in OF_ROCK if name not in ("zv", "zh")]
WITH_ZV_AND_ZH = [name for name in OF_ROCK if name != "zt"]


def compare_at_random(library, rng, model, phases, is_shooting, arrivals="first", **more):
    points = points_in(rng, model, 4 if is_shooting else 7)
    for phase in phases:
        rays = compare(
            library, model, points[:1], points[1:], phase, arrivals, free=WITH_ZV_AND_ZH, **more
        )
        assert was_shot(rays) == is_shooting
        assert (rays.status == "ok").any()


@pytest.mark.parametrize("seed", range(6))
def test_random_fractured_layers(library, seed):
    rng = np.random.default_rng(300 + seed)
    model = fractured_stack(rng, gradients=seed % 2 == 1)
    compare_at_random(library, rng, model, PHASES, False, list(SELECTIONS)[seed % 3])


@pytest.mark.parametrize("is_dipping", [False, True])
def test_three_random_sets_of_fractures(library, is_dipping):
    rng = np.random.default_rng(400 + is_dipping)
    model = fractured_stack(rng, gradients=True)
    n, names = len(model), ("zv", "zn2", "zt2", "zh2", "zn3", "zv3")
    more = {name: rng.uniform(0, 2e-12, n) for name in names}
    more |= {f"{name}_bottom": [1e-12] + [None] * (n - 1) for name in ("zv", "zt2")}
    more |= {f"fracture_strike{i}": rng.uniform(-360, 360, n) for i in "23"}
    if is_dipping:
        more |= {f"fracture_dip{i}": rng.uniform(0, 180, n) for i in ("", "2", "3")}
    compare_at_random(library, rng, model.replace(**more), ("P", "S2"), False)
    if is_dipping:
        compare_at_random(library, rng, model.replace(**more), ("P", "S2"), True, engine="shooting")


@pytest.mark.parametrize("seed", range(2))
def test_random_tilted_fractured_layers(library, seed):
    rng = np.random.default_rng(500 + seed)
    model = fractured_stack(rng)
    tilt, azimuth = rng.uniform([-50, 0], [50, 360], (len(model), 2)).T
    model = model.replace(tilt=tilt, tilt_azimuth=azimuth)
    compare_at_random(library, rng, model, ("P", "S1"), True, amplitudes=True)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("symmetry", ["orthorhombic", "monoclinic", "tilted", "triclinic"])
def test_random_stiffnesses(library, symmetry, seed):
    rng = np.random.default_rng(600 + seed)
    cracks = pa.elastic.Fractures(*rng.uniform(2e-12, 8e-12, 2))
    stiffness = pa.elastic.add_fractures(SHALE, cracks)
    stiffness[np.abs(stiffness) < 1] = 0
    more = {"c33_bottom": [None, 1.05 * stiffness[2, 2], None]} if seed else {}
    if symmetry == "monoclinic":
        cos, sin = np.cos(angle := rng.uniform(0, np.pi)), np.sin(angle)
        stiffness = rotate(stiffness, [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        more |= {"zt": [None, 2e-12, None], "fracture_strike": rng.uniform(0, 180)}
    elif symmetry == "tilted":
        more |= {"tilt": rng.uniform(-50, 50, 3), "tilt_azimuth": rng.uniform(0, 360, 3)}
    elif symmetry == "triclinic":
        stiffness = stiffness + rng.normal(0, 2e8, (6, 6))
    model = with_stiffness(stiffness, **more)
    if symmetry in ("tilted", "triclinic"):
        compare_at_random(library, rng, model, ("P", "S1"), True, engine="shooting")
    compare_at_random(library, rng, model, ("P", "S", "S2"), False)


SHAPE = ["top", "dip", "dip_azimuth"]


@pytest.mark.parametrize("seed", range(4))
def test_random_dipping_beds(library, seed):
    rng = np.random.default_rng(700 + seed)
    model = with_any_dip(random_model(rng), rng)
    model, points = model.replace(dip=model.dip * (seed > 0)), random_points(rng, 6)
    for phase, arrivals in zip(("P", "SV", "S"), SELECTIONS, strict=True):
        asked = points[:2], points[2:], phase, arrivals
        assert not was_shot(compare(library, model, *asked, free=[*THOMSEN_PARAMETERS, *SHAPE]))


@pytest.mark.parametrize(
    ("model", "phase", "amplitudes"),
    [
        (dipping(layers(zt=4e-12, fracture_strike=25)), "S1", False),
        (dipping(layers(**GRADED)), [(2, "P"), (2, "SV"), (1, "SV")], True),
        (pa.Model3D(dipping(layers(**GRADED)), free_surface=True), "SH", True),
    ],
)
def test_dipping_beds_on_the_other_engines(library, model, phase, amplitudes):
    rays = compare(library, model, SOURCE, RECEIVERS, phase, free=SHAPE, amplitudes=amplitudes)
    assert (rays.status == "ok").any()


@pytest.mark.parametrize("dip", [0, 7])
def test_parallel_planes(library, dip):
    rock = with_stiffness(ORTHORHOMBIC, zv=[2e-12, 0, 0], zh=1e-12, fracture_strike=25)
    model = pa.Model3D(rock, planes_of(dipping(rock.replace(top=rock.top + 20), dip)))
    compare(library, model, SOURCE, RECEIVERS, "P", free=[*WITH_ZV_AND_ZH, "top"], is_turned=True)


def test_a_derivative_by_the_dip_needs_no_vectors_to_be_kept(library):
    model, wanted = dipping(layers()), [(0, code("dip"))]
    expected = pa.trace(model, SOURCE, RECEIVERS, derivatives=pa.Parameters.of(model, ["dip"]))
    with (
        library.built(calls_for(model)) as built,
        library.traced(built, SOURCE, RECEIVERS, code("P"), wanted, vectors=0) as rays,
    ):
        found = library.get(rays, "model_derivatives", expected.derivatives.shape)
    assert_close(found, expected.derivatives, 1e-12, "by the dip")


FOLDS = {"delta": [0.35, 0, 0]}
CRACKS = {"zt": 4e-12, "fracture_strike": 25}
LEVEL = {"zt_bottom": [4e-12, None, None]}


@pytest.mark.parametrize(
    ("model", "phase", "engine", "is_shooting"),
    [
        (layers(), "S2", "auto", False),
        (layers(zn=0), "S", "layered", False),
        (layers(**FOLDS), "SV", "auto", True),
        (layers(**FOLDS, **CRACKS), "P", "layered", False),
        (layers(**FOLDS, **CRACKS), "SH", "auto", True),
        (layers(**CRACKS), "S", "shooting", True),
        (layers(**CRACKS, **LEVEL), "P", "auto", False),
        (layers(zn=4e-12, fracture_dip=0), "S1", "auto", False),
        (with_stiffness(ORTHORHOMBIC), "P", "auto", False),
        (stiffness_model(SHALE, 2500, factor=1.5), "S2", "auto", False),
        (pa.Model3D(layers(**CRACKS), free_surface=True), "P", "auto", True),
    ],
)
def test_the_engine_is_the_one_python_chooses(library, model, phase, engine, is_shooting):
    rays = compare(library, model, SOURCE, RECEIVERS, phase, engine=engine, free=WITH_ZT)
    assert was_shot(rays) == is_shooting


@pytest.mark.parametrize(("phase", "arrivals"), [("P", "first"), ("S2", "first"), ("S", "all")])
def test_spreading_is_shot_when_it_is_read(library, phase, arrivals):
    model = SHALES.replace(tilt=[10, 25, 0, 5], tilt_azimuth=70)
    ends = [[0, 0, 450]], [[400, -150, 200], [2500, 300, 480], [30, 20, 640]]
    rays = compare(library, model, *ends, phase, arrivals, spreading=True)
    assert not was_shot(rays)
    assert "head" in rays.kind
    assert (np.isfinite(rays.spreading) == (rays.kind == "direct")).all()


def test_spreading_can_be_read_after_the_model_is_freed(library):
    model, ends = SHALES.replace(tilt=20), ([[0.0, 0, 450]], [[400.0, -150, 200]])
    with ExitStack() as stack:
        with library.built(calls_for(model)) as built:
            rays = stack.enter_context(library.traced(built, *ends, code("P"), vectors=0))
        spreading = library.get(rays, "spreading", (1, 1))
    np.testing.assert_allclose(spreading, pa.trace(model, *ends, engine="shooting").spreading)


def test_a_vti_stiffness_goes_to_the_layered_engine(library):
    for phase in PHASES:
        assert not was_shot(compare(library, with_stiffness(SHALE), SOURCE, RECEIVERS, phase))


@pytest.mark.parametrize("engine", ["layered", "shooting"])
@pytest.mark.parametrize("medium", [FORT_SIMPSON, FOLDED])
def test_triplications(library, medium, engine):
    angles = np.radians(np.arange(1, 90, 4))
    ring = 1000 * np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
    rays = compare(library, half_space(medium), [[0, 0, 0]], ring, "S", "all", engine)
    assert rays.time.shape[2] == 4


def test_more_arrivals_and_longer_paths_than_the_first_pass_has_room_for(library):
    model = pa.LayeredModel(10.0 * np.arange(60), 3000 + 30.0 * np.arange(60), 1500)
    rays = compare(library, model, [[0, 0, 5]], [[9000, 0, 5]], "P", "all")
    assert rays.time.shape[2] > 50
    assert max(map(len, rays.paths.flat)) > 100


@pytest.mark.parametrize(
    "phase",
    [
        [(2, "P"), (2, "SV"), (1, "SV")],
        [(2, "SH"), (1, "SH"), (1, "SH")],
        [(2, "S1"), (1, "P")],
    ],
)
def test_wave_codes_with_dipping_planes(library, phase):
    planes = {2: ((0, 0, 500), 6, 130), 3: ((100, -50, 1200), 10, 300)}
    surfaces = {k: pa.Surface.dipping(*plane) for k, plane in planes.items()}
    model = pa.Model3D(layers(), surfaces, free_surface=True)
    calls = calls_for(model.replace(interfaces={}))
    calls += [("set_plane", k, doubles(point), *angles) for k, (point, *angles) in planes.items()]
    rays = compare(library, model, SOURCE, RECEIVERS, phase, calls=calls, amplitudes=True)
    assert {"ok", "off-code", "left-model"} <= {*rays.status.flat}


@pytest.mark.parametrize("engine", ["layered", "shooting"])
def test_p_crosses_water_and_s_gets_a_status(library, engine):
    model = pa.LayeredModel([0, 500], [1500, 3000], [0, 1600])
    compare(library, model, SOURCE, RECEIVERS, "P", engine=engine, amplitudes=engine == "shooting")
    with (
        library.built(calls_for(model)) as built,
        library.traced(
            built, SOURCE, RECEIVERS, code("S"), engine=code(f"engine_{engine}")
        ) as rays,
    ):
        status = library.get(rays, "ray_status", len(RECEIVERS))
    assert (status == np.where(np.array(RECEIVERS)[:, 2] < 500, code("fluid"), code("ok"))).all()


@pytest.mark.parametrize(
    ("engine", "shape", "changes"),
    [
        ("layered", (1, 3001), GRADED),
        ("layered", (3, 700), GRADED),
        ("layered", (301, 7), GRADED),
        ("layered", (2, 300), CRACKS),
        ("layered", (3, 700), {"dip": 9, "dip_azimuth": 200, "top_x": 50, "top_y": 0}),
        ("shooting", (5, 3), GRADED),
    ],
)
def test_threads_share_out_every_pair_and_change_no_bit(library, engine, shape, changes):
    rng = np.random.default_rng(7)
    model, points = layers(**changes), [random_points(rng, n) for n in shape]
    expected = pa.trace(model, *points, "SV", engine=engine)
    found = []
    with library.built(calls_for(model)) as built:
        for threads in (1, 3, 10**9):
            settings = {"engine": code(f"engine_{engine}"), "threads": threads}
            with library.traced(built, *points, code("SV"), **settings) as rays:
                found.append(library.get(rays, "time", shape))
    assert_close(found[0], expected.time, TOLERANCES[engine == "shooting"][0], "time")
    np.testing.assert_array_equal(found[1:], [found[0]] * 2)


def test_it_refuses_the_same_media_as_python(library):
    rng, verdicts = np.random.default_rng(3), []
    for _ in range(400):
        top, bottom = rng.uniform(
            [2500, 500, -0.3, -0.3, -0.6], [4000, 2600, 0.6, 0.8, 0.8], (2, 5)
        )
        names = [f"{name}_bottom" for name in THOMSEN_PARAMETERS]
        graded = dict(zip(names, bottom, strict=True))
        try:
            pa.LayeredModel([0, 9], *top, **{key: [value, None] for key, value in graded.items()})
            verdicts.append(code("ok"))
        except pa.InputError:
            verdicts.append(code("unstable"))
        with library.new("model") as model:
            for depth in (0, 9):
                library.call("add_layer", model, depth, *top)
            for key, value in graded.items():
                library.call("set", model, 1, code(key), value)
            assert library.call("build", model) == verdicts[-1]
    assert 40 < verdicts.count(code("ok")) < 360
