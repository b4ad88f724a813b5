"""Surveys and settings in which a plain Gaussian about the best fit would mislead."""

import numpy as np
import pandas as pd
import pytest
from support.coverage import straight_well
from support.surveys import SHALE, XYZ, survey, wells

from pyanray import LayeredModel, Project, invert, locate
from pyanray.synthetic import horn_river, synthetic_picks

TWO_WELLS = wells((-300, -300), (350, -300))


def test_in_isotropy_a_horizontal_well_leaves_a_whole_circle():
    well = straight_well([-200, -300, 700], [40, 0, 0])
    made = survey(LayeredModel(0, 4000, 2300), receivers=well, noise=1e-5, z=[-2000, 3000])
    found, true = locate(made.project).sources, made.sources
    radius = np.hypot(true.y + 300, true.z - 700)
    assert set(found.status) == {"unconstrained"}
    np.testing.assert_allclose(found[["mean_y", "mean_z"]], [[-300, 700]] * 8, atol=2)
    np.testing.assert_allclose(found.mean_x, true.x, atol=1)
    for axis in "yz":
        np.testing.assert_allclose(found[f"sigma_{axis}"], radius / 2**0.5, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("step", [(40, 0, 0), (20, 5, 35), (3, 1, 40)], ids=str)
def test_the_regions_around_a_slanted_well_hold_the_truth(step):
    # All round the well, as the prior has them: events at one azimuth would miss together.
    events = np.random.default_rng(0).uniform([-700, -800, 400], [300, 200, 900], (150, 3))
    sources = pd.DataFrame(events, columns=XYZ).assign(source=[f"s{i}" for i in range(150)])
    well = straight_well([-200, -300, 450], step)
    picks = synthetic_picks(SHALE, sources, well, noise=0.001)
    assert locate(Project(SHALE, well, picks)).contains(events).mean() >= 0.82


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_a_robust_loss_is_honest_when_sigma_is_understated(loss):
    made = survey(events=150, noise=0.001, sigma=0.0002, loss=loss)
    result = locate(made.project)
    assert 0.83 <= result.contains(made.sources[XYZ]).mean() <= 0.96
    assert result.variance_factor**0.5 == pytest.approx(5, rel=0.2)


def test_a_start_chooses_between_mirror_images_but_hides_neither_and_yields_to_a_side():
    made = survey(receivers=TWO_WELLS, noise=0.0005)
    project = made.project.replace(sources=made.sources.assign(y=-600 - made.sources.y))
    result = locate(project)
    assert (result.sources.y < -300).all()
    np.testing.assert_allclose(result.sources.probability, 0.5, atol=0.05)
    assert "Only the starting position chose" in result.warnings[0]
    assert made.location_errors(locate(project.replace(side=0))).distance.max() < 10


def test_receivers_with_no_picks_do_not_move_the_array():
    made = survey(receivers=TWO_WELLS, noise=0.0005, side=0)
    idle = wells((0, 5000), (100, 5000)).assign(receiver=lambda table: "idle" + table.receiver)
    result = locate(made.project.replace(receivers=pd.concat([TWO_WELLS, idle])))
    assert made.location_errors(result).distance.max() < 10
    assert result.summed_density(offset=[0, 700]).sum() == pytest.approx(8 * 0.999)


def test_a_density_is_zero_outside_the_region():
    made = survey(receivers=TWO_WELLS, events=1, y=[-300, 1000])
    x, y, z = made.sources.loc[0, XYZ]
    assert locate(made.project).density("s0", x, [-600 - y, y], z).ravel().tolist() == [0, 1]


def test_first_pick_says_that_it_is_not_robust():
    result = locate(survey(events=1, t0="first-pick", loss="cauchy").project)
    assert "one wrong early pick" in result.warnings[0]


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_outliers_at_the_ends_of_the_wells_do_not_hide_the_best_minimum(loss):
    """The best-spread receivers, on which a search would like to rely, have the wrong picks."""
    made, rng = horn_river(n_events=60), np.random.default_rng(0)
    model, receivers = made.model.replace(epsilon=0, delta=0, gamma=0), made.project.receivers
    events = made.sources.query("kind == 'event'")
    picks = synthetic_picks(model, events, receivers, ("P", "S"), noise=5e-4)
    is_wrong = picks.receiver.isin(["A01", "A11", "A21", "B01", "B10"]) & (
        rng.random(len(picks)) < 0.4
    )
    picks["time"] += (
        is_wrong * rng.choice([-1, 1], len(picks)) * rng.uniform(0.014, 0.05, len(picks))
    )
    project = Project(model, receivers, picks).replace(sigma=5e-4, loss=loss)
    found = locate(project).sources
    miss = np.linalg.norm(found.filter(like="mean_") - events[XYZ].to_numpy(), axis=1)
    assert (found.status == "ok").mean() > 0.9
    assert (miss < 2 * found.axis1)[found.status == "ok"].all()


@pytest.mark.parametrize(("solve", "phases"), [(locate, ["P", "SV", "SH"]), (invert, ["P", "SH"])])
def test_an_event_beyond_a_fluid_is_placed_where_its_shear_waves_can_leave(solve, phases):
    rock = LayeredModel([0, 900, 901], 4000, 2200)
    made = survey(rock, shots=1, events=5)
    sources = made.sources.assign(z=[*made.sources.z[:4], 905, 1000])
    picks = synthetic_picks(rock, sources, made.project.receivers, phases, noise=5e-4)
    model = rock.replace(vs0=[2200, 0, 2200])
    project = made.project.replace(model=model, picks=picks).replace(free=["vp0"], layers=[1])
    found = solve(project).sources
    assert found.z[4:].between(890, 900).all()
    assert list(found.status) == ["fixed", "ok", "ok", "ok", "ok", "poor-fit"]


def test_the_threads_change_no_result():
    project = survey(receivers=TWO_WELLS, shots=2, events=120, noise=0.001).project
    for solve in (locate, invert):
        one, two = (solve(project, threads=threads).tables for threads in (1, 2))
        assert all(table.equals(two[name]) for name, table in one.items())


def test_minima_that_head_waves_leave_along_one_valley_are_all_tried():
    slow_between_fast = LayeredModel([0, 500, 900], [5000, 3000, 5000], [2900, 1700, 2900])
    receivers = wells((-400, 400), count=4, first=500)
    made = survey(
        slow_between_fast, receivers=receivers, events=100, phases=["P", "SH"], noise=5e-4
    )
    found, guided = (locate(made.project.replace(sources=s)).sources for s in (None, made.sources))
    assert (found.rms < guided.rms + 2e-4).all()
