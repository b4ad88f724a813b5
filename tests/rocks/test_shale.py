import numpy as np
import pytest

import pyanray as pa
from pyanray.rocks import clay_anisotropy, shale_warnings


def test_clay_gives_yu_table_3_2_and_nothing_wild_beyond_it():
    epsilon, gamma = clay_anisotropy([0.65, 0.35, 0.45, 0, 1])
    assert epsilon.tolist() == [0.4, 0.2, 0.3, 0, 0.4]
    assert gamma.tolist() == [0.5, 0.2, 0.3, 0, 0.5]
    with pytest.raises(pa.InputError, match="from 0 to 1, not 45"):
        clay_anisotropy(45)


def test_ordinary_layers_raise_no_alarm():
    survey = pa.synthetic.horn_river()
    for model in (survey.model, survey.project.model):
        assert shale_warnings(*np.moveaxis(model.ends("epsilon", "delta", "gamma"), -1, 0)) == []
    epsilon, gamma = clay_anisotropy(np.linspace(0, 1, 21))
    assert shale_warnings(epsilon, 0, gamma) == []
    baird_and_noise = [(0.37, 0.37, 0.36), (0.33, 0.01, 0.46), (-0.02, 0.03, -0.01)]
    assert shale_warnings(*np.transpose(baird_and_noise)) == []


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ((-0.1, 0, 0.1), "epsilon = -0.10, but horizontal P"),
        ((0.1, 0, -0.1), "gamma = -0.10, but horizontal SH"),
        ((0.05, 0.3, 0.1), "delta = 0.30 is well above epsilon = 0.05"),
        ((0.5, 0.5, 0.5), "delta = 0.50"),
        ((0.2, -0.3, 0.2), "delta = -0.30"),
        ((0.05, 0, 0.5), "rise together"),
        ((0.4, 0, 0.02), "rise together"),
        ((0.9, 0, 1.4), "gamma = 1.40"),
    ],
)
def test_an_implausible_layer_is_named_with_its_reason(values, words):
    (warning,) = shale_warnings(*np.transpose([(0, 0, 0), values]), names=["", "Muskwa"])
    assert warning.startswith("Layer 2 (Muskwa) is implausible")
    assert words in warning
    assert warning.code == "implausible-shale"


def test_layers_with_the_same_objection_share_a_warning():
    shared, own = shale_warnings(0.3, [0.5, 0.5, 0.6, 0.5, 0.1], 0.3)
    assert shared.startswith("Layers 1, 2 and 4 are implausible for shale: delta = 0.50")
    assert own.startswith("Layer 3 is implausible for shale: delta = 0.60")
    assert shared.code == own.code == "implausible-shale"
    (named,) = shale_warnings(0.3, [0.5, 0.5], 0.3, names=["Muskwa", ""])
    assert named.startswith("Layers 1 (Muskwa) and 2 are")


def test_either_end_of_a_gradient_is_judged_and_nan_is_not():
    (warning,) = shale_warnings([[0.1, -0.2], [0.1, 0.1], [0.4, 0.4]], 0, [0.1, 0.1, np.nan])
    assert warning.startswith("Layer 1 is")
    assert shale_warnings(np.nan, 0.3, 0.4) == []
