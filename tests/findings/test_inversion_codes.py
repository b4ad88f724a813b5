"""Each finding of `invert`, on a synthetic survey that has its trouble."""

import numpy as np
import pandas as pd
import pytest
from findings.checks import codes, written_codes
from support.surveys import SHALE, XYZ, survey, wells

import pyanray as pa
from pyanray.synthetic import synthetic_picks

ISOTROPIC = SHALE.replace(epsilon=0, delta=0, gamma=0)
UNIFORM = pa.LayeredModel(0, 3500, 1900, 0.2, 0.1, 0.25)
LAYERS = pa.LayeredModel(
    [0, 450, 550, 650, 750], np.linspace(3500, 3900, 5), np.linspace(1900, 2100, 5), 0.2, 0.1, 0.25
)
SURFACE = wells(*[(x, y) for x in (-400, 0, 400) for y in (-400, 0, 400)], count=1, first=0)


def shots(model=SHALE, start=ISOTROPIC, **settings):
    return survey(model, start, **{"shots": 4, "events": 0, "noise": 5e-4} | settings).project


def from_the_surface(lift=0, **settings):
    """Events that start `lift` metres above their places."""
    made = survey(UNIFORM, receivers=SURFACE, **{"noise": 5e-4, "free": ["vp0"]} | settings)
    starts = made.sources.drop(columns="t0").assign(z=made.sources.z - lift)
    return made.project.replace(sources=starts)


def delayed(delay_of):
    made = survey(UNIFORM, shots=40, events=0, noise=2e-4)
    picks = made.project.picks
    return made.project.replace(picks=picks.assign(time=picks.time + delay_of(picks, made.sources)))


def by_receiver(picks, _):
    return np.tile(np.random.default_rng(3).normal(0, 0.002, 90), len(picks) // 90)


def by_receiver_and_source(picks, sources):
    """At each receiver, a delay that grows across the cloud of sources and has no mean."""
    offsets = (sources[XYZ] - sources[XYZ].mean()).to_numpy()
    return (offsets @ np.random.default_rng(3).normal(0, 2e-5, (3, 30))).repeat(3, axis=1).ravel()


def shots_with_no_sh(*places):
    """Two events have SH picks, and lie beside the first two places."""
    points = [(300, 0, 650), (450, 0, 800), *places]
    sources = pd.DataFrame(points, columns=XYZ).assign(source=[f"s{i}" for i in range(len(points))])
    sources["kind"] = ["event"] * 2 + ["shot"] * len(places)
    receivers = wells((0, 0))
    picks = synthetic_picks(UNIFORM, sources, receivers, noise=2e-4)
    picks = picks[(picks["phase"] != "SH") | picks["source"].isin(["s0", "s1"])]
    project = pa.Project(UNIFORM.replace(gamma=0), receivers, picks, sources[2:])
    return project.replace(sigma=2e-4, free=["gamma"], borrow_sh=True)


CASES = {
    "not-converged": lambda: shots(max_iterations=1),
    "unstable-layer": lambda: shots(
        UNIFORM.replace(epsilon=0.5, gamma=1.05),
        UNIFORM.replace(epsilon=0, delta=0),
        phases=["SH"],
        free=["gamma"],
    ),
    "unconstrained-parameter": lambda: shots(phases=["P", "SV"]),
    "weak-parameter": lambda: shots(noise=0.01, phases=["P"], free=["epsilon", "delta"]),
    "prior-parameter": lambda: shots(start=SHALE, priors={"gamma": 1e-4}),
    "at-bound-parameter": lambda: shots(bounds={"gamma": [0, 0.24]}),
    "trade-off": lambda: shots(
        UNIFORM,
        UNIFORM,
        receivers=SURFACE,
        phases=["P"],
        free=["vp0", "epsilon", "delta"],
        noise=0.002,
    ),
    "implausible-shale": lambda: shots(SHALE.replace(gamma=[-0.15, 0.1])),
    "receiver-delays": lambda: delayed(by_receiver),
    "correlated-residuals": lambda: delayed(by_receiver_and_source),
    "depth-prior": lambda: from_the_surface(phases=["P"], depth_sigma=10),
    "unplaced-events": lambda: shots(events=2, relocate=False),
    "one-wave": lambda: shots(shots=0, events=4, phases=["P"], free=["epsilon"], start=SHALE),
    "depth-trade-off": lambda: from_the_surface(phases=["P"], noise=0.002),
    "depths-moved": lambda: from_the_surface(lift=150),
    "unmatched-shots": lambda: shots_with_no_sh((300, 0, 650), (450, 0, 800), (900, 0, 500)),
    "time-scatter": lambda: shots(sigma=1e-4),
}
CONTROLS = {
    "shots": shots,
    "shots and events": lambda: shots(events=8),
    "events with sound starts": from_the_surface,
    "no delays": lambda: delayed(lambda *_: 0),
    "wide bounds and priors": lambda: shots(bounds={"gamma": [0, 0.5]}, priors={"delta": 0.2}),
    "matched shots": lambda: shots_with_no_sh((300, 0, 650), (450, 0, 800)),
}


def shared(name, truth=LAYERS, start=LAYERS, **settings):
    return shots(truth, start, free=[], shared=[name], **settings)


SHARED = {
    "weak-parameter": lambda: shared("delta", phases=["P"], noise=0.006),
    "unconstrained-parameter": lambda: shared("gamma", phases=["P"]),
    "prior-parameter": lambda: shared("gamma", priors={"gamma": 1e-4}),
    "at-bound-parameter": lambda: shared(
        "gamma", start=LAYERS.replace(gamma=0.1), bounds={"gamma": [0, 0.2]}
    ),
    "implausible-shale": lambda: shared("gamma", LAYERS.replace(gamma=-0.15)),
    "unstable-layer": lambda: shared(
        "gamma",
        LAYERS.replace(epsilon=0.5, gamma=1.05),
        LAYERS.replace(epsilon=0, delta=0),
        phases=["SH"],
    ),
}


@pytest.mark.parametrize("code", CASES)
def test_a_trouble_is_said_once_by_its_code(code):
    assert codes(pa.invert(CASES[code]())).count(code) == 1


@pytest.mark.parametrize("name", CONTROLS)
def test_a_sound_survey_has_no_findings(name):
    assert codes(pa.invert(CONTROLS[name]())) == []


@pytest.mark.parametrize("code", SHARED)
def test_a_parameter_that_five_layers_share_is_warned_of_once(code):
    project = SHARED[code]()
    result = pa.invert(project)
    assert len(result.parameters) == 5
    assert codes(result).count(code) == 1
    (message,) = (each for each in result.warnings if each.code == code)
    assert message.count(project.inversion.shared[0]) == (code != "unstable-layer")


def test_the_command_writes_the_findings_in_order(tmp_path):
    project = shots(start=SHALE, priors={"gamma": 1e-5}, sigma=1e-4)
    written = written_codes("invert", pa.io.write_project(project, tmp_path))
    assert written == codes(pa.invert(project)) == ["prior-parameter", "time-scatter"]


def test_chance_is_not_taken_for_delays_when_origin_times_absorb_much_of_the_noise():
    assert codes(pa.invert(shots(start=SHALE, shots=1, events=8, t0="per-phase"))) == []


def test_a_parameter_that_is_no_measurement_is_not_judged_as_shale():
    assert codes(pa.invert(shots(phases=["P", "SV"]))) == ["unconstrained-parameter"]
