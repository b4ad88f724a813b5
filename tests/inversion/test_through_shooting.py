import numpy as np
from support.surveys import SHALE, survey, wells

from pyanray import Model3D, Surface, invert, io, locate, read_model
from pyanray.cli import main

# It needs shooting, since the first layer is a wedge between a free surface and a plane.
DIPPING = Model3D(
    SHALE.replace(top=[-3000, 700], tilt=[15, 0], tilt_azimuth=60),
    {2: Surface.dipping((0, 0, 700), 8, 60)},
    free_surface=True,
)
RECEIVERS = wells((-300, -200), (350, -150), (20, 400), count=4, first=300, spacing=80)


def test_events_are_located_under_a_dipping_interface_and_a_tilted_axis():
    made = survey(DIPPING, receivers=RECEIVERS, events=3, phases=["P", "SH"])
    assert made.location_errors(locate(made.project)).distance.max() < 1e-3


def test_the_command_recovers_thomsen_parameters_in_a_3d_model(tmp_path):
    start = DIPPING.replace(epsilon=0.1, gamma=0.15)
    made = survey(
        DIPPING, start, RECEIVERS, shots=2, events=2, phases=["P", "SH"], free=["epsilon", "gamma"]
    )
    assert (
        main(["invert", str(io.write_project(made.project, tmp_path)), "-o", str(tmp_path / "out")])
        == 0
    )
    found = read_model(tmp_path / "out" / "model.npz")
    np.testing.assert_allclose(
        found.ends("epsilon", "gamma"), DIPPING.ends("epsilon", "gamma"), atol=1e-6
    )


def test_a_pick_that_no_ray_reaches_is_left_out_and_said_to_be():
    graded = SHALE.replace(vp0=[3000, 2800], vs0=1500, vp0_bottom=[4500, None])
    receivers = wells((-300, -200), (350, -150), (20, 400), (20_000, 0), count=2, first=100)[:7]
    made = survey(
        graded.replace(top=[0, 1000]),
        receivers=receivers,
        shots=2,
        events=0,
        phases=["P"],
        free=["epsilon"],
        layers=[1],
    )
    result = invert(
        made.project.replace(model=Model3D(made.model.replace(epsilon=0.15), free_surface=True))
    )
    assert abs(result.model.epsilon[0] - 0.2) < 1e-6
    assert any("No ray reaches 2 picks" in warning for warning in result.warnings)
