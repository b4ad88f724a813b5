"""What the records are to hold, checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyanray.errors import InputError, check_choice, setting_error
from pyanray.rays import PHASES, Phase
from pyanray.survey import check_one_of, check_positive, is_number
from pyanray.waveforms._wavelet import Wavelet

_SHEAR_NAMES = ({"S"}, {"SV", "SH"}, {"S1", "S2"})


@dataclass(frozen=True, eq=False)
class Settings:
    """`seismograms` describes them."""

    method: str = "ray"
    phases: Sequence[Phase] = ("P", "S")
    frequency: float = 100.0
    wavelet: ArrayLike | None = None
    interval: float = 0.0005
    start: float = 0.0
    duration: float | None = None
    motion: str = "displacement"
    snr: float | None = None
    seed: int = 0

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        for key in given:
            check_choice("setting", key, [field.name for field in fields(cls)])
        return cls(**given)

    def __post_init__(self) -> None:
        check_one_of("method", self.method, ("ray", "slowness"))
        check_one_of("motion", self.motion, ("displacement", "velocity"))
        for key in ("duration", "snr"):
            if getattr(self, key) is not None:
                check_positive(key, getattr(self, key))
        if not (is_number(self.start) and math.isfinite(self.start)):
            raise setting_error("start", f"must be seconds after the origin, not {self.start!r}")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise setting_error("seed", f"must be a whole number, 0 or more, not {self.seed!r}")
        vars(self)["phases"] = _as_phases(self.phases)
        spectrum = np.abs(self.pulse.spectrum(4 * round(self.pulse.span[1] / self.interval)))
        has_mean = self.motion == "displacement" and spectrum[0] > 0.02 * spectrum.max()
        if self.method == "slowness" and has_mean:
            cause = "the slowness integral does not hold down to 0 Hz"
            raise setting_error("wavelet", f"{cause}; give one with no mean, or ask for velocity")

    @cached_property
    def pulse(self) -> Wavelet:
        return Wavelet.of(self.wavelet, self.frequency, self.interval)

    @property
    def summary(self) -> dict[str, Any]:
        """In the types of JSON."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values |= {"frequency": self.pulse.frequency, "wavelet": self.pulse.samples}
        return {
            key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
            for key, value in values.items()
        }


def _as_phases(given: Any) -> tuple[Phase, ...]:
    try:
        listed = given.replace(",", " ").split() if isinstance(given, str) else list(given)
        phases = [
            each if isinstance(each, str) else tuple((layer, wave) for layer, wave in each)
            for each in listed
        ]
        unique = tuple(dict.fromkeys(phases))
    except (TypeError, ValueError):
        unique = ()
    if not unique:
        example = '["P", "S", [(1, "P"), (1, "SV")]]'
        raise InputError(f"phases must be names and wave codes, such as {example}, not {given!r}")
    names = [each for each in unique if isinstance(each, str)]
    for name in names:
        check_choice("phase", name, PHASES)
    if sum(not family.isdisjoint(names) for family in _SHEAR_NAMES) > 1:
        raise InputError("those phases count an S wave twice; give S, or SV and SH, or S1 and S2")
    return unique
