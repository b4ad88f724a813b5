"""The shooting engine against tables, the layered engine, reciprocity and finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from support.media import (
    FORT_SIMPSON,
    ORTHORHOMBIC,
    half_space,
    random_model,
    random_points,
    reference_model,
    seeds,
    stiffness_model,
)
from support.reference_rays import CASES, read_case

from pyanray import (
    Grid,
    InputError,
    LayeredModel,
    Model3D,
    Parameters,
    Surface,
    Thomsen,
    elastic,
    shoot,
    trace,
)

FLAT = LayeredModel(
    [0, 400, 800], [2800, 3600, 4300], [1500, 2000, 2500], [0.2, 0.1, 0.05], 0.05, [0.25, 0.1, 0.1],
    density=[2300, 2450, 2600], vp0_bottom=[3100, None, None], vs0_bottom=[1700, None, None],
)  # fmt: skip
NODES = np.linspace(-1500, 1500, 7)
DOME = Surface(NODES, NODES, 450 - 100 * np.exp(-np.add.outer(NODES**2, NODES**2) / 700**2))
FOLDED_GROUND = Model3D(
    FLAT.replace(tilt=[25, 0, 40], tilt_azimuth=[70, 0, 200]),
    {2: DOME, 3: Surface.dipping((0, 0, 800), 6, 120)},
)
DEEP = np.array([[-100, 50, 950], [200, -150, 600]])
SHALLOW = np.array([[300, 200, 20], [-400, 100, 150], [0, -350, 250]])


@pytest.mark.parametrize("name", CASES)
def test_reference_rays(name):
    model, phases, table = read_case(name)
    for wave, rows in table.groupby("wave"):
        receivers = 1e3 * rows.drop_duplicates("receiver")[["xr", "yr", "zr"]].to_numpy()
        source = 1e3 * rows[["xs", "ys", "zs"]].to_numpy()[0]
        rays = trace(model, source, receivers, phases[wave - 1], arrivals="all")
        assert np.isfinite(rays.time).sum() == len(rows)
        each = (0, rows.receiver - 1, rows.arrival - 1)
        np.testing.assert_allclose(rays.time[each], rows.time, rtol=0, atol=1e-8)
        for found, columns in (
            (rays.source_slowness, "px0 py0 pz0"),
            (rays.receiver_slowness, "px py pz"),
        ):
            np.testing.assert_allclose(1e3 * found[each], rows[columns.split()], rtol=0, atol=1e-6)
        g, expected = rays.receiver_polarisation[each], rows[["gx", "gy", "gz"]].to_numpy()
        assert not (np.minimum(np.abs(g - expected), np.abs(g + expected)) > 1e-6).any()
        assert not (np.abs(rays.spreading[each] / (1e3 * rows.spreading) - 1) > 1e-4).any()


def test_the_engines_agree_on_ten_thousand_random_pairs():
    """Without the faintest gradients, whose diving rays differ only in the 12th digit of angle."""
    n_rays, time_errors, derivative_errors = 0, [], []
    for seed in range(1000, 1280):
        rng = np.random.default_rng(seed)
        model, ends = (
            random_model(rng, (0.05, 0.3, 1)),
            (random_points(rng, 3), random_points(rng, 12)),
        )
        for wave in ("P", "SV", "SH"):
            layered, shot = (
                trace(model, *ends, wave, arrivals="all", derivatives=True, engine=engine)
                for engine in ("layered", "shooting")
            )
            is_ray = np.isin(layered.kind, ["direct", "turning"])
            apart = layered.source_slowness[..., None, :] - shot.source_slowness[..., None, :, :]
            apart = np.linalg.norm(apart, axis=-1) + np.abs(
                layered.time[..., None] - shot.time[..., None, :]
            )
            match = np.nan_to_num(apart, nan=1).argmin(axis=-1)
            error = np.abs(layered.time - np.take_along_axis(shot.time, match, -1))
            change = layered.derivatives - np.take_along_axis(shot.derivatives, match[..., None], 2)
            change = np.abs(change * np.maximum(layered.parameters.values(model), 1)).max(axis=-1)
            n_rays += is_ray.sum()
            time_errors += list(error[is_ray & (error < 1e-7)])
            derivative_errors += list((change / layered.time)[is_ray & (error < 1e-7)])
    assert len(time_errors) >= 0.999 * n_rays
    assert max(derivative_errors) < 1e-5


@pytest.mark.parametrize("engine", ["auto", "shooting"])
@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
def test_a_tilted_half_space_is_an_upright_one_turned(wave, engine):
    upright, turn = half_space(FORT_SIMPSON), elastic.tilt_rotation(35, 110)
    points = random_points(np.random.default_rng(0), 40)
    expected = trace(upright, [0, 0, 0], points, wave, arrivals="all")
    rotated = stiffness_model(elastic.rotate(1e3 * FORT_SIMPSON.stiffness, turn), 1e3)
    tilted = trace(
        upright.replace(tilt=35, tilt_azimuth=110),
        [0, 0, 0],
        points @ turn.T,
        wave,
        arrivals="all",
        engine=engine,
    )
    np.testing.assert_allclose(tilted.time, expected.time, rtol=0, atol=1e-9)
    if wave == "P":
        np.testing.assert_allclose(
            trace(rotated, [0, 0, 0], points @ turn.T, engine=engine).time, expected.time[..., 0]
        )
        np.testing.assert_allclose(turn[:, 2], [0.5390, -0.1962, 0.8192], atol=1e-4)


@pytest.mark.parametrize("wave", ["P", "S1", "S2"])
@settings(max_examples=4)
@given(rng=seeds)
def test_a_triclinic_half_space_has_the_rays_of_its_plane_waves(wave, rng):
    stiffness = ORTHORHOMBIC + 2e8 * elastic.from_triangle(rng.uniform(-1, 1, 21))
    speed, _, velocity = elastic.plane_waves(stiffness, rng.normal(size=(50, 3)), 2400)
    is_regular = (speed[:, 1] / speed[:, 2] > 1.01) | (wave == "P")
    ends = 0.3 * velocity[is_regular, ["P", "S1", "S2"].index(wave)]
    model = stiffness_model(stiffness, 2400)
    time = trace(model, [0, 0, 0], ends, wave, arrivals="all", engine="shooting").time[0]
    assert np.nanmin(np.abs(time - 0.3), axis=1).max() < 1e-9


@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
def test_reciprocity_in_folded_ground(wave):
    there, back = (
        trace(FOLDED_GROUND, DEEP, SHALLOW, wave),
        trace(FOLDED_GROUND, SHALLOW, DEEP, wave),
    )
    assert np.isfinite(there.time).all()
    np.testing.assert_allclose(there.time, back.time.T, rtol=0, atol=1e-9)
    np.testing.assert_allclose(
        there.source_slowness, -back.receiver_slowness.swapaxes(0, 1), atol=1e-11
    )


@pytest.mark.parametrize("wave", ["P", "SH"])
def test_derivatives_in_folded_ground_match_finite_differences(wave):
    parameters = Parameters.of(FOLDED_GROUND)
    values = parameters.values(FOLDED_GROUND)
    step = 1e-5 * np.maximum(values, 1) * np.random.default_rng(0).normal(size=len(values))
    low, high = (
        trace(
            parameters.apply(FOLDED_GROUND, values + h), DEEP, SHALLOW, wave, tolerance=1e-12
        ).time
        for h in (-step, step)
    )
    rays = trace(FOLDED_GROUND, DEEP, SHALLOW, wave, derivatives=True)
    np.testing.assert_allclose(rays.derivatives @ step, (high - low) / 2, rtol=0, atol=1e-11)


def test_spreading_in_a_grid_under_a_dome_matches_neighbouring_rays():
    x, y, z = np.meshgrid(NODES, NODES, [300, 600, 900, 1200], indexing="ij")
    factor = 1.6 + 0.2 * np.sin(x / 600) * np.cos(y / 900) + (z / 1500) ** 2
    grid = Grid(NODES, NODES, z[0, 0], factor[..., None, None] * ORTHORHOMBIC, 2400)
    model = Model3D(FOLDED_GROUND.layers, {2: DOME}, {2: grid})
    direction = np.array([0.48, 0.36, -0.8])
    across = 1e-5 * np.array([[-0.6, 0.8, 0], [0.64, 0.48, 0.6]])
    fan = shoot(
        model,
        [0, 0, 750],
        direction + np.vstack([np.zeros(3), across, -across]),
        duration=0.2,
        step=0.001,
    )
    centre, *others = (ray.position[-1] for ray in fan)
    velocity = (centre - fan[0].position[-2]) / (0.2 - fan[0].time[-2])
    section = np.cross(others[0] - others[2], others[1] - others[3]) / 4e-10
    assert fan[0].layer[[0, -1]].tolist() == [2, 1]
    assert fan[0].spreading[-1] ** 2 == pytest.approx(
        abs(section @ velocity) * np.linalg.norm(fan[0].slowness[-1]), rel=1e-3
    )


def test_a_reflection_from_a_dipping_plane_comes_from_the_image_of_the_source():
    model = Model3D(
        LayeredModel([0, 500], [3000, 4000], 1500), {2: Surface.dipping((0, 0, 500), 20, 90)}
    )
    normal = np.array([-np.sin(np.radians(20)), 0, np.cos(np.radians(20))])
    image = 2 * (500 * normal[2]) * normal
    rays = trace(model, [0, 0, 0], SHALLOW, [(1, "P"), (1, "P")], paths=True)
    distance = np.linalg.norm(SHALLOW - image, axis=1)
    np.testing.assert_allclose(rays.time[0], distance / 3000)
    np.testing.assert_allclose(rays.spreading[0], distance, rtol=1e-6)
    assert set(rays.kind[0]) == {"reflected"}
    assert (rays.paths[0, 0] @ normal).max() == pytest.approx(500 * normal[2])


def test_a_receiver_that_is_not_reached_has_its_reason():
    graded = LayeredModel([0, 400], [2500, 2000], 1000, vp0_bottom=[3600, None])
    receivers = [[500, 0, 0], [5000, 0, 0], [500, 0, -10], [500, 0, 600], [0, 0, 0]]
    model = Model3D(graded, free_surface=True)
    rays = trace(model, [0, 0, 0], receivers)
    assert rays.status[0].tolist() == ["ok", "shadow", "left-model", "ok", "ok"]
    assert np.isnan(rays.time[0]).tolist() == [False, True, True, False, False]
    assert rays.time[0, -1] == 0
    assert trace(model, [0, 0, 0], receivers, [(1, "P"), (1, "P")]).status[0, 3] == "off-code"


@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
def test_points_on_interfaces_and_on_the_axis_agree_with_the_layered_engine(wave):
    points = np.array(
        [[0, 0, 400], [0, 0, 0], [0, 0, 900], [300, 0, 800], [0, 200, -50], [100, 0, 900]]
    )
    points = points + np.array([512_000, 6_543_000, 0])
    layered, shot = (
        trace(FLAT, points, points, wave, arrivals="direct", engine=e)
        for e in ("layered", "shooting")
    )
    np.testing.assert_allclose(shot.time, layered.time, rtol=0, atol=1e-8)


def test_a_negligible_tilt_changes_no_shear_phase():
    ends = random_points(np.random.default_rng(0), 1), random_points(np.random.default_rng(1), 30)
    upright = FLAT.replace(vp0_bottom=None, vs0_bottom=None)
    for phase in ("S", "S1", "S2"):
        expected = trace(upright, *ends, phase, arrivals="direct").time
        for engine in ("auto", "shooting"):
            tilted = trace(
                upright.replace(tilt=1e-9), *ends, phase, arrivals="direct", engine=engine
            )
            np.testing.assert_allclose(tilted.time, expected)


def test_all_arrivals_of_s_are_those_of_both_sheets_once():
    model = stiffness_model(ORTHORHOMBIC, 2400)
    s, *sheets = (
        trace(model, DEEP, SHALLOW, wave, arrivals="all").time for wave in ("S", "S1", "S2")
    )
    np.testing.assert_allclose(s, np.sort(np.concatenate(sheets, axis=-1))[..., : s.shape[-1]])


def test_an_interface_gives_no_head_wave_but_a_micrometre_beyond_it_a_ray_grazes():
    model = reference_model("lubocino")
    for source, receiver in (
        ([0, 0, 2925], [1500, 0, 2938]),
        ([0, 0, 2938.000001], [4000, 0, 2615]),
    ):
        layered, shot = (
            trace(model, source, receiver, "SH", arrivals="direct", engine=engine).time
            for engine in ("layered", "shooting")
        )
        assert shot == pytest.approx(layered, abs=1e-8)


def test_a_grid_whose_spline_is_unstable_between_nodes_is_refused():
    step = np.where(NODES > 0, 1, 0.03)[:, None, None, None, None]
    with pytest.raises(InputError, match="between nodes"):
        Grid(NODES, [0, 1], [0, 1], step * ORTHORHOMBIC, 2400)


def test_water_carries_p_and_refuses_s():
    model = LayeredModel([0, 300], [1500, 3000], [0, 1500])
    layered, shot = (
        trace(model, DEEP, SHALLOW, engine=engine) for engine in ("layered", "shooting")
    )
    np.testing.assert_allclose(shot.time, layered.time)
    with pytest.raises(InputError, match="fluid"):
        trace(model, DEEP, SHALLOW, "SH", engine="shooting")


def test_results_do_not_depend_on_the_threads():
    one, two = (trace(FOLDED_GROUND, SHALLOW, DEEP, "S", threads=n) for n in (1, 2))
    np.testing.assert_array_equal(one.time, two.time)


def test_auto_shoots_only_where_it_must():
    medium = Thomsen(3000, 1600, 0.2, 0.1, 0.15, density=2400)
    assert trace(stiffness_model(medium.stiffness, 2400), DEEP, SHALLOW).trials is None
    assert trace(stiffness_model(ORTHORHOMBIC, 2400), DEEP, SHALLOW).trials is None
    tilted = LayeredModel(0, 3000, 1600, epsilon=0.2, tilt=20)
    assert trace(tilted, DEEP, SHALLOW).trials.min() > 0
    with pytest.raises(InputError, match="layered engine cannot"):
        trace(FOLDED_GROUND, DEEP, SHALLOW, engine="layered")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"phase": [(1, "P"), (3, "P")]}, "jumps from layer 1 to 3"),
        ({"phase": [(7, "P")]}, "layer 7"),
        ({"phase": [(1, "S")]}, "unknown wave"),
        ({"phase": []}, "list of"),
        ({"patches": ["continuum"]}, "did you mean 'continuity'"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        trace(FLAT, DEEP, SHALLOW, **changes)
