"""Each finding of `locate`, on a synthetic survey that has its trouble."""

import pickle

import numpy as np
import pandas as pd
import pytest
from findings.checks import codes, written_codes
from support.surveys import THREE_WELLS, survey, wells

import pyanray as pa
from pyanray.errors import Finding

ONE_WELL, TWO_WELLS = wells((-400, 400)), wells((-300, -300), (350, -300))


def noisy(**settings):
    return survey(**{"noise": 5e-4} | settings).project


def with_picks(project, change):
    return project.replace(picks=change(project.picks))


def with_azimuths(scatter=2, reversed_share=0):
    made, rng = survey(receivers=ONE_WELL, noise=5e-4, azimuth_sigma=2), np.random.default_rng(0)
    true = made.sources.assign(azimuth=lambda s: np.degrees(np.arctan2(s.x + 400, s.y - 400)))
    picks = made.project.picks.merge(true[["source", "azimuth"]])
    picks["azimuth"] += rng.normal(0, scatter, len(picks))
    picks["azimuth"] += 180 * (rng.random(len(picks)) < reversed_share)
    return made.project.replace(picks=picks)


def elevations():
    return noisy(events=2).replace(receivers=THREE_WELLS.eval("z = -z"))


def first_event_has(rows):
    """Its picks are rows 0 to 89: P, SV and SH at each receiver in turn."""
    return with_picks(noisy(), lambda picks: picks[picks.index.isin(rows) | (picks.index >= 90)])


def one_late_pick():
    return with_picks(
        noisy(), lambda picks: picks.assign(time=picks.time + (picks.index == 5) / 20)
    )


def starts_at_the_mirror_images():
    made = survey(receivers=TWO_WELLS, noise=5e-4)
    return made.project.replace(sources=made.sources.assign(y=-600 - made.sources.y))


def two_receivers_astride_an_interface():
    model = pa.LayeredModel([0, 700], [3000, 5000], [1700, 2900])
    receivers = wells((-400, 400), count=2, first=690, spacing=20)
    return noisy(model=model, receivers=receivers, phases=["P", "SH"])


def shot_in_water():
    """Its picks were made in rock, but no S wave leaves the water of the model."""
    model = pa.LayeredModel([0, 350], [1500, 4000], [0, 2200])
    project = noisy(model=pa.LayeredModel(0, 4000, 2200), start=model, shots=1, phases=["SV", "SH"])
    return project.replace(sources=project.sources.assign(z=300))


def shear_picks_across_a_fluid():
    """A sheet of fluid lies between the events and the top receiver of each well."""
    rock = pa.LayeredModel([0, 410, 411], 4000, 2200)
    return noisy(model=rock, start=rock.replace(vs0=[2200, 0, 2200]), events=2)


def in_a_shadow():
    """Rays that turn in the upper layer reach only so far."""
    model = pa.LayeredModel([0, 900], [3000, 5000], [1700, 2900], vp0_bottom=[4500, None])
    far = wells((-3000, -2000), (3500, -1500), (200, 4000), count=4)
    receivers = pd.concat([THREE_WELLS, far.assign(receiver="far" + far.receiver)])
    return noisy(model=model, receivers=receivers, events=2, phases=["P"], arrivals="direct")


def beside_a_cusp():
    """SV triplicates over a slightly wider fan in the ground than in the model."""
    ground = pa.LayeredModel(0, 3400, 1650, 0.35, -0.05)
    return noisy(model=ground, start=ground.replace(delta=-0.045), phases=["P", "SV"], events=20)


CASES = {
    "time-scatter": lambda: noisy(sigma=1e-4),
    "azimuth-scatter": lambda: with_azimuths(scatter=12),
    "azimuths-reversed": lambda: with_azimuths(reversed_share=0.2),
    "elevations": elevations,
    "too-few-picks": lambda: first_event_has([0, 1, 2]),
    "no-ray": shot_in_water,
    "boundary": lambda: noisy(z=[300, 800]),
    "unconstrained": lambda: first_event_has([0, 2, 45, 47]),
    "no-azimuth": lambda: noisy(receivers=ONE_WELL),
    "poor-fit": one_late_pick,
    "ambiguous": lambda: noisy(receivers=TWO_WELLS),
    "chosen-by-start": starts_at_the_mirror_images,
    "ambiguous-offset": two_receivers_astride_an_interface,
    "few-picks": lambda: first_event_has([0, 27, 45, 75]),
    "first-pick": lambda: noisy(t0="first-pick", loss="cauchy"),
    "t0-from-s": lambda: first_event_has(range(2, 90, 3)).replace(t0="p-only"),
    "no-direct-ray": in_a_shadow,
    "cusp": beside_a_cusp,
    "unreached-picks": shear_picks_across_a_fluid,
    "idle-depth-prior": lambda: noisy(depth_sigma=50),
    "only-shots": lambda: noisy(shots=2, events=0),
}
CONTROLS = {
    "three wells": noisy,
    "a shot": lambda: noisy(shots=1),
    "one well with azimuths": with_azimuths,
    "two wells and a side": lambda: noisy(receivers=TWO_WELLS, side=0),
    "t0 from P": lambda: noisy(t0="p-only"),
    "t0 from the first pick": lambda: noisy(t0="first-pick"),
    "a depth prior with starts": lambda: noisy(depth_sigma=50).replace(sources=survey().sources),
}


@pytest.mark.parametrize("code", CASES)
def test_a_trouble_is_said_once_by_its_code(code):
    assert codes(pa.locate(CASES[code]())).count(code) == 1


@pytest.mark.parametrize("name", CONTROLS)
def test_a_sound_survey_has_no_findings(name):
    assert codes(pa.locate(CONTROLS[name]())) == []


def test_a_poor_fit_is_said_though_the_status_names_another_trouble():
    result = pa.locate(
        with_picks(
            noisy(receivers=ONE_WELL),
            lambda picks: picks.assign(time=picks.time + (picks.index == 5) / 20),
        )
    )
    assert set(result.sources.status) == {"no-azimuth"}
    assert codes(result) == ["no-azimuth", "poor-fit"]
    assert "1 source (s0)" in result.warnings[1]


def test_the_command_writes_the_findings_in_order(tmp_path):
    project = noisy(receivers=TWO_WELLS, sigma=1e-4, depth_sigma=50)
    written = written_codes("locate", pa.io.write_project(project, tmp_path))
    assert written == codes(pa.locate(project)) == ["time-scatter", "ambiguous", "idle-depth-prior"]


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_finding_keeps_its_code_through_pickling(protocol):
    copy = pickle.loads(pickle.dumps(Finding("cusp", "Some words."), protocol))
    assert (type(copy), copy.code, copy) == (Finding, "cusp", "Some words.")


def test_a_result_keeps_its_findings_through_pickling():
    result = pa.locate(noisy(sigma=1e-4))
    assert codes(pickle.loads(pickle.dumps(result))) == ["time-scatter"]
