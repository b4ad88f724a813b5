import numpy as np
import pytest
from hypothesis import given
from support.media import FORT_SIMPSON, ORTHORHOMBIC, half_space, seeds

from pyanray import InputError, LayeredModel, Model3D, Surface, elastic, shoot, trace
from pyanray.elastic._stiffness import STIFFNESSES

VP, VS, DENSITY = np.array([[2500, 4000], [1300, 2200], [2200, 2600]])
TWO = LayeredModel([0, 1000], VP, VS, density=DENSITY)


def zoeppritz(p):
    """Reflected P and S and transmitted P and S of a P wave, in Aki and Richards's closed form."""
    (i1, i2), (j1, j2) = (np.sqrt(1 / v**2 - p**2 + 0j) for v in (VP, VS))  # cosine over speed
    (r1, r2), (s1, s2) = DENSITY, 2 * VS**2 * p**2
    a, b, c = r2 * (1 - s2) - r1 * (1 - s1), r2 * (1 - s2) + r1 * s1, r1 * (1 - s1) + r2 * s2
    d = 2 * (r2 * VS[1] ** 2 - r1 * VS[0] ** 2)
    e, f, g, h = b * i1 + c * i2, b * j1 + c * j2, a - d * i1 * j2, a - d * i2 * j1
    return np.array(
        [
            (b * i1 - c * i2) * f - (a + d * i1 * j2) * h * p**2,
            -2 * i1 * (a * b + c * d * i2 * j2) * p * VP[0] / VS[0],
            2 * r1 * i1 * f * VP[0] / VP[1],
            2 * r1 * i1 * h * p * VP[0] / VS[1],
        ]
    ) / (e * f + g * h * p**2)


def across_the_interface(model, direction, code):
    """The ray, and the index of its last point before the interface; None if it is evanescent."""
    (ray,) = shoot(model, [0, 0, 0], direction, code, duration=20, amplitudes=True)
    (at,) = np.nonzero(np.diff(ray.time) == 0)
    return (ray, at[0]) if at.size else None


@pytest.mark.parametrize("angle", [0.0, 10, 30, 38, 45, 70])
def test_coefficients_equal_zoeppritzs(angle):
    sin, cos = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    outgoing = [(1, "P"), (1, "SV"), (2, "P"), (2, "SV")]
    for segment, expected in zip(outgoing, zoeppritz(sin / VP[0]), strict=True):
        if not (found := across_the_interface(TWO, [sin, 0, cos], [(1, "P"), segment])):
            assert sin / VP[0] * {"P": VP, "SV": VS}[segment[1]][1] > 1
            continue
        ray, at = found
        along = ray.slowness[at + 1] / np.linalg.norm(ray.slowness[at + 1])
        if segment[1] == "SV":  # their S waves have a positive horizontal component
            along = np.sign(along[2]) * np.array([along[2], 0, -along[0]])
        ratio = (ray.amplitude[at + 1] @ along) / (ray.amplitude[at] @ [sin, 0, cos])
        assert ratio == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("wave", ["P", "S1", "S2"])
@given(rng=seeds)
def test_energy_flux_is_conserved_between_triclinic_media(wave, rng):
    stiffness = ORTHORHOMBIC * [[[1]], [[1.7]]] + 3e8 * elastic.from_triangle(
        rng.uniform(-1, 1, (2, 21))
    )
    columns = dict(zip(STIFFNESSES, stiffness[(..., *np.triu_indices(6))].T, strict=True))
    layers = LayeredModel([0, 1000], density=DENSITY, **columns)
    model = Model3D(layers, {2: Surface.dipping((0, 0, 1000), 10, 0)})
    normal, direction = (
        np.array([0, -np.sin(np.radians(10)), np.cos(np.radians(10))]),
        [*rng.uniform(-0.6, 0.6, 2), 1],
    )

    def flux(ray, i):
        layer = ray.layer[i] - 1
        _, g, velocity = elastic.plane_waves(stiffness[layer], ray.slowness[i], DENSITY[layer])
        own = velocity[np.abs(g @ ray.polarisation[i]).argmax()]
        return DENSITY[layer] * np.linalg.norm(ray.amplitude[i]) ** 2 * abs(own @ normal)

    total = 0
    for segment in [(layer, name) for layer in (1, 2) for name in ("P", "S1", "S2")]:
        if found := across_the_interface(model, direction, [(1, wave), segment]):
            total += flux(found[0], found[1] + 1) / flux(*found)
    assert total == pytest.approx(1, abs=1e-8)


def test_in_a_uniform_medium_amplitude_is_one_over_the_distance():
    for wave, direction in (("P", [0.6, 0, 0.8]), ("SV", [0.8, 0, -0.6]), ("SH", [0, 1, 0])):
        rays = trace(TWO, [0, 0, 0], [300, 0, 400], wave, amplitudes=True)
        np.testing.assert_allclose(500 * rays.amplitude[0, 0], direction, atol=1e-8)


def test_a_free_surface_doubles_sh_and_vertical_p():
    model = Model3D(TWO, free_surface=True)
    for wave, receiver, motion in (
        ("SH", [300, 0, 0], [0, 2 / 500, 0]),
        ("P", [0, 0, 0], [0, 0, -2 / 400]),
    ):
        np.testing.assert_allclose(
            trace(model, [0, 0, 400], receiver, wave, amplitudes=True).amplitude[0, 0],
            motion,
            atol=1e-10,
        )
    ghost = trace(model, [0, 0, 400], [0, 0, 100], [(1, "P"), (1, "P")], amplitudes=True)
    np.testing.assert_allclose(ghost.amplitude[0, 0], [0, 0, -1 / 500], atol=1e-10)


def test_an_isotropic_layer_carries_both_components_of_s():
    """A dipping interface mixes SV and SH, so reciprocity tests the second component."""
    model = Model3D(TWO, {2: Surface.dipping((0, 0, 1000), 15, 40)})
    ends = np.array([[0, 0, 300], [400, -200, 1500]])

    def green(source, receiver, layer):
        rays = [trace(model, source, receiver, wave, amplitudes=True) for wave in ("SV", "SH")]
        dyad = sum(np.outer(r.amplitude[0, 0], r.source_polarisation[0, 0]) for r in rays)
        return dyad / (DENSITY[layer] * VS[layer] ** 2)

    there, back = green(*ends, 0), green(*ends[::-1], 1)
    np.testing.assert_allclose(there, back.T, atol=1e-6 * np.abs(there).max())


def test_the_reversed_branch_of_a_triplication_starts_with_a_kmah_of_minus_one():
    rays = trace(
        half_space(FORT_SIMPSON), [0, 0, 500], [450, 0, 0], "SV", arrivals="all", amplitudes=True
    )
    assert rays.kmah[0, 0].tolist() == [-1, 0, 0]  # it is the front of the swallowtail
    assert (
        np.abs(rays.amplitude[0, 0, 0].real).max()
        < 1e-12
        < np.abs(rays.amplitude[0, 0, 0].imag).max()
    )


@pytest.mark.parametrize(
    ("curvatures", "kmah"), [((0, 0), 0), ((1, 0), 1), ((1, 1), 2), ((1, 0.8), 2)]
)
def test_a_buried_focus_adds_its_caustics(curvatures, kmah):
    nodes = np.linspace(-400, 400, 17)
    bowl = 1000 - np.add.outer(*(c * nodes**2 / 800 for c in curvatures))
    model = Model3D(TWO, {2: Surface(nodes, nodes, bowl)})
    (ray,) = shoot(model, [0, 0, 0], [0, 0, 1], [(1, "P"), (1, "P")], duration=0.8)
    assert ray.kmah[[0, -1]].tolist() == [0, kmah]
    focusing = np.abs(1 - 1000 * np.array(curvatures) / 400)
    assert ray.spreading[-1] == pytest.approx(2000 * np.sqrt(focusing.prod()), rel=1e-3)


def test_what_was_not_computed_says_how_to_get_it():
    rays = trace(TWO, [0, 0, 0], [300, 0, 400], engine="layered")
    for name, remedy in (("amplitude", "amplitudes=True"), ("spreading", "shooting")):
        with pytest.raises(InputError, match=remedy):
            getattr(rays, name)


@pytest.mark.parametrize("angle", [0.0, 15, 30, 60])
@pytest.mark.parametrize("vs", [0, 1800])
def test_the_sea_floor_reflects_as_brekhovskikh_has_it(angle, vs):
    model = LayeredModel([0, 1000], [1500, 3200], [0, vs], density=[1000, 2300])
    sin, cos = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    water, p_wave, s_wave = (
        density * v / np.sqrt(1 - (v * sin / 1500) ** 2 + 0j)
        for density, v in ((1000, 1500), (2300, 3200), (2300, vs))
    )
    cos_twice = 1 - 2 * (vs * sin / 1500) ** 2
    floor = p_wave * cos_twice**2 + s_wave * (1 - cos_twice**2)
    ray, at = across_the_interface(model, [sin, 0, cos], [(1, "P"), (1, "P")])
    ratio = (ray.amplitude[at + 1] @ [sin, 0, -cos]) / (ray.amplitude[at] @ [sin, 0, cos])
    assert ratio == pytest.approx((floor - water) / (floor + water), abs=1e-9)


def test_a_wave_from_rock_into_water_is_reciprocal_and_doubles_at_the_sea_surface():
    sea = LayeredModel([0, 1000], [1500, 3200], [0, 1800], density=[1000, 2300])
    ends = np.array([[0, 0, 0], [700, 0, 1600]])
    down, up = (trace(sea, *pair, amplitudes=True).amplitude[0, 0] for pair in (ends, ends[::-1]))
    assert np.linalg.norm(down) / (1000 * 1500**2) == pytest.approx(
        np.linalg.norm(up) / (2300 * 3200**2), rel=1e-6
    )
    at_surface = trace(Model3D(sea, free_surface=True), *ends[::-1], amplitudes=True)
    np.testing.assert_allclose(at_surface.amplitude[0, 0], [0, 0, 2 * up[2]], atol=1e-11)


@pytest.mark.parametrize(("wave", "size"), [("P", 0), ("SV", 0), ("SH", 2)])
def test_amplitudes_have_their_limits_at_grazing_incidence(wave, size):
    surface = trace(Model3D(TWO, free_surface=True), [0, 0, 0], [900, 0, 0], wave, amplitudes=True)
    assert 900 * np.linalg.norm(surface.amplitude) == pytest.approx(size, abs=1e-6)
    across = trace(TWO, [0, 0, 1000 + 1e-6], [900, 0, 500], wave, amplitudes=True)
    assert 900 * np.linalg.norm(across.amplitude) < 1e-6
