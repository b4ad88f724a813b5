"""One splitting measurement of 100 windows, 100 lags and 91 angles, beside SWSPy's."""

import contextlib
import io
from importlib import metadata

import numpy as np
import obspy
import swspy
from timing import best_seconds, show

from pyanray import waveforms

INTERVAL, ONSET, FAST, DELAY = 0.001, 1.0, 50.0, 0.042
BEFORE, AFTER, MAX_DELAY = 0.1, 0.2, 0.1


def record() -> waveforms.Record:
    """A synthetic wave of 30 Hz, in noise."""
    phase = (np.pi * 30 * (np.arange(0, 2, INTERVAL) - ONSET - [[0.03], [0.03 + DELAY]])) ** 2
    fast, slow = (1 - 2 * phase) * np.exp(-phase) * [[0.8], [0.6]]
    sine, cosine = np.sin(np.radians(FAST)), np.cos(np.radians(FAST))
    data = np.array([sine * fast + cosine * slow, cosine * fast - sine * slow, 0 * fast])
    data += 0.1 * np.random.default_rng(0).normal(size=data.shape)
    return waveforms.Record("A", data, INTERVAL).filtered((5, 60))


def peer(data: np.ndarray) -> tuple[float, float]:
    stream = obspy.Stream(
        obspy.Trace(row.copy(), {"station": "A", "channel": f"EH{letter}", "delta": INTERVAL})
        for letter, row in zip("ENZ", data, strict=True)
    )
    with contextlib.redirect_stdout(io.StringIO()):
        job = swspy.splitting.create_splitting_object(
            stream,
            stations_in=["A"],
            S_phase_arrival_times=[obspy.UTCDateTime(ONSET)],
            back_azis_all_stations=[0.0],
            receiver_inc_angles_all_stations=[0.0],
        )
        job.overall_win_start_pre_fast_S_pick = BEFORE + 0.03
        job.win_S_pick_tolerance = BEFORE - 0.03
        job.overall_win_start_post_fast_S_pick = AFTER - 0.03
        job.rotate_step_deg, job.max_t_shift_s, job.n_win = 2.0, MAX_DELAY, 10
        (row,) = job.perform_sws_analysis(num_threads=1).itertuples()
    return row.phi_from_N, row.dt


def run() -> None:
    made = record()
    settings = waveforms.SplittingSettings((ONSET - BEFORE, ONSET + AFTER), MAX_DELAY, angles=91)

    def ours() -> waveforms.Splitting:
        return waveforms.measure_splitting(made.data[[1, 0]], INTERVAL, settings)

    repeats, found, theirs = 200, ours(), peer(made.data)  # which also compiles the peer
    tasks = {"peer": lambda: peer(made.data), "ours": lambda: [ours() for _ in range(repeats)]}
    seconds = best_seconds(tasks, rounds=3)
    print(
        f"Splitting of {FAST:g} degrees and {1000 * DELAY:g} ms:\n"
        f"  SWSPy {metadata.version('swspy')} finds {theirs[0]:.1f} and {1000 * theirs[1]:.1f} "
        f"in {seconds['peer']:.2f} s, by the eigenvalue alone\n"
        f"  pyanray finds {found.fast:.1f} and {1000 * found.delay:.1f} "
        f"in {1000 * seconds['ours'] / repeats:.2f} ms, with its errors and quality"
    )
    show("speed over SWSPy's", seconds["peer"] * repeats / seconds["ours"], "at least 1,000")
