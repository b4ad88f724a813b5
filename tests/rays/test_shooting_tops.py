"""The shooting engine's derivatives by the depths of the tops, against finite differences."""

import numpy as np
import pytest

from pyanray import Grid, LayeredModel, Model3D, Parameters, Surface, Thomsen, trace

GRADED = LayeredModel(
    [0, 400, 800], [2800, 3600, 4600], [1500, 2000, 2600], [0.2, 0.1, 0.05], 0.05, [0.25, 0.1, 0.1],
    density=2400, vp0_bottom=[3100, 4500, None], vs0_bottom=[1700, 2550, None],
)  # fmt: skip
NODES = np.linspace(-3000, 3000, 5)
SURFACES = {
    2: Surface(NODES, NODES, 450 - 80 * np.exp(-np.add.outer(NODES**2, NODES**2) / 2000**2)),
    3: Surface.dipping((0, 0, 800), 3, 120),
}
FASTER_DOWNWARD = np.array([1, 1.3])[:, None, None] * Thomsen(3600, 2000, density=2400).stiffness
MODELS = {
    "flat": GRADED,
    "curved": Model3D(GRADED.replace(tilt=[25, 0, 40], tilt_azimuth=70), SURFACES),
    "grid": Model3D(GRADED, SURFACES, {2: Grid(NODES, NODES, [300, 900], FASTER_DOWNWARD, 2400)}),
}
ABOVE, BELOW, FAR = [300, 200, -20], [-100, 50, 950], [2600, 300, 380]


@pytest.mark.parametrize(
    ("name", "source", "receiver", "phase", "kind"),
    [
        ("flat", BELOW, ABOVE, "SV", "direct"),
        ("flat", [0, 0, 450], [1500, 0, 500], "SH", "turning"),
        ("curved", BELOW, ABOVE, "SH", "direct"),
        ("curved", [0, 0, 500], FAR, "P", "turning"),
        ("curved", [0, 0, 50], [500, 0, 600], [(1, "P"), (2, "P"), (2, "SV")], "reflected"),
        ("grid", ABOVE, BELOW, "P", "direct"),
    ],
)
def test_derivatives_by_tops_match_finite_differences(name, source, receiver, phase, kind):
    model = MODELS[name]
    tops = Parameters.of(model, ["top"])
    rays = trace(
        model, source, receiver, phase, arrivals="direct", derivatives=tops, engine="shooting"
    )
    assert rays.kind.item() == kind

    def time(change):
        moved = tops.apply(model, tops.values(model) + change)
        return trace(
            moved, source, receiver, phase, arrivals="direct", engine="shooting", tolerance=1e-12
        ).time.item()

    step = np.array([0.013, -0.007, 0.01])
    terms = rays.derivatives[0, 0] * step
    assert abs(terms.sum() - (time(step) - time(-step)) / 2) < 1e-6 * np.abs(terms).max()
