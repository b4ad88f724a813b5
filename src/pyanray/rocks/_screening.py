"""Finding the samples of a log that are not measurements of rock."""

from collections.abc import Iterator

import numpy as np

from pyanray._types import Bools, Floats
from pyanray.errors import Finding, InputError, counted

_LIMITS = {"vp": (300, 9000, "m/s"), "vs": (50, 6000, "m/s"), "density": (1000, 6000, "kg/m3")}

# Coal is light and slow, and salt, which is fast, is heavier than this.
_LIGHT, _FAST = 1800, 3500

# Only loose sediment has so high a vp/vs, or is slower than water, and it is slow and light.
_HIGH_RATIO, _CONSOLIDATED = 4, 2000
_WATER, _DENSE = 1450, 2250
_MUCH = 0.2  # of a log; one run of several may have the wrong unit

# A spike is one or two samples that lie this factor beyond all the others in the window.
_SPIKE_FACTOR, _SPIKE_WINDOW = 1.25, 21


def screen(
    depth: Floats, curves: dict[str, Floats], despike: bool, file: str | None
) -> list[Finding]:
    """Sets the bad samples to NaN, in place, and says what they were."""
    warnings = []

    def discard(name: str, where: Bools, reason: str) -> None:
        if where.any():
            first, last = depth[where][[0, -1]]
            place = (
                f"at {first:.1f} m" if first == last else f"between {first:.1f} and {last:.1f} m"
            )
            count = counted(int(where.sum()), "sample")
            warnings.append(
                Finding("samples-dropped", f"Left out {count} of {name} {place}: {reason}.")
            )
            curves[name][where] = np.nan

    for name, values in curves.items():
        least, most, unit = _LIMITS[name]
        outside, rock = (values < least) | (values > most), f"{least} to {most} {unit}"
        positive = (values > 0) & np.isfinite(values)  # the rest are nulls by another name
        if 2 * outside[positive].sum() > positive.sum():
            typical = f"{name} is typically {np.median(values[positive]):.4g} {unit}"
            raise InputError(f"{typical}, but rock has {rock}; check the curve's unit", file)
        discard(name, outside, f"outside {rock}")
        if despike:
            discard(name, _spikes(values), "spikes")

    too_fast = curves["vs"] * np.sqrt(4 / 3) >= curves["vp"]
    if 2 * too_fast.sum() > np.isfinite(curves["vp"] + curves["vs"]).sum():
        raise InputError("vs is mostly too fast for vp; check the two curves and their units", file)
    discard("vs", too_fast, "too fast for vp, as the bulk modulus would be negative")
    too_light = (curves["density"] < _LIGHT) & (curves["vp"] > _FAST)
    discard("density", too_light, "too light for so fast a rock, as in a washed-out hole")
    return [*warnings, *_unit_doubts(**curves)]


def _unit_doubts(vp: Floats, vs: Floats, density: Floats) -> Iterator[Finding]:
    """A slowness in us/m that is labelled us/ft is 3.3 times too slow, yet within the limits."""
    remedy = 'Check the curve\'s unit; us/m may be labelled us/ft. Give it as in --{} "{} (us/m)".'
    odd = (vp > _CONSOLIDATED) & (vp > _HIGH_RATIO * vs)
    if odd.sum() > _MUCH * np.isfinite(vp + vs).sum():
        yield Finding(
            "curve-units",
            f"vp/vs is about {np.median((vp / vs)[odd]):.1f} in "
            f"{counted(int(odd.sum()), 'sample')}, far too high for so fast a rock. "
            f"{remedy.format('vs', 'DTS')}",
        )
    odd = (vp < _WATER) & (density > _DENSE)
    if odd.sum() > _MUCH * np.isfinite(vp + density).sum():
        yield Finding(
            "curve-units",
            f"vp is about {np.median(vp[odd]):.0f} m/s in {counted(int(odd.sum()), 'sample')}, "
            f"far too low for so dense a rock. {remedy.format('vp', 'DT')}",
        )


def _spikes(values: Floats) -> Bools:
    """By rank and not by scatter about a median, which would take thin beds for spikes."""
    known, found = ~np.isnan(values), np.zeros(len(values), dtype=bool)
    if known.sum() >= _SPIKE_WINDOW:
        windows = np.lib.stride_tricks.sliding_window_view(values[known], _SPIKE_WINDOW)
        third_from_each_end = np.sort(windows)[:, [2, -3]]
        low, high = np.pad(third_from_each_end.T, [(0, 0), (_SPIKE_WINDOW // 2,) * 2], "edge")
        found[known] = (values[known] < low / _SPIKE_FACTOR) | (
            values[known] > high * _SPIKE_FACTOR
        )
    return found
