import pickle

import numpy as np
import pytest
from support.media import reference_model

from pyanray import InputError, LayeredModel, Model3D, Parameters, Surface

GRADED = LayeredModel([0, 100, 300], [2000, 3000, 4000], 1000, 0.1, vp0_bottom=[2500, None, None])


def test_the_first_layer_goes_on_upward_and_an_interface_belongs_to_the_layer_below():
    assert GRADED.profile("vp0", [-500, 0, 50, 100, 1e6]).tolist() == [2000, 2000, 2250, 3000, 4000]
    assert GRADED.medium_at(50).vp0 == 2250


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"top": [0, 300, 100]}, "layer 3: top = 100 is not below"),
        ({"top": [0, -100, -300]}, "positive down"),
        ({"vp0": [2.0, 3.0, 4.0], "vs0": 1.0}, "layer 1: vp0 = 2 is evidently in km/s"),
        ({"vs0": [1000, 1.5, 1000]}, "layer 2: vs0 = 1.5 is evidently in km/s"),
        ({"density": 2.5}, "not in kg/m3"),
        ({"delta": [0, -0.5, 0], "name": ["a", "b", "c"]}, r"layer 2 \(b\): delta"),
        ({"gamma_bottom": [-0.7, None, None]}, "layer 1: at its bottom, gamma"),
        ({"vp0_bottom": 5000}, "layer 3: the last layer is a half-space"),
        ({"vs0_bottom": [0, None, None], "epsilon": 0}, "cannot fall to 0"),
        ({"vp0": [1, 2]}, "one for each of 3 layers"),
        ({"epsilom": 0.1}, "did you mean 'epsilon'"),
    ],
)
def test_a_bad_model_is_refused_by_layer_and_cause(changes, message):
    with pytest.raises(InputError, match=message):
        GRADED.replace(**changes)


def test_a_model_cannot_be_changed_and_survives_tables_and_pickling():
    with pytest.raises(AttributeError, match="replace"):
        GRADED.vp0 = 1
    with pytest.raises(ValueError, match="read-only"):
        GRADED.vp0[0] = 1
    assert (
        LayeredModel.from_frame(GRADED.to_frame()) == GRADED == pickle.loads(pickle.dumps(GRADED))
    )


@pytest.mark.parametrize(
    ("choice", "labels"),
    [
        ({"free": ["vp0"]}, ["vp0[1]", "vp0_bottom[1]", "vp0[2]", "vp0[3]"]),
        ({"free": ["vp0"], "layers": [2]}, ["vp0[2]"]),
        ({"free": [], "shared": ["vp0"]}, ["vp0"]),
        ({"free": ["vp0"], "continuous": ["vp0"]}, ["vp0[1]", "vp0[2]", "vp0[3]"]),
        ({"free": []}, []),
    ],
)
def test_parameters_have_a_value_for_each_freedom(choice, labels):
    assert Parameters.of(GRADED, **choice).labels == labels


def test_a_continuous_parameter_has_no_jumps():
    parameters = Parameters.of(GRADED, ["vp0"], continuous=["vp0"])
    joined = parameters.apply(GRADED, parameters.values(GRADED))
    assert joined.ends("vp0")[:, :, 0].tolist() == [[2000, 3000], [3000, 4000], [4000, 4000]]


def test_the_vector_of_a_model_gives_that_model_back():
    model = reference_model("gradients-and-shadow")
    parameters = Parameters.of(model)
    assert parameters.apply(model, parameters.values(model)) == model


def test_only_vp0_moves_in_a_fluid():
    sea = LayeredModel([0, 100], [1500, 3000], [0, 1500])
    assert np.count_nonzero(Parameters.of(sea).layers == 0) == 1


def test_a_surface_passes_through_its_nodes_and_goes_on_straight():
    nodes, depths = [0, 100, 300], np.array([[5, 9, 4], [7, 1, 8], [3, 6, 2]])
    surface = Surface(nodes, nodes, depths)
    np.testing.assert_allclose(surface.depth(*np.meshgrid(nodes, nodes, indexing="ij")), depths)
    assert np.diff(surface.depth([300, 400, 500], 50), 2) == pytest.approx(0, abs=1e-12)


def test_interfaces_that_cross_are_refused():
    with pytest.raises(InputError, match="layer 2: its interfaces cross near x = 900"):
        Model3D(GRADED, {2: Surface([0, 900], [0, 900], [[100, 100], [400, 400]])})
