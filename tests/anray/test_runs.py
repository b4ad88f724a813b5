from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.decks import TEXT, VTI, edited, flat_model, parse, traced
from support.media import REFERENCE
from support.reference_rays import read_case

import pyanray as pa
from pyanray import InputError, anray
from pyanray.anray import EvenProfile, ListedProfile, OneReceiver, Wave

DECKS = sorted((REFERENCE / "rays").glob("*/deck.dat"))
P, PP = [(1, 3)], [(1, 3), (1, 3)]


def amplitudes(result):
    return np.array([arrival.amplitude for arrival in result.lu2.blocks[0].arrivals])


@pytest.mark.parametrize("deck", DECKS, ids=lambda deck: deck.parent.name)
def test_a_reference_deck_gives_its_times_in_lu2(deck, tmp_path):
    expected, result = pd.read_csv(deck.with_name("rays.csv")), anray.run(anray.read_deck(deck))
    anray.write_lu2(result.lu2, tmp_path / "lu2")
    found = anray.read_lu2(tmp_path / "lu2").to_frame()
    assert found[["wave", "receiver"]].equals(expected[["wave", "receiver"]])
    np.testing.assert_allclose(found.time, expected.time, rtol=0, atol=0.501e-7)
    ours = result.table[["declination_rad", "azimuth_rad", "px0", "py0", "pz0"]]
    theirs = expected[["declination", "azimuth", "px0", "py0", "pz0"]]
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    assert not result.warnings


def test_run_blocks_work_in_a_model_that_no_deck_can_hold():
    model, _, expected = read_case("vti_layers_vsp")
    expected = expected[expected.wave == 1]
    source, well = expected[["xs", "ys", "zs"]].iloc[0], expected[["xr", "yr"]].iloc[0]
    waves = [Wave([(4, 3)], kc=0), Wave([(4, 3), (3, 3), (2, 3), (1, 3)]), Wave([(4, 3), (5, 3)])]
    block = anray.RunBlock(source, waves, ListedProfile(expected.zr), iloc=1, well=well)
    table = anray.run(anray.Deck(None, [block]), model).table.dropna(subset="time")
    np.testing.assert_allclose(table.time[table.wave == 1], expected.time, atol=1e-8)
    by_codes = table[table.wave > 1].groupby("receiver").time.min()
    np.testing.assert_allclose(by_codes, expected.time, atol=1e-8)


@given(st.floats(-1.5, 1.5), st.floats(-1.5, 1.5), st.integers(0, 1))
def test_take_off_angles_undo_the_direction(declination, azimuth, mori):
    direction = anray.slowness_direction(declination, azimuth, mori)
    assert np.linalg.norm(direction) == pytest.approx(1)
    assert np.sign(direction[1:]).tolist() == np.sign([azimuth, declination]).tolist() or (
        min(abs(declination), abs(azimuth)) < 1e-300
    )
    assert anray.take_off_angles(3 * direction, mori) == pytest.approx((declination, azimuth))


def test_type_one_is_the_slower_shear_wave():
    model = flat_model((0, 3), [(VTI, 2.4)])
    codes = [[(1, 1)], [(1, 2)]]
    table = traced((5, 5, 1), codes, ListedProfile([1]), model, iloc=1, well=(6, 5)).table
    np.testing.assert_allclose(table.time, 1 / np.sqrt([2.89, 4.335]), atol=1e-10)


def test_times_are_at_the_receiver_whatever_the_accuracy_asked():
    table = traced((5, 5, 0), [PP], EvenProfile(4, -1, 0.7, prof=2), reps=0.5, tsour=10).table
    np.testing.assert_allclose(table.time, 10 + np.hypot(2, table.dst_km) / 3, atol=1e-10)
    np.testing.assert_allclose(table.y_km, 5 + table.dst_km * np.sin(2))


def test_a_well_under_the_source_works_and_a_code_serves_several_layers():
    depths = np.array([0, 0.2, 0.5, 1, 1.7, 3])
    down, up = Wave([(1, 3), (2, 3)], (-1.4, 0.1, 1.4)), Wave([(1, 3), (1, 1)])
    result = traced((5, 5, 0.5), [down, up], ListedProfile(depths), iloc=1, well=(5, 5))
    direct, converted = (rows.dropna(subset="time") for _, rows in result.table.groupby("wave"))
    times = np.abs(np.minimum(depths, 1) - 0.5) / 3 + np.maximum(depths - 1, 0) / 4
    np.testing.assert_allclose(direct.time, times, atol=1e-10)
    assert converted.receiver.tolist() == [1, 2, 2, 3, 3, 4]  # from the top and from the bottom
    assert result.warnings == ["Run block 1, wave 2 (1:3 1:1) missed 2 receivers: 5, 6."]
    assert result.warnings[0].code == "receivers-missed"


def test_each_missed_receiver_is_reported_with_its_reason():
    wave = Wave([(1, 3)], (-0.2, 0.1, 1))
    result = traced((5, 5, 0.5), [wave], ListedProfile([0.1, 0.9, 2, 4]), iloc=1, well=(6, 5))
    for receiver, reason in ((1, "outside AMIN"), (3, "not in a layer"), (4, "outside the model")):
        assert reason in result.table.status[receiver - 1]
        assert f"missed receiver {receiver}" in result.log
    assert result.table.ind.tolist() == [0, 43, 0, 0]
    assert [arrival.receiver for arrival in result.lu2.blocks[0].arrivals] == [2]


def test_a_source_on_an_interface_belongs_to_the_layer_below():
    result = traced((5, 5, 1), [P, [(2, 3), (1, 3)]], OneReceiver(5.3, 5.4))
    assert result.table.ind.tolist() == [14, 3]
    assert result.table.time[1] == pytest.approx(np.hypot(1, 0.5) / 3, abs=1e-8)
    assert result.lu2.blocks[0].density == 2.6
    assert "skipped (IND = 14)" in result.warnings[0]
    assert result.warnings[0].code == "wave-skipped"


def test_a_source_at_zero_depth_goes_onto_the_top_surface():
    result = traced((5, 5, 0), [PP], OneReceiver(5, 5), flat_model((0.25, 1, 3)))
    assert result.table.time[0] == pytest.approx(1.5 / 3)
    assert "z = 0.25" in result.warnings[0]
    assert result.warnings[0].code == "source-on-surface"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 5 0.5", "5 5 3.5", r"line 41: run block 1, record R4 .*IND = 50"),
        ("5 5 0.5", "5 -1 0.5", r"line 41: run block 1, record R4 .*IND = 50"),
        ("1 1 1 1", "1 3 1 1 2 1 3 1", r"line 45: run block 1, record R7 .*layer 3"),
        ("1 0 0\n0 0.2 0.3 0 0\n5.8 5.6", "4 0 0\n0 0.2 0.3 0 0", r"line 38: .* R1 .*ILOC = 4"),
    ],
)
def test_a_block_that_does_not_fit_the_model_is_an_error(old, new, message):
    with pytest.raises(InputError, match=message):
        anray.run(parse(edited(old, new)))


def test_mdim_adds_amplitudes_and_then_spreading():
    coefficient = (2.6 * 4 - 2.2 * 3) / (2.6 * 4 + 2.2 * 3)
    for mdim, expected in ((1, coefficient), (2, coefficient / 2)):
        result = traced((5, 5, 0), [PP], OneReceiver(5, 5), mdim=mdim)
        np.testing.assert_allclose(amplitudes(result), [[0, 0, -expected]], atol=1e-9)
    result = traced((5, 5, 0), [PP], OneReceiver(5, 5), mdim=0)
    assert (len(result.lu2.blocks[0].arrivals), len(result.lu1.waves[0].arrivals)) == (0, 1)


def test_mdim_one_leaves_out_the_phase_of_caustics():
    cusped = pa.LayeredModel(0, 3000, 1400, epsilon=0.4, delta=0, density=2400)
    model = anray.DeckModel.from_model(cusped, (0, 10), (0, 10), 3)
    one, two = (traced((5, 5, 1), [[(1, 2)]], OneReceiver(5.9, 5), model, mdim=m) for m in (1, 2))
    assert two.table.kmah.tolist() == [-1, 0, 0]
    np.testing.assert_allclose(np.linalg.norm(amplitudes(one).real, axis=1), 1, atol=1e-9)
    factor = np.exp(-0.5j * np.pi * two.table.kmah.to_numpy(float)) / two.table.spreading_km
    np.testing.assert_allclose(amplitudes(two), amplitudes(one) * factor.to_numpy()[:, None])


@pytest.mark.parametrize(
    ("iloc", "mreg", "expected"),
    [
        (0, 0, [0, 0, -2]),
        (0, 1, [0, 0, -1]),
        (0, 2, [0, 0, 0]),
        (0, 3, [2.2 * (9 - 4 / 3 * 2.89) / 3, 0, 0]),
        (2, 0, [0, 0, 2 * 6.6 / (6.6 + 10.4)]),
        (2, 1, [0, 0, 1]),
        (2, 2, [2.2 * (9 - 4 / 3 * 2.89) / 3 * 2 * 10.4 / (6.6 + 10.4), 0, 0]),
    ],
)
def test_mreg_chooses_what_a_receiver_records(iloc, mreg, expected):
    result = traced((5, 5, 0.5), [P], OneReceiver(5, 5), iloc=iloc, mreg=mreg, mdim=1)
    np.testing.assert_allclose(amplitudes(result), [expected], atol=1e-9)
    assert result.table.ind[0] == (102 if iloc else 3)


def test_motion_on_an_interface_is_that_of_the_waves_that_cross_it():
    model = flat_model(layers=[((9, 2.89), 2.2), (VTI, 2.6)])
    on = traced((5, 5, 0.2), [P], OneReceiver(5.5, 5), model, iloc=2, mreg=0)
    codes = [[(1, 3), (2, kind)] for kind in (1, 2, 3)]
    below = traced((5, 5, 0.2), codes, ListedProfile([1 + 1e-7]), model, iloc=1, well=(5.5, 5))
    np.testing.assert_allclose(amplitudes(on)[0], amplitudes(below).sum(axis=0), atol=1e-5)


@pytest.mark.parametrize("mreg", range(4))
@pytest.mark.parametrize("kind", [1, 2, 3])
def test_a_free_ray_records_on_an_interface_what_its_code_does(kind, mreg):
    model = flat_model((0, 1, 2, 3), [((9, 2.89), 2.2), (VTI, 2.4), ((16, 5.29), 2.6)])
    waves = [Wave([(1, kind), (2, kind)]), Wave([(1, kind)], kc=0)]
    coded, free = amplitudes(traced((5, 5, 0), waves, OneReceiver(6, 6), model, iloc=3, mreg=mreg))
    np.testing.assert_allclose(free, coded, atol=1e-9)


def test_receivers_on_the_last_interface_warn_that_nothing_converts_there():
    for mreg, count in ((0, 1), (1, 0)):
        result = traced((5, 5, 2), [[(2, 3)]], OneReceiver(6, 5), iloc=3, mreg=mreg)
        assert sum(warning.code == "no-conversions" for warning in result.warnings) == count


def test_two_components_follow_one_ray_into_an_anisotropic_layer():
    model = flat_model(layers=[((9, 2.89), 2.2), (VTI, 2.6)])
    waves = [Wave([(1, 1), (2, 1)]), Wave([(1, 1)], kc=0), Wave([(1, 1), (2, 2)])]
    result = traced((5, 5, 0.5), waves, ListedProfile([1.2]), model, iloc=1, well=(6.2, 5))
    slow, free, fast = result.lu2.blocks[0].arrivals
    assert slow.time == pytest.approx(free.time, abs=1e-10)
    for sv in (slow, free):
        assert np.abs(sv.second_amplitude).max() < 1e-9 < np.abs(sv.amplitude[[0, 2]]).min()
    assert np.abs(fast.amplitude).max() < 1e-9 < abs(fast.second_amplitude[1])


def test_a_reflection_from_the_last_interface_has_a_time_and_a_warning():
    result = traced((5, 5, 0), [PP], OneReceiver(6, 5), flat_model((0, 1), [((9, 3), None)]))
    assert result.table.time[0] == pytest.approx(np.hypot(2, 1) / 3)
    assert "no medium below" in result.warnings[0]
    assert result.warnings[0].code == "bottom-reflection"
    assert result.lu2.blocks[0].density == pytest.approx(1.7 + 0.2 * 3)


def test_lu1_has_points_a_step_apart_that_end_at_the_receiver():
    code = [(1, 3), (2, 3)]
    result = traced((5, 5, 0.5), [code], ListedProfile([2]), iloc=1, well=(6, 5), dt=0.03, tsour=1)
    (ray,) = result.lu1.waves[0].rays
    time, position, slowness, a11 = np.split(ray.points[:, :8], [1, 4, 7], axis=1)
    assert (time[0], np.diff(time.flat).max()) == pytest.approx((1, 0.03))
    np.testing.assert_allclose(position[[0, -1]], [[5, 5, 0.5], [6, 5, 2]])
    np.testing.assert_allclose(a11.flat, 1 / (slowness**2).sum(axis=1))
    steps = np.diff(time, axis=0) * (slowness * a11)[1:]
    np.testing.assert_allclose(np.diff(position, axis=0), steps, atol=1e-7)


@pytest.mark.parametrize("mori", [0, 1])
def test_a_fan_ends_each_ray_and_says_why(mori):
    waves = [Wave(P, (-1, 0.5, 1.5), (0, 0.2, 0.2), kc=0), Wave(PP, (1, -2, -1), (0, 1, 0))]
    result = traced((5, 5, 0.5), waves, None, mori=mori)
    free, coded = (rows for _, rows in result.table.groupby("wave"))
    assert free.azimuth_rad.tolist() == [0, 0.2] * 6
    assert free.ind[::2].fillna(-1).tolist() == [3, 3, -1, 9, 103, 103]
    assert (free.status[4], free.x_km[4], free.time[4]) == (
        "left through a side",
        pytest.approx(10),
        pytest.approx(5 / 3),
    )
    direction = anray.slowness_direction(-1, 0.2, mori)
    end = free.loc[1, ["x_km", "y_km", "z_km"]].astype(float)
    np.testing.assert_allclose(end, [5, 5, 0.5] - 0.5 * direction / direction[2], atol=1e-9)
    assert coded.ind.tolist() == [3, 102]
    assert not result.lu1.waves + result.lu2.blocks


def test_the_other_angle_system_selects_and_reports_its_own_angles():
    waves = [Wave(P, (-3.1, 0.1, -1.6), (-1, 0.5, 1)), Wave(P, (0, 0.1, 1.5), (-1, 0.5, 1))]
    table = traced((5, 5, 0.5), waves, OneReceiver(4.5, 5.5), mori=1).table
    angles = table.loc[0, ["declination_rad", "azimuth_rad"]].tolist()
    assert angles == pytest.approx([-0.75 * np.pi, np.arcsin(3**-0.5)])
    assert "outside AMIN" in table.status[1]


def test_a_missed_receiver_names_the_declination_that_is_out_of_range():
    wave = Wave(P, (-3.1, 0.1, -1.6))  # the azimuths are about pi, so these rays go toward +x
    (status,) = traced((5, 5, 0.5), [wave], OneReceiver(4.5, 5), mori=1).table.status
    assert f"declination of {np.pi / 4:.4f}, outside" in status


def test_a_ray_of_a_fan_that_starts_out_of_the_model_says_so():
    table = traced((5, 5, 0), [Wave(P, (-1, 1, -1), (0, 1, 0))], None).table
    assert table.status.tolist() == ["never entered the model"]


def test_a_model_of_ours_gets_a_free_surface_and_a_density():
    deck = parse(TEXT)
    block = replace(deck.blocks[0], iloc=0, well=None, mreg=0, receivers=OneReceiver(5, 5))
    result = anray.run(replace(deck, blocks=[block]), pa.LayeredModel(0, 2000, 1000))
    assert result.lu2.blocks[0].density == pytest.approx(2.1)
    np.testing.assert_allclose(amplitudes(result)[0], [0, 0, -2 / 0.5], atol=1e-9)
