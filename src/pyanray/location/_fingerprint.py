"""All that a project's locations depend on, by which a checkpoint knows its own."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from pyanray.models import Model3D
from pyanray.survey import Project


def fingerprint(project: Project) -> Iterator[object]:
    survey, model = project.survey, project.model
    yield project.pick_settings, project.location, project.inversion
    yield [table.to_csv() for table in (model.to_frame(), project.covariance) if table is not None]
    for field in fields(survey.picks):
        column = getattr(survey.picks, field.name)
        yield column[:1] if np.ndim(column) == 1 and column.strides == (0,) else column
    yield from (survey.receivers, survey.positions, survey.is_shot, survey.corrections)
    if isinstance(model, Model3D):
        yield from model.arrays().values()
