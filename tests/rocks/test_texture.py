import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre
from support.media import seeds

from pyanray import InputError, Thomsen, elastic
from pyanray.rocks import MINERALS, Texture, mix, with_cracks

FRACTIONS = {"quartz": 0.40, "illite": 0.36, "kaolinite": 0.16, "chlorite": 0.08}
DOMAIN = mix(FRACTIONS)


def random_domain(rng):
    domain = mix(dict(zip(MINERALS, rng.dirichlet([1, 1, 1, 1]), strict=True)))
    return with_cracks(domain, rng.uniform(0, 0.1), rng.uniform(0, 1))


def texture_of(tilts, weights):
    """By definition: W = sqrt((2l + 1) / 2) mean(P_l) / (4 pi^2)."""
    means = {n: weights @ eval_legendre(n, np.cos(np.radians(tilts))) for n in (2, 4)}
    return Texture(*(np.sqrt(n + 0.5) * mean / (4 * np.pi**2) for n, mean in means.items()))


@given(rng=seeds)
def test_a_texture_equals_the_sum_over_its_orientations(rng):
    domain, tilts, weights = random_domain(rng), rng.uniform(0, 90, 4), rng.dirichlet(np.ones(4))
    turned = [
        [
            elastic.rotate(domain.stiffness, elastic.tilt_rotation(tilt, a))
            for a in range(0, 360, 40)
        ]
        for tilt in tilts
    ]
    brute_force = np.average(np.mean(turned, axis=1), axis=0, weights=weights)
    texture = texture_of(tilts, weights)
    assert np.abs(texture.average(domain).stiffness - brute_force).max() < 1e-13 * brute_force.max()
    assert texture.is_possible


def test_the_ends_of_the_range_are_the_domain_and_isotropy():
    aligned = Texture(Texture.W200_MAX, Texture.W400_MAX)
    assert aligned.w200 == pytest.approx(np.sqrt(10) / (8 * np.pi**2))
    assert vars(aligned.average(DOMAIN)) == pytest.approx(vars(DOMAIN))
    random = Texture(0, 0).average(DOMAIN)
    assert [random.epsilon, random.delta, random.gamma] == pytest.approx([0, 0, 0], abs=1e-14)
    assert aligned.warnings == Texture(0, 0).warnings == ()


@given(rng=seeds)
def test_the_inverse_recovers_the_texture(rng):
    domain, texture = random_domain(rng), texture_of(rng.uniform(0, 60, 3), np.full(3, 1 / 3))
    shale = texture.average(domain)
    found = Texture.explaining(domain, shale.epsilon, shale.gamma)
    assert vars(found) == pytest.approx(vars(texture), abs=1e-11)


@pytest.mark.parametrize("tilts", [[20, 20], [55, 55], [0, 90]])
def test_cones_and_crosses_are_the_edge_of_what_is_possible(tilts):
    edge = texture_of(np.array(tilts), np.array([0.5, 0.5]))
    outward = 1e-6 if tilts == [0, 90] else -1e-6
    assert edge.is_possible
    assert not Texture(edge.w200, edge.w400 + outward).is_possible


@pytest.mark.parametrize(
    ("epsilon", "gamma", "words"),
    [(0.8, 0.9, "no arrangement"), (0.4, 0.05, "no arrangement"), (-0.05, -0.05, "on edge")],
)
def test_a_rock_that_no_natural_texture_explains_says_so(epsilon, gamma, words):
    (warning,) = Texture.explaining(DOMAIN, epsilon, gamma).warnings
    assert words in warning
    assert warning.code == ("unnatural-texture" if words == "on edge" else "impossible-texture")


def test_bairds_conclusions_on_the_fort_simpson_shale():
    for cracks, is_natural in [((0, 0), True), ((0.1, 0), True), ((0.1, 1), False)]:
        domain = with_cracks(DOMAIN, *cracks)
        texture = Texture.explaining(domain, 0.33, 0.46)
        assert texture.is_possible
        assert (texture.warnings == ()) == is_natural
        assert len(elastic.cusp_angles(texture.average(domain))[0]) == 2

    texture = Texture.explaining(DOMAIN, 0.33, 0.46)
    wet, dry = (texture.average(with_cracks(DOMAIN, 0.1, ratio)) for ratio in (0, 1))
    assert abs(wet.epsilon - 0.33) < 0.1 * (wet.gamma - 0.46)
    assert dry.epsilon - 0.33 > dry.gamma - 0.46 > 0


def test_dilute_dry_cracks_agree_with_hudsons_first_order_theory():
    lame, shear, density = 1.2e10, 1e10, 1e-6
    solid = Thomsen(np.sqrt(lame + 2 * shear), np.sqrt(shear))
    poisson, modulus = lame / (2 * (lame + shear)), lame + 2 * shear
    u1, u3 = 16 * modulus / (3 * (3 * lame + 4 * shear)), 4 * modulus / (3 * (lame + shear))
    loss = (solid.stiffness - with_cracks(solid, density, 1 - poisson / 2).stiffness) / density
    expected = [lame**2 * u3 / shear, modulus**2 * u3 / shear, shear * u1]
    assert loss[[0, 2, 3], [0, 2, 3]] == pytest.approx(expected, rel=1e-4)


def test_isotropic_solids_mix_by_their_bulk_and_shear_moduli():
    solids, shares = (
        [Thomsen(6000, 4000, density=2650), Thomsen(2600, 1500, density=1300)],
        [0.8, 0.2],
    )
    moduli = [[s.density * (s.vp0**2 - 4 * s.vs0**2 / 3), s.density * s.vs0**2] for s in solids]
    voigt, reuss = np.dot(shares, moduli), 1 / np.dot(shares, np.reciprocal(moduli))
    for name, (bulk, shear) in {
        "voigt": voigt,
        "reuss": reuss,
        "hill": (voigt + reuss) / 2,
    }.items():
        expected = Thomsen(*np.sqrt([(bulk + 4 * shear / 3) / 2380, shear / 2380]), density=2380)
        assert vars(mix(dict(zip(solids, shares, strict=True)), name)) == pytest.approx(
            vars(expected)
        )


def test_voigt_is_stiffer_than_reuss_under_every_strain():
    excess = mix(FRACTIONS, "voigt").stiffness - mix(FRACTIONS, "reuss").stiffness
    assert np.linalg.eigvalsh(excess).min() > 0


def test_the_minerals_are_the_published_crystals(public_data):
    table = pd.read_csv(public_data / "minerals" / "minerals.csv", index_col="mineral")
    for name in ("illite", "chlorite", "kaolinite"):
        c = MINERALS[name].stiffness[[0, 2, 3, 5, 0], [0, 2, 3, 5, 2]] / 1e9
        published = table.loc[name, ["c11", "c33", "c44", "c66", "c13", "density_kg_m3"]]
        assert [*c, MINERALS[name].density] == pytest.approx(published.tolist())

    q = table.loc["quartz_heyliger2003"]
    upper = [q.c11, q.c12, q.c13, q.c14, 0, 0, q.c11, q.c13, -q.c14, 0, 0, q.c33, 0, 0, 0]
    crystal = 1e9 * elastic.from_triangle([*upper, q.c44, 0, 0, q.c44, q.c14, q.c66])
    # The icosahedron's rotations average a fourth-rank tensor exactly.
    turned = np.array([elastic.rotate(crystal, r) for r in Rotation.create_group("I").as_matrix()])
    hill = (turned.mean(axis=0) + np.linalg.inv(np.linalg.inv(turned).mean(axis=0))) / 2
    assert np.abs(MINERALS["quartz"].stiffness - hill).max() < 1e-12 * hill.max()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mix({"ilite": 1}), "did you mean 'illite'"),
        (lambda: mix({"illite": 60, "quartz": 40}), "add up to 1"),
        (lambda: mix({}), "add up to 1"),
        (lambda: mix({"illite": 0.5, Thomsen(3000, 1500): 0.5}), "density"),
        (lambda: mix(FRACTIONS, "mean"), "unknown average"),
        (lambda: with_cracks(DOMAIN, -0.1, 0), "crack_density"),
        (lambda: Texture(np.nan, 0), "finite"),
        (lambda: Texture.explaining(DOMAIN, np.nan, 0.1), "above -0.5"),
        (lambda: Texture.explaining(MINERALS["quartz"], 0.2, 0.2), "isotropic"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_an_impossible_texture_has_no_average():
    with pytest.raises(InputError, match="is impossible"):
        Texture(0.04, -0.02).average(DOMAIN)


def test_cracks_need_no_density():
    bare, dense = (with_cracks(Thomsen(3380, 1650, density=each), 0.1, 1) for each in (1, 2500))
    assert bare.moduli == pytest.approx(dense.moduli)
