"""Figure 46: one measurement of splitting, on a synthetic record."""

from matplotlib.figure import Figure

import pyanray as pa
from pyanray import waveforms

# A shale like that of section 5.2, with vertical fractures.
SHALE = pa.LayeredModel(
    0,
    4200,
    2500,
    epsilon=0.15,
    delta=0.02,
    gamma=0.1,
    density=2600,
    zn=3e-12,
    zt=7e-12,
    fracture_strike=110,
)
SOURCE, RECEIVER = [0, 0, 2900], [170, 260, 2650]


def figure_46() -> Figure:
    fault = waveforms.double_couple(strike=20, dip=70, rake=40, moment=1e7)
    (record,) = waveforms.seismograms(SHALE, SOURCE, RECEIVER, fault, duration=0.25, snr=30)
    onset = pa.trace(SHALE, SOURCE, RECEIVER, "S1").time.item()
    ray = waveforms.ray_frame([to - at for at, to in zip(SOURCE, RECEIVER, strict=True)])
    settings = waveforms.SplittingSettings((onset - 0.012, onset + 0.035), 0.02, band=(20, 300))
    found = waveforms.measure_splitting(ray @ record.data, record.interval, settings)
    return pa.plot.splitting_diagnostics(found, "Synthetic record")
