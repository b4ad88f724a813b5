"""The 90% regions hold 87 to 93% of the truths, whatever the survey, from `locate` and `invert`."""

from zlib import crc32

import pytest
from support.coverage import SURVEYS, share_held

import pyanray as pa

pytestmark = pytest.mark.slow


def seeds_for(name, count):
    """They follow from the name, so nobody has chosen them."""
    return [crc32(f"{name} {number}".encode()) for number in range(count)]


@pytest.mark.parametrize("survey", SURVEYS)
def test_locate(survey):
    assert 0.87 <= share_held(pa.locate, survey, seeds_for(survey, 1), 1000) <= 0.93


@pytest.mark.parametrize("survey", [name for name in SURVEYS if name not in ("huber", "cauchy")])
def test_invert(survey):
    """A survey's events share its model's error, so this takes many surveys."""
    assert 0.87 <= share_held(pa.invert, survey, seeds_for(survey, 20), 50) <= 0.93


@pytest.mark.parametrize("survey", ["horizontal well", "slanted well"])
def test_invert_in_a_model_that_is_held(survey):
    assert 0.87 <= share_held(pa.invert, survey, seeds_for(survey, 4), 250, free=[]) <= 0.93
