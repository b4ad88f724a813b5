"""How splitting is measured, and which measurements are accepted."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from pyanray.errors import setting_error
from pyanray.survey import as_numbers, check_one_of, check_positive, is_number
from pyanray.waveforms._filters import check_band

METHODS = ("eigenvalue", "correlation")


@dataclass(frozen=True)
class SplittingSettings:
    """How splitting is measured, and which measurements are accepted.

    The thresholds of acceptance are those of Baird et al. (2017).

    Parameters
    ----------
    window : (float, float)
        In seconds from the first sample, or in a catalogue from the S pick. It should hold both S
        waves.
    max_delay : float
        The longest that is tried, in seconds.
    band : (float, float), optional
        In Hz. By default there is no filter.
    method : {"eigenvalue", "correlation"}, optional
        The other is run too, for the quality.
    edges : int, optional
        The number of starts, and of ends, that make the trial windows.
    spread : float, optional
        How far each edge moves either way, as a share of the window's length.
    angles : int, optional
        The number of fast directions that are tried.
    min_quality, min_snr : float, optional
        The least that are accepted.
    max_fast_sigma, max_delay_sigma : float, optional
        The greatest errors that are accepted, in degrees and in seconds.
    """

    window: tuple[float, float]
    max_delay: float
    band: tuple[float, float] | None = None
    method: str = "eigenvalue"
    edges: int = 10
    spread: float = 0.1
    angles: int = 90
    min_quality: float = 0.85
    min_snr: float = 6.0
    max_fast_sigma: float = 10.0
    max_delay_sigma: float = 0.005

    def __post_init__(self) -> None:
        window = check_window("window", self.window)
        band = None if self.band is None else check_band(self.band)
        vars(self).update(window=window, band=band)
        check_one_of("method", self.method, METHODS)
        check_positive("max_delay", self.max_delay)
        if self.max_delay > 10 * (length := window[1] - window[0]):
            cause = (
                f"{self.max_delay:g} s is far beyond the window's {length:g} s; it is in seconds"
            )
            raise setting_error("max_delay", cause)
        for key in ("max_fast_sigma", "max_delay_sigma"):
            check_positive(key, getattr(self, key), may_be_infinite=True)
        for key, kind, low, high in (
            ("edges", Integral, 1, 40),
            ("angles", Integral, 18, 720),
            ("spread", object, 0, 0.4),
            ("min_quality", object, -1, 1),
            ("min_snr", object, 0, np.inf),
        ):
            value = getattr(self, key)
            is_of_kind = is_number(value) and isinstance(value, kind)
            if not (is_of_kind and low <= value <= high):
                what = "a whole number" if kind is Integral else "a number"
                raise setting_error(key, f"must be {what} from {low} to {high}, not {value!r}")

    @property
    def span(self) -> tuple[float, float]:
        """All that a measurement may read, with room for the filter to settle."""
        start, end = self.window
        corner = next((each for each in self.band or () if each), np.inf)
        margin = end - start + self.max_delay + 5 / corner
        return start - margin, end + margin


def method_code(method: str) -> int:
    """The kernel's."""
    return METHODS.index(method) + 1


def check_window(key: str, window: tuple[float, float]) -> tuple[float, float]:
    times = as_numbers(key, window, "a start and an end")
    if times.shape != (2,) or not (np.abs(times) < 1e9).all() or times[0] >= times[1]:
        raise setting_error(key, f"must be a start and a later end, in seconds, not {window!r}")
    return float(times[0]), float(times[1])
