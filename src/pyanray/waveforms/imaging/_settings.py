"""What `image_fractures` may be told."""

from dataclasses import dataclass

from pyanray.errors import setting_error
from pyanray.survey import check_one_of, check_positive, is_number
from pyanray.waveforms._filters import check_band


@dataclass(frozen=True)
class ImagingSettings:
    """How records become an image. What is None comes from the records and the array."""

    azimuth: float | None = None
    """Of the section, in degrees. By default it is the array's, from 0 up to 180."""
    x: tuple[float, float] | None = None
    """Along the section: the easting at an azimuth of 90. By default it is the array's span."""
    z: tuple[float, float] | None = None
    """By default, from the array down by 0.6 of its length."""
    spacing: float | None = None
    """By default about a twelfth of the shortest S wavelength at the dominant frequency."""
    free_surface: bool = False
    """At the top of the section."""
    smoothing: float | None = None
    """The sigma of the Gaussian that smooths the model, in metres; by default half that
    wavelength. 0 leaves the model sharp."""
    frequency: float | None = None
    """The dominant one, in Hz."""
    band: tuple[float, float] | None = None
    """In Hz, to which the records are filtered first."""
    pulse: float | None = None
    """How long the direct P lasts after its peak, in seconds."""
    condition: str = "converted"
    """The direct wave's divergence times the coda's curl; or `vector`, their scalar product."""
    stack: str = "envelope"
    """Or `signed`, which cancels noise, but also fractures that are lit from opposite sides."""

    def __post_init__(self) -> None:
        check_one_of("condition", self.condition, ("converted", "vector"))
        check_one_of("stack", self.stack, ("envelope", "signed"))
        for key in ("spacing", "frequency", "pulse"):
            if getattr(self, key) is not None:
                check_positive(key, getattr(self, key))
        length = self.smoothing
        if length is not None and not (is_number(length) and 0 <= length < 1e12):
            raise setting_error("smoothing", f"must be 0 or more, in metres, not {length!r}")
        if self.band is not None:
            low, high = check_band(self.band)
            vars(self).update(band=(low, high))
            if self.frequency and not low <= self.frequency <= high:
                raise setting_error("frequency", f"{self.frequency:g} Hz is outside the band")
