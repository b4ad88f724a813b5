"""Each finding of `search_fractures`, on a synthetic survey that has its trouble."""

import numpy as np
import pandas as pd
import pytest
from findings.checks import codes, written_codes
from support.surveys import XYZ, wells

import pyanray as pa
from pyanray.synthetic import synthetic_picks

BACKGROUND = pa.LayeredModel([0, 500], [3500, 4200], [2000, 2400], 0.12, 0.08, 0.15, density=2500)
POINTS = np.random.default_rng(5).uniform([-120, -120, 650], [120, 120, 800], (3, 3))
SHOTS = pd.DataFrame(POINTS, columns=XYZ).assign(source=[*"abc"], kind="shot")


def fractured(zn=3e-12, zt=5e-12, model=BACKGROUND):
    return model.replace(zn=[None, zn], zt=[None, zt], fracture_strike=[None, 62])


def toward(*azimuths):
    angles = np.radians(azimuths)
    heads = zip(400 * np.sin(angles), 400 * np.cos(angles), strict=True)
    return wells(*heads, count=3, spacing=220)


TRUTH, AROUND = fractured(), toward(10, 82, 154, 226, 298)
IN_LINE = SHOTS.assign(x=0.0, y=0.0)


def project(
    truth=TRUTH,
    start=BACKGROUND,
    receivers=AROUND,
    shots=SHOTS,
    phases=("P", "SH"),
    noise=1e-4,
    **settings,
):
    picks = synthetic_picks(truth, shots, receivers, phases, noise, arrivals="direct")
    fractures = pa.FractureSettings(**{"layers": [2], "strike": 62, "nodes": 3} | settings)
    made = pa.Project(start, receivers, picks, shots, fractures=fractures)
    return made.replace(sigma=noise, arrivals="direct")


def ranked_shear_waves():
    """SV is the faster in the upper layer and SH in the lower, and S1 is the earlier of them."""
    model = BACKGROUND.replace(epsilon=[0.25, 0.1], delta=[0.05, 0.08], gamma=[0.05, 0.25])
    receivers = toward(10, 70, 130).assign(z=[200, 280, 360] * 3)
    made = project(fractured(1e-12, 2e-12, model), model, receivers, IN_LINE[:1], ("P", "SV", "SH"))
    times = np.sort(made.picks["time"].to_numpy().reshape(-1, 3)).ravel()
    return made.replace(picks=made.picks.assign(time=times, phase=["P", "S1", "S2"] * 9))


def too_deep():
    model = BACKGROUND.replace(top=[0, 5000])
    return project(fractured(model=model), model)


EVERYWHERE = BACKGROUND.replace(zn=3e-12, zt=5e-12, fracture_strike=62)
CASES = {
    "no-fractures": lambda: project(BACKGROUND),
    "loose-compliance": lambda: project(fractured(zn=1e-13), noise=5e-4),
    "outside-grid": lambda: project(zn=[1e-14, 1e-12]),
    "ratio-limit": lambda: project(max_ratio=0.4),
    "fractures-unseen": too_deep,
    "narrow-azimuths": lambda: project(receivers=toward(0, 15, 30), shots=IN_LINE),
    "wrong-background": lambda: project(BACKGROUND, BACKGROUND.replace(epsilon=0.15)),
    "fractures-or-fabric": lambda: project(receivers=toward(150, 152), shots=IN_LINE, phases=["P"]),
    "wrong-strike": lambda: project(strike=152),
    "ambiguous-strike": lambda: project(receivers=toward(20, 110), shots=IN_LINE, strike="search"),
    "all-layers-fractured": lambda: project(EVERYWHERE, layers=None),
    "fractures-simplified": lambda: project(start=TRUTH.replace(fracture_dip=[None, 70])),
    "shear-names": ranked_shear_waves,
}


@pytest.mark.parametrize("code", CASES)
def test_a_trouble_is_said_once_by_its_code(code):
    assert codes(pa.search_fractures(CASES[code]())).count(code) == 1


def test_a_sound_survey_has_no_findings():
    result = pa.search_fractures(project())
    assert result.detected
    assert codes(result) == []


def test_an_inversion_for_compliances_doubts_ranked_shear_waves_too():
    result = pa.invert(ranked_shear_waves().replace(free=["zn", "zt"], max_iterations=1))
    assert codes(result).count("shear-names") == 1


def test_the_command_writes_the_findings_in_order(tmp_path):
    file = pa.io.write_project(project(BACKGROUND, layers=None), tmp_path)
    assert written_codes("fractures", file) == ["no-fractures", "all-layers-fractured"]


def test_rays_in_one_plane_confuse_a_strike_with_its_mirror_image():
    in_a_plane = project(receivers=toward(20, 200), shots=IN_LINE, strike="search")
    assert "ambiguous-strike" in codes(pa.search_fractures(in_a_plane))
