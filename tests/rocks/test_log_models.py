import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from support.media import seeds

import pyanray as pa
from pyanray.rocks import WellLog, backus

DEPTH = np.arange(0.25, 200, 0.5)


def uniform(**changes):
    curves = {"vp": 4000.0, "vs": 2200.0, "density": 2500.0}
    curves = {name: np.full(len(DEPTH), value) for name, value in curves.items()}
    for name, (where, value) in changes.items():
        curves[name][where] = value
    return WellLog(DEPTH, **curves)


@given(rng=seeds)
def test_backus_responds_to_any_strain_as_the_welded_beds_do(rng):
    vp, density, thickness = rng.uniform([2000, 2000, 0.1], [6000, 2900, 3], (5, 3)).T
    vs = vp / rng.uniform(1.45, 2.4, 5)
    beds = np.array(
        [pa.Thomsen(p, s, density=d).stiffness for p, s, d in zip(vp, vs, density, strict=True)]
    )
    # Strain along the bedding, and traction across it, are the same in every bed.
    along, across = [0, 1, 5], [2, 3, 4]
    strain = np.tile(rng.normal(size=6), (5, 1))
    traction = 1e10 * rng.normal(size=3)
    for c, e in zip(beds, strain, strict=True):
        e[across] = np.linalg.solve(c[across][:, across], traction - c[across][:, along] @ e[along])
    stress = np.average(np.einsum("bij,bj->bi", beds, strain), axis=0, weights=thickness)
    medium = backus(vp, vs, density, thickness)
    assert medium.stiffness @ np.average(strain, axis=0, weights=thickness) == pytest.approx(
        stress, rel=1e-9
    )
    assert medium.density == pytest.approx(np.average(density, weights=thickness))


@pytest.mark.parametrize(
    ("beds", "words"),
    [
        (([3000, 1500], [1500, 0]), "bed 2"),
        (([], []), "no bed"),
        (([1, 2], [1, 2, 3]), "one length"),
    ],
)
def test_backus_refuses_what_is_no_stack_of_solids(beds, words):
    with pytest.raises(pa.InputError, match=words):
        backus(*beds)


def test_beds_one_sample_thick_are_layering_and_not_spikes():
    beds = [3000, 5000], [1400, 3000], [2300, 2650]
    log = WellLog(DEPTH, *(np.tile(pair, 200) for pair in beds))
    result = pa.model_from_log(log, [0, 100])
    assert vars(result.model.medium_at(50)) == pytest.approx(vars(backus(*beds)))
    assert result.warnings == ()


def test_samples_count_by_the_rock_they_stand_for_and_a_gap_counts_for_none():
    dense, sparse, beyond = np.arange(0, 49.9, 0.1), np.arange(50.1, 100, 2), np.arange(180, 201.0)
    depth = np.concatenate([dense, sparse, beyond])
    vp = np.select([depth < 50, depth < 150], [3000, 4000], 5000)
    result = pa.model_from_log(WellLog(depth[::-1], vp[::-1], 1800, 2500), [0])
    thickness = [49.95, 49.15, 21]  # in steps of 0.1, 2 and 1 m
    assert result.model.vp0[0] == pytest.approx(
        backus([3000, 4000, 5000], 1800, 2500, thickness).vp0, rel=2e-3
    )
    assert result.warnings == ("Layer 1: the log covers only 60% of it.",)
    assert result.warnings[0].code == "doubtful-layer"


def test_a_sample_on_a_top_belongs_to_the_layer_below():
    depth = np.arange(100.0)
    result = pa.model_from_log(
        WellLog(depth, np.where(depth < 40, 3000, 5000), 2000, 2500), [0, 40]
    )
    assert result.model.vp0 == pytest.approx([3000, 5000], rel=1e-14)
    assert result.coverage == pytest.approx([1, 1])
    assert result.samples == (40, 60)


def test_a_linear_log_gives_its_own_gradient_and_no_anisotropy():
    density = np.where(DEPTH < 30, np.nan, 2300 + DEPTH)
    log = WellLog(DEPTH, 3000 + 5 * DEPTH, 1500 + 4 * DEPTH, density)
    model = pa.model_from_log(log, [0, 100], gradients=True, depth_shift=-20).model
    assert model.top.tolist() == [-20, 80]
    ends = model.ends("vp0", "vs0", "density", "epsilon", "delta", "gamma")[0]
    assert ends == pytest.approx(
        np.array([[3000, 1500, 2300, 0, 0, 0], [3500, 1900, 2400, 0, 0, 0]])
    )
    assert model.has_gradient("vp0").tolist() == [True, False]


@pytest.mark.parametrize(
    ("log", "first_top"),
    [(uniform(), -500), (WellLog(DEPTH, 4000, np.minimum(600 + 40 * DEPTH, 3400), 2500), 0)],
    ids=["mostly unlogged", "vs would overtake vp"],
)
def test_an_unsupported_gradient_is_left_out_and_reported(log, first_top):
    result = pa.model_from_log(log, [first_top, 100], gradients=True)
    assert not result.model.has_gradient("vp0").any()
    assert "does not support a gradient" in result.warnings[0]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ({"vp": ([0, 90, 91], 7000)}, "3 samples of vp between 0.2 and 45.8 m: spikes"),
        ({"vs": ([399], 900)}, "1 sample of vs at 199.8 m: spikes"),
        ({"vp": (slice(10, 20), -999.25)}, "10 samples of vp between 5.2 and 9.8 m: outside"),
        ({"vs": (slice(10, 20), 3900)}, "too fast for vp"),
        ({"density": (slice(10, 20), 1300)}, "washed-out"),
    ],
)
def test_bad_samples_are_counted_and_change_nothing(damage, words):
    result = pa.model_from_log(uniform(**damage), [0])
    assert vars(result.model.medium_at(0)) == pytest.approx(
        vars(pa.Thomsen(4000, 2200, density=2500))
    )
    (warning,) = result.warnings
    assert words in warning
    assert warning.code == "samples-dropped"


def test_missing_curves_are_assumed_only_openly():
    log = WellLog(DEPTH, 3600)
    with pytest.raises(pa.InputError, match="no shear velocity"):
        pa.model_from_log(log, [0])
    result = pa.model_from_log(log, [0, 100], vp_vs=1.8, gradients=True)
    assert result.model.vs0 == pytest.approx([2000, 2000])
    assert "density" not in result.model.to_frame()
    assert "assumed to be vp / 1.8 in 400 samples" in result.warnings[0]
    assert "no density" in result.warnings[1]
    assert [warning.code for warning in result.warnings[:2]] == ["vs-assumed", "no-density"]
    assert result.log.moduli()[["young", "poisson", "brittleness"]].isna().all(axis=None)


def test_clay_gives_a_start_and_priors_that_a_project_takes():
    tops = pd.DataFrame({"top": [0, 50, 120], "clay_kerogen": [0.65, None, 0.9]})
    result = pa.model_from_log(uniform(), tops)
    assert result.model.gamma == pytest.approx([0.5, 0, 0.5])
    mean, sigma = pa.InversionSettings(priors=result.priors).prior_of("epsilon", 3)
    assert mean == pytest.approx([0.4, 0, 0.4])
    assert sigma.tolist() == [0.1, np.inf, 0.1]
    assert "where Yu's table ends" in result.warnings[0]


@pytest.mark.parametrize(
    ("tops", "words"),
    [
        ([0, 100, 50], "layer 3: top = 50 m is not below"),
        ([0, 500], "layer 2: no sample in this layer, from 500 m"),
        ([-90, -20], "layer 1: no sample"),
        ([0, np.nan], "layer 2: its top has no depth"),
        ([], "no tops"),
        (["Muskwa"], "must be depths"),
        ({"top": [0], "clay_kerogen": [45]}, "per cent"),
        ({"top": [0], "clay_kerogene": [0.4]}, "did you mean"),
    ],
)
def test_bad_tops_are_refused(tops, words):
    with pytest.raises(pa.InputError, match=words):
        pa.model_from_log(uniform(), tops)


def test_moduli_are_those_of_the_compliance_and_brittleness_spans_their_ranges():
    vp, vs, density = [3000, 4000, 5000], [1400, 2200, 3300], [2400, 2500, 2600]
    log = WellLog([0, 1, 2], vp, vs, density)
    table = log.moduli()
    for row in table.itertuples():
        compliance = np.linalg.inv(pa.Thomsen(row.vp, row.vs, density=row.density).stiffness)
        assert row.young == pytest.approx(1 / compliance[0, 0])
        assert row.poisson == pytest.approx(-compliance[0, 1] / compliance[0, 0])
    assert table["brittleness"][[0, 2]].tolist() == [0, 1]
    fixed = log.moduli(young_range=(0, 1e11), poisson_range=(0, 0.5))["brittleness"]
    assert fixed.to_numpy() == pytest.approx(table["young"] / 2e11 + 0.5 - table["poisson"])
