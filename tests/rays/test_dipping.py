"""Rays through parallel beds that dip."""

import numpy as np
import pytest
from hypothesis import given, settings
from support.dipping import (
    SHALES,
    as_model3d,
    dipping,
    into_beds,
    laid_flat,
    onto_map,
    planes_of,
    rotation_of,
    with_any_dip,
)
from support.media import ORTHORHOMBIC, random_model, random_points, seeds

import pyanray as pa
from pyanray.elastic import STIFFNESSES
from pyanray.rays import Request, WaveCode, links_of, pack_for, trace_pairs

DIPPING = dipping(SHALES)
FRACTURED = dipping(SHALES.replace(zn=[0, 3e-12, 0, 0], zt=[0, 4e-12, 0, 0], fracture_strike=40))
GRADED = dipping(
    SHALES.replace(vp0_bottom=[3400, None, None, None], vs0_bottom=[1800, *[None] * 3])
)
SOURCES = np.array([[0.0, 0, 450], [-300, 200, 130], [250, 100, 820]])
RECEIVERS = np.array([[400.0, -150, 200], [-900, 1300, 60], [700, 1500, 400], [30, 20, 640]])
VECTORS = [
    f"{end}_{what}" for end in ("source", "receiver") for what in ("slowness", "polarisation")
]


def assert_close(found, wanted, tolerance):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance)


def assert_is_the_turned_flat_model(model, sources, receivers, phase):
    asked = {"arrivals": "all", "paths": True, "derivatives": True}
    found = pa.trace(model, sources, receivers, phase, **asked)
    ends = into_beds(model, sources), into_beds(model, receivers)
    flat = pa.trace(laid_flat(model), *ends, phase, **asked)
    assert_close(found.time, flat.time, 1e-9)
    assert (found.kind == flat.kind).all()
    values = np.where((start := found.parameters.values(model)) > 100, start, 1)
    assert_close(found.derivatives * values, flat.derivatives * values, 1e-6)
    for name in VECTORS:
        wanted = getattr(flat, name) @ rotation_of(model).as_matrix().T
        assert_close(getattr(found, name), wanted, 1e-6 * np.nanmax(np.abs(wanted)))
    for path, wanted in zip(found.paths[..., 0].flat, flat.paths[..., 0].flat, strict=True):
        assert_close(path, onto_map(model, wanted), 1e-4)


@given(rng=seeds)
def test_every_arrival_is_that_of_the_turned_flat_model(rng):
    model, phase = with_any_dip(random_model(rng), rng), rng.choice(["P", "SV", "SH", "S"])
    assert_is_the_turned_flat_model(model, random_points(rng, 3), random_points(rng, 3), phase)


@pytest.mark.parametrize("phase", ["P", "S1", "S2"])
def test_fractures_turn_with_the_beds(phase):
    assert_is_the_turned_flat_model(FRACTURED, SOURCES, RECEIVERS, phase)


@pytest.mark.parametrize("phase", ["P", "SV", "SH"])
@pytest.mark.parametrize("model", [DIPPING, GRADED])
def test_direct_rays_are_those_shot_through_dipping_planes(model, phase):
    found = pa.trace(model, SOURCES, RECEIVERS, phase, arrivals="direct")
    shot = pa.trace(as_model3d(model), SOURCES, RECEIVERS, phase, engine="shooting")
    assert np.isfinite(found.time).sum() >= 10
    assert_close(found.time, shot.time, 1e-8)
    assert_close(found.receiver_slowness, shot.receiver_slowness, 1e-9)


def test_a_head_wave_up_and_down_a_dipping_refractor():
    """The textbook's: T = x sin(i +- dip) / v1 + 2 h cos(i) / v1, with h normal to the beds."""
    model = pa.LayeredModel([0, 200], [2000, 4000], [1000, 2200], dip=4, dip_azimuth=90,
                            top_x=0, top_y=0)  # fmt: skip
    critical, dip = np.arcsin(0.5), np.radians(4)
    rays = pa.trace(model, [0, 0, 0], [[1500, 0, 0], [-1500, 0, 0]])
    along = 1500 * np.sin(critical + np.array([dip, -dip]))
    assert (rays.kind == "head").all()
    assert_close(rays.time[0], (along + 400 * np.cos(dip) * np.cos(critical)) / 2000, 1e-12)


@given(rng=seeds)
def test_first_arrivals_tend_to_the_flat_ones_whatever_the_azimuth(rng):
    flat, phase = random_model(rng), rng.choice(["P", "SH"])
    ends = random_points(rng, 4), random_points(rng, 4)
    model = dipping(flat, 1e-6, rng.uniform(0, 360))
    assert_close(pa.trace(model, *ends, phase).time, pa.trace(flat, *ends, phase).time, 1e-6)


def test_a_point_on_a_top_stays_on_it():
    source = [DIPPING.top_x, DIPPING.top_y, 520]
    rays = pa.trace(DIPPING, source, [[0, 0, 100], [0, 0, 690]], "SH")
    speed = 1 / np.linalg.norm(rays.source_slowness[0], axis=-1)
    assert 1950 <= speed[0] < 1950 * 1.2 < 2700 <= speed[1]


@pytest.mark.parametrize("code", ["P", [(2, "P"), (2, "SV"), (1, "SV")]])
def test_amplitudes_and_wave_codes_match_those_of_dipping_planes(code):
    asked = SOURCES[0], [[400, -150, 200], [-100, 300, 60]], code
    found = pa.trace(GRADED, *asked, amplitudes=True)
    wanted = pa.trace(as_model3d(GRADED), *asked, amplitudes=True)
    assert np.isfinite(found.time).all()
    assert_close(found.time, wanted.time, 1e-8)
    np.testing.assert_allclose(found.spreading, wanted.spreading, rtol=1e-6)
    assert_close(found.amplitude, wanted.amplitude, 1e-6 * np.abs(wanted.amplitude).max())


def test_a_fan_matches_that_through_dipping_planes():
    asked = SOURCES[0], [[1, 0.3, -1], [-0.2, 0.4, 1]], "SH"
    fans = (
        pa.shoot(model, *asked, duration=0.25, amplitudes=True)
        for model in (GRADED, as_model3d(GRADED))
    )
    for found, wanted in zip(*fans, strict=True):
        assert found.time[-1] == pytest.approx(0.25, abs=1e-14)
        for name in ("position", "slowness", "polarisation", "spreading", "amplitude", "layer"):
            end = getattr(wanted, name)[-1]
            assert_close(getattr(found, name)[-1], end, 1e-6 * np.abs(end).max())


def assert_matches_differences(derivatives, time_at, step, scale):
    """Wherever the arrival is smooth across the steps. Returns where that is."""
    t = {i: time_at(i * step) for i in (-2, -1, 0, 1, 2)}
    wide, narrow = (t[2] - t[-2]) / (4 * step), (t[1] - t[-1]) / (2 * step)
    kink = t[2] - 4 * t[1] + 6 * t[0] - 4 * t[-1] + t[-2]
    smooth = (np.abs(wide - narrow) < 1e-5 * scale) & (np.abs(kink) < 1e-6 * scale * step)
    assert smooth.sum() >= 0.5 * np.isfinite(t[0]).sum()
    assert (np.abs(derivatives - (4 * narrow - wide) / 3) <= 1e-6 * scale)[smooth].all()
    return smooth


def check_by_dip(model, names, direction, *asked, **options):
    parameters = pa.Parameters.of(model, names)
    rays, values = (
        pa.trace(model, *asked, derivatives=parameters, **options),
        parameters.values(model),
    )

    def time_at(step):
        return pa.trace(parameters.apply(model, values + step * direction), *asked, **options).time

    scale = np.radians(rays.time)
    return rays.kind[assert_matches_differences(rays.derivatives @ direction, time_at, 1e-3, scale)]


def check_by_receiver(model, direction, sources, receivers, phase, **options):
    rays = pa.trace(model, sources, receivers, phase, **options)

    def time_at(step):
        return pa.trace(model, sources, receivers + step * direction, phase, **options).time

    derivatives = rays.receiver_derivatives @ direction
    scale = np.linalg.norm(rays.receiver_slowness, axis=-1)
    return rays.kind[assert_matches_differences(derivatives, time_at, 0.01, scale)]


@settings(max_examples=settings.default.max_examples // 2)
@given(rng=seeds)
def test_derivatives_by_dip_and_receiver_match_finite_differences(rng):
    model = with_any_dip(random_model(rng), rng)
    model = model.replace(dip=0) if rng.random() < 0.25 else model
    asked = random_points(rng, 4), random_points(rng, 4), rng.choice(["P", "SV", "SH"])
    for names in (["dip", "dip_azimuth"], ["dip_east", "dip_north"]):
        check_by_dip(model, names, rng.normal(size=2), *asked)
    check_by_receiver(model, rng.normal(size=3), *asked)


def test_derivatives_by_the_tops_of_dipping_beds_match_finite_differences():
    direction = np.array([0.5, -1, 0.7, 2])
    tops = pa.Parameters.of(model := dipping(GRADED, dip=20), ["top"])
    rays = pa.trace(model, SOURCES, RECEIVERS, derivatives=tops)

    def time_at(step):
        return pa.trace(model.replace(top=model.top + step * direction), SOURCES, RECEIVERS).time

    smooth = assert_matches_differences(rays.derivatives @ direction, time_at, 0.01, 1 / 4000)
    assert {"direct", "head"} <= {*rays.kind[smooth]}


# A gradient that ends on slower rock casts a shadow, which only a diffracted path enters.
SHADOWED = dipping(SHALES.replace(vp0_bottom=[5200, None, None, None]), dip=2)
FAR = np.array([[1500.0, 300, 90], [2600, -700, 150], [650, 100, 50]])


@pytest.mark.parametrize(
    ("kind", "model", "receivers", "phase", "options"),
    [
        ("direct", FRACTURED, RECEIVERS, "S1", {}),
        ("direct", DIPPING, RECEIVERS[:1], "SV", {"engine": "shooting"}),
        ("head", dipping(SHALES, dip=2), FAR, "SV", {"arrivals": "all"}),
        ("head", dipping(FRACTURED, dip=2), FAR, "P", {}),
        ("turning", SHADOWED, FAR, "P", {}),
        ("diffracted", SHADOWED, FAR, "P", {}),
        ("reflected", DIPPING, RECEIVERS[:1], [(1, "P"), (1, "SV")], {}),
    ],
)
def test_each_kind_of_arrival_has_those_derivatives(kind, model, receivers, phase, options):
    asked = SOURCES[1], receivers, phase
    assert kind in check_by_dip(model, ["dip", "dip_azimuth"], np.array([1, 3]), *asked, **options)
    assert kind in check_by_receiver(model, np.array([0.3, -0.5, 0.8]), *asked, **options)


@settings(max_examples=5)
@given(rng=seeds)
def test_threads_and_listed_pairs_change_nothing(rng):
    ends, pairs = (random_points(rng, 200), random_points(rng, 200)), rng.integers(0, 200, (50, 2))
    free = pa.Parameters.of(DIPPING, ["vp0", "dip"])
    whole = pa.trace(DIPPING, *ends, derivatives=free, threads=2)
    some = pa.trace(DIPPING, *ends, derivatives=free, threads=1, pairs=pairs)
    for name in ("time", "derivatives", *VECTORS):
        np.testing.assert_array_equal(getattr(whole, name)[tuple(pairs.T)], getattr(some, name))


def test_shear_waves_are_refused_by_the_fluid_that_they_meet():
    model = dipping(pa.LayeredModel([0, 100], [1500, 3000], [0, 1500]), 10, 90, 0, 0)
    assert np.isfinite(pa.trace(model, [0, 0, 900], [-400, 0, 50], "SH").time).all()
    with pytest.raises(pa.InputError, match=r"layer 1.*fluid"):
        pa.trace(model, [0, 0, 900], [400, 0, 150], "SH")


def test_a_free_surface_dips_with_the_beds():
    asked = SOURCES[1], [[400, -150, 200], [-900, 0, -400]], [(1, "P"), (1, "SV")]
    found = pa.trace(pa.Model3D(GRADED, free_surface=True), *asked)
    wanted = pa.trace(as_model3d(GRADED).replace(free_surface=True), *asked)
    assert found.status.tolist() == [["ok", "left-model"]]
    assert_close(found.time, wanted.time, 1e-8)


def test_a_table_by_offset_cannot_hold_a_dip():
    with pytest.raises(pa.InputError, match="where beds dip"):
        pa.rays.travel_time_table(DIPPING, 100, [0, 10], [0, 10])


def any_rock():
    """Tilted, orthorhombic, and with fractures that slip more in one direction."""
    entries = zip(STIFFNESSES, ORTHORHOMBIC[np.triu_indices(6)], strict=True)
    return GRADED.replace(
        **{name: [None, None, 2 * value, None] for name, value in entries},
        zn=[0, 3e-12, 0, 0], zv=[0, 5e-12, 0, 0], zh=[0, 1e-12, 0, 0], fracture_strike=40,
        tilt=[0, 8, 20, 0], tilt_azimuth=200, dip=0,
    )  # fmt: skip


def test_parallel_planes_are_the_same_ground_in_their_own_frame():
    """One engine takes both descriptions, so only the turning is tested."""
    model = pa.Model3D(any_rock(), planes_of(dipping(SHALES)))
    free = ["vp0", "c13", "c16", "zv", "fracture_strike", "tilt", "tilt_azimuth"]
    parameters, found = pa.Parameters.of(model, free), []
    for frame in ("azimuthal", "shooting"):
        packed = pack_for(model, frame)
        links = links_of(model, parameters, packed)
        request = Request(SOURCES, RECEIVERS, parameters=parameters, engine="shooting", links=links)
        found.append(trace_pairs(packed, request, WaveCode.of("P", len(model))))
        assert packed.dip[0] == pytest.approx(12 if frame == "azimuthal" else 0)
    turned, given = found
    assert np.isfinite(given.time).sum() >= 10
    assert_close(turned.time, given.time, 1e-8)
    assert_close(turned.source_polarisation, given.source_polarisation, 1e-6)
    size = np.nanmax(np.abs(given.derivatives), axis=(0, 1, 2)) + 1e-30
    size[np.isin(parameters.names, ["tilt", "tilt_azimuth", "fracture_strike"])] = 1e-3
    assert_close(turned.derivatives / size, given.derivatives / size, 1e-5)


def test_a_3d_model_of_level_planes_keeps_its_head_waves():
    planes = planes_of(dipping(SHALES.replace(top=SHALES.top + 20), dip=0))
    found = pa.trace(pa.Model3D(SHALES, planes), SOURCES, FAR)
    assert "head" in found.kind
    assert_close(found.time, pa.trace(SHALES.replace(top=SHALES.top + 20), SOURCES, FAR).time, 0)


@pytest.mark.parametrize("phase", ["P", "SV", "SH", "S"])
def test_a_3d_model_of_planes_that_barely_dip_keeps_its_head_waves(phase):
    found = pa.trace(pa.Model3D(SHALES, planes_of(dipping(SHALES, 1e-6))), SOURCES, FAR, phase)
    flat = pa.trace(SHALES, SOURCES, FAR, phase)
    assert "head" in found.kind
    assert (found.kind == flat.kind).all()
    assert_close(found.time, flat.time, 1e-7)


def test_a_wedge_is_not_taken_for_parallel_beds():
    planes = planes_of(DIPPING) | {3: pa.Surface.dipping((80, -40, 520), 12.0001, 115)}
    assert pa.trace(pa.Model3D(SHALES, planes), SOURCES[0], RECEIVERS[0])._dynamics is not None
