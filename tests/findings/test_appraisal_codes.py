"""Each finding of an appraisal, on a planned survey that has its trouble."""

import pytest
from findings.checks import codes, written_codes
from support.surveys import SHALE, THREE_WELLS, survey, wells

import pyanray as pa
from pyanray.appraisal import appraise, appraise_project

ONE_WELL, TWO_WELLS = wells((0, 0)), wells((-300, -300), (350, -300))
ISOTROPIC = SHALE.replace(epsilon=0, delta=0, gamma=0)
UNDER_WATER = pa.LayeredModel([0, 350], [1500, 4000], [0, 2200])
FLOODED = pa.LayeredModel([0, 900], [1500, 4000], [0, 2200])

CASES = {
    "no-ray": lambda: appraise(UNDER_WATER, THREE_WELLS, 0, 50, 300),
    "unconstrained": lambda: appraise(SHALE, ONE_WELL, 0, 0, 900),
    "ambiguous": lambda: appraise(SHALE, TWO_WELLS, 0, 50, 650),
    "no-azimuth": lambda: appraise(SHALE, ONE_WELL, 300, 0, 650),
    "boundary": lambda: appraise_project(
        survey(z=[845, 855]).project, 0, 50, 850, assumed=ISOTROPIC
    ),
    "assumed-no-ray": lambda: appraise(SHALE, THREE_WELLS, 0, 50, 650, assumed=FLOODED),
    "mislocation": lambda: appraise(SHALE, THREE_WELLS, 0, 50, 850, assumed=ISOTROPIC),
}
CONTROLS = {
    "three wells": lambda: appraise(SHALE, THREE_WELLS, [-50, 50], 50, [650, 850]),
    "the true model assumed": lambda: appraise(SHALE, THREE_WELLS, 0, 50, 850, assumed=SHALE),
    "one well with azimuths": lambda: appraise(SHALE, ONE_WELL, 300, 0, 650, azimuths=True),
}


@pytest.mark.parametrize("code", CASES)
def test_a_trouble_is_said_once_by_its_code(code):
    assert codes(CASES[code]()).count(code) == 1


@pytest.mark.parametrize("name", CONTROLS)
def test_a_sound_survey_has_no_findings(name):
    assert codes(CONTROLS[name]()) == []


def test_the_command_writes_the_findings_in_order(tmp_path):
    file = pa.io.write_project(survey(receivers=ONE_WELL).project, tmp_path)
    grid = ["--x", "0", "300", "--y", "0", "--z", "900", "--step", "300"]
    assert written_codes("appraise", file, *grid) == ["unconstrained", "no-azimuth"]
