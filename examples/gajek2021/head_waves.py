"""Figure 43: where the fast Kopalino limestone carries the first P arrival."""

import numpy as np
from matplotlib.figure import Figure

import pyanray as pa

TOPS = [2615, 2889, 2906, 2914, 2938]  # Table 9
VP0, VS0 = [4241, 3938, 4492, 3677, 5200], [2423, 1825, 1841, 1800, 2730]
RECEIVERS = 2625 + 15.0 * np.arange(11)  # 150 to 300 m above the shots

# Offsets and depths of Table 7.
SHOTS = [
    *[(611, 2925), (526, 2925), (454, 2924), (441, 2924), (428, 2924), (369, 2923), (356, 2923)],
    *[(343, 2923), (285, 2925), (282, 2925), (272, 2925), (269, 2925), (259, 2925)],
]
UNRECORDED = [(694, 2925), (513, 2925), (507, 2925)]


def lead(offset, depth):
    """How much sooner P reaches the deepest receiver with the fifth layer than without, in s."""
    points = np.column_stack([offset.ravel(), 0 * offset.ravel(), depth.ravel()])
    without, final = (
        pa.trace(model, points, [0, 0, RECEIVERS[-1]], "P").time
        for model in (pa.LayeredModel(TOPS[:n], VP0[:n], VS0[:n], 0.15, 0.02, 0.27) for n in (4, 5))
    )
    return (without - final).reshape(offset.shape)


def figure_43() -> Figure:
    figure = Figure((9, 4.6), layout="constrained")
    ax = figure.subplots()
    offset, depth = np.meshgrid(np.arange(0, 801.0, 2), np.arange(2610, 3001.0))
    milliseconds = np.ma.masked_less(1000 * lead(offset, depth), 1e-6)
    image = ax.pcolormesh(offset, depth, milliseconds, cmap="YlGnBu", vmin=0)
    ax.contour(offset, depth, milliseconds.filled(0), [0.5], colors="0.3", linewidths=0.7)
    ax.plot([], color="0.3", lw=0.7, label="0.5 ms")
    figure.colorbar(image, label="P time without the layer, less that with it (ms)", shrink=0.9)
    ax.hlines(TOPS[1:4], 0, 800, "0.75", lw=0.5)
    ax.axhline(TOPS[4], color="k", ls=":", label="top of the Kopalino")
    ax.plot(0 * RECEIVERS, RECEIVERS, "v", color="#009e73", clip_on=False, label="receivers")
    for shots, colour, label in ((SHOTS, "#d55e00", "shots"), (UNRECORDED, "0.6", "not recorded")):
        ax.plot(*np.transpose(shots), "D", mfc=colour, mec="k", mew=0.5, ms=5, label=label)
    ax.set(xlabel="offset (m)", ylabel="depth (m)", xlim=(-15, 800), ylim=(3000, 2610))
    ax.set_title("Synthetic times to the deepest receiver, in the model of Table 9")
    ax.legend(frameon=False, loc="upper right")
    return figure
