import numpy as np
import pandas as pd
import pytest
from support.green import exact_motion, misfit
from support.media import FOLDED, FORT_SIMPSON, half_space

from pyanray import InputError, LayeredModel, Model3D, elastic, trace
from pyanray.waveforms.synthetics import double_couple, seismograms, synthesise

DENSITY = 2600
SHALE = half_space(FORT_SIMPSON).replace(density=DENSITY)
LAYERS = LayeredModel(
    [0, 400, 700], [3380, 3950, 3700], [1850, 2250, 2150], [0.2, 0.12, 0.17], [0.15, 0.04, 0.08],
    [0.25, 0.11, 0.16], density=[2600, 2450, 2480],
)  # fmt: skip
GRADED = LAYERS.replace(
    vp0_bottom=[3700, None, None], vs0_bottom=[2000, None, None], density_bottom=[2300, None, None]
)
CUSPS = elastic.cusp_angles(FORT_SIMPSON)[1]
FAULT = double_couple(30, 60, 45)


def at(angle, distance=300):
    sin, cos = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    return distance * np.array([0.6 * sin, 0.8 * sin, -cos])


def one(model, source, receiver, mechanism=FAULT, method="slowness", **settings):
    (record,) = seismograms(model, source, receiver, mechanism, method=method, **settings)
    return record


@pytest.mark.parametrize("angle", [0, CUSPS[1] - 4, *CUSPS, 42, 90, 175])
def test_it_is_exact_in_a_uniform_shale_at_cusps_and_on_the_axes(angle):
    mechanism = FAULT if angle != 42 else np.array([1.0, 2, 3])
    record = one(SHALE, [0, 0, 0], at(angle), mechanism, start=0.02)
    stiffness, times = DENSITY * FORT_SIMPSON.stiffness, 0.02 + record.times
    exact = exact_motion(stiffness, DENSITY, at(angle), mechanism, times, n=(200, 96))
    assert record.status == "ok"
    assert misfit(record.data, exact) < 0.005


def test_a_cusp_has_a_tail_where_no_ray_goes_and_it_fades_with_frequency():
    point = at(CUSPS[1] - 7)
    (time,) = trace(SHALE, [0, 0, 0], point, "SV", arrivals="all").time[0, 0]

    def tail(method, frequency):
        record = one(SHALE, [0, 0, 0], point, [0, 0, 1], method, frequency=frequency, phases="SV")
        size, is_early = np.linalg.norm(record.data, axis=0), record.times < time - 0.015
        return size[is_early].max() / size[~is_early].max()

    assert tail("ray", 100) < 1e-4
    assert 0.02 < tail("slowness", 200) < 0.7 * tail("slowness", 100)


@pytest.mark.parametrize(
    ("model", "phase"), [(LAYERS, "P"), (GRADED, "P"), (GRADED, "SV"), (GRADED, "SH")]
)
def test_it_matches_ray_theory_away_from_cusps_and_has_no_other_arrival(model, phase):
    """What is left is ray theory's own error, which falls as one over the frequency."""
    ends, misfits = ([0, 0, 900], [400, 300, 0]), []
    for frequency in (50, 200):
        ray, summed = (
            one(model, *ends, method=each, phases=phase, frequency=frequency)
            for each in ("ray", "slowness")
        )
        misfits.append(misfit(summed.data, ray.data))
        far = np.abs(ray.times - trace(model, *ends, phase).time[0, 0]) > 2 / frequency
        assert np.abs(summed.data[:, far]).max() < 0.01 * np.abs(ray.data).max()
    assert misfits[1] < 0.04
    assert misfits[0] / misfits[1] == pytest.approx(4, rel=0.1)


def test_it_is_reciprocal_through_layers_and_gradients():
    a, b, f, g = [0, 0, 750], [200, 100, 300], np.array([1.0, 2, 3]), np.array([2.0, -1, 1])
    there, back = (
        one(GRADED, *case, frequency=60, duration=0.4) for case in ((a, b, f), (b, a, g))
    )
    assert misfit(g @ there.data, f @ back.data) < 1e-6


def test_rays_stand_in_near_the_horizontal_of_a_gradient_and_the_result_says_so():
    source = pd.DataFrame({"source": ["E"], "x": 0, "y": 0, "z": 390})
    receivers = pd.DataFrame({"receiver": ["up", "flat"], "x": [50, 400], "y": 0, "z": [0, 300]})
    made = synthesise(GRADED, source, receivers, method="slowness", phases="S")
    used = made.arrivals.groupby("receiver")["method"].agg(set)
    assert used.to_dict() == {"up": {"slowness"}, "flat": {"ray"}}
    assert "Ray theory gave 2 arrivals" in made.warnings[0]
    assert made.summary["findings"][0] == {"code": "ray-theory-used", "message": made.warnings[0]}


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (SHALE.replace(zt=1e-12, zn=1e-12, fracture_strike=0), {}, "fractures in layer 1"),
        (SHALE.replace(tilt=10), {}, "tilt in layer 1"),
        (Model3D(SHALE, free_surface=True), {}, "3-D"),
        (half_space(FOLDED), {}, "layer 1: .* folds over"),
        (LayeredModel(0, 1500, 0), {}, "fluid"),
        (SHALE, {"phases": "S1"}, "SV and SH"),
        (SHALE, {"wavelet": np.hanning(20)}, "no mean"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(model, settings, message):
    with pytest.raises(InputError, match=message):
        one(model, [0, 0, 0], at(20), **settings)
