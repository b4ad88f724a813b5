"""Small synthetic surveys."""

import numpy as np
import pandas as pd

from pyanray import LayeredModel, Project
from pyanray.synthetic import SyntheticSurvey, synthetic_picks

XYZ = ["x", "y", "z"]
SHALE = LayeredModel([0, 700], [3500, 4200], [1900, 2400], [0.2, 0.1], [0.1, 0.05], [0.25, 0.1])


def wells(*heads, count=10, first=400, spacing=40):
    points = [(x, y, first + spacing * i) for x, y in heads for i in range(count)]
    return pd.DataFrame(points, columns=XYZ).assign(receiver=[f"r{i}" for i in range(len(points))])


THREE_WELLS = wells((-300, -200), (350, -150), (20, 400))


def survey(
    model=SHALE, start=None, receivers=THREE_WELLS, shots=0, events=8, noise=0.0, seed=0,
    phases=("P", "SV", "SH"), **settings,
):  # fmt: skip
    """Events have no starting position. The seed changes only the noise."""
    n, rng = shots + events, np.random.default_rng(7)
    sources = pd.DataFrame(rng.uniform([-150, -100, 620], [150, 200, 850], (n, 3)), columns=XYZ)
    sources["source"], sources["t0"] = [f"s{i}" for i in range(n)], 5.0 + 3 * np.arange(n)
    sources["kind"] = ["shot"] * shots + ["event"] * events
    picks = synthetic_picks(model, sources, receivers, phases, noise, seed)
    project = Project(start or model, receivers, picks, sources[:shots].drop(columns="t0"))
    return SyntheticSurvey(project.replace(**({"sigma": noise or 5e-4} | settings)), model, sources)


def location_scores(made, result):
    """Errors over their sigmas."""
    table = made.location_errors(result)
    return np.column_stack([table[f"error_{axis}"] / table[f"sigma_{axis}"] for axis in XYZ])
