"""What an inversion of splitting looks for, and in which rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from pyanray.errors import setting_error
from pyanray.survey import as_numbers, check_one_of, is_number

FABRIC = ("gamma", "delta", "epsilon")
OF_A_SET = ("strike", "crack_density", "zn_zt")
SUFFIXES = ("", "2")

_POSSIBLE = {"strike": (-360, 360), "crack_density": (0, 1), "zn_zt": (0, 100)}
_POSSIBLE_FABRIC = (-0.5, 5)


def kind_of(name: str) -> str:
    """A parameter's name without the number of its set."""
    return name.removesuffix(SUFFIXES[1])


def names_of(sets: int) -> tuple[str, ...]:
    return (*(name + suffix for suffix in SUFFIXES[:sets] for name in OF_A_SET), *FABRIC)


@dataclass(frozen=True, kw_only=True)
class SplittingInversionSettings:
    """What an inversion of splitting may change, and which rows it uses.

    A set has a `strike`, `crack_density` and `zn_zt`; those of a second end in 2.
    """

    sets: int = 1
    """Of vertical fractures: 1 or 2."""
    free: Sequence[str] = ()
    """Which of gamma, delta and epsilon to fit. The others keep the background's values."""
    fixed: Mapping[str, float] = field(default_factory=dict)
    """Parameters to hold, such as {"zn_zt": 0.9}."""
    bounds: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The least and greatest values of free parameters, in place of the defaults."""
    equal_slip: bool = False
    """Whether fractures slip alike in all directions, as in `crack_set`."""
    rows: str = "accepted"
    """Or `usable`: every row that has its values, and no status but `ok`."""
    min_quality: float | None = None
    """Of those rows, only the ones with at least this quality."""
    max_rays: int = 3000
    """More rows are thinned to this many, from the most crowded directions."""
    models: int = 4000
    """How many the Neighbourhood Algorithm tries, for each set."""
    seed: int = 0

    def __post_init__(self) -> None:
        for key, least in (("sets", 1), ("max_rays", 20), ("models", 500), ("seed", 0)):
            if not isinstance(value := getattr(self, key), Integral) or int(value) < least:
                raise setting_error(key, f"must be a whole number from {least} up, not {value!r}")
        if self.sets > len(SUFFIXES):
            raise setting_error("sets", f"must be 1 or 2, not {self.sets}")
        check_one_of("rows", self.rows, ("accepted", "usable"))
        quality = self.min_quality
        if quality is not None and not (is_number(quality) and -1 <= quality <= 1):
            raise setting_error("min_quality", f"must be from -1 to 1, not {quality!r}")
        for key, form in (("fixed", '{"zn_zt": 0.9}'), ("bounds", '{"strike": (30, 90)}')):
            if not isinstance(given := getattr(self, key), Mapping):
                raise setting_error(key, f"must be like {form}, not {given!r}")
        if not isinstance(self.free, Iterable):
            raise setting_error("free", f'must be like ["gamma", "delta"], not {self.free!r}')
        free = (self.free,) if isinstance(self.free, str) else tuple(self.free)
        object.__setattr__(self, "free", free)
        for name in self.free:
            check_one_of("free", name, FABRIC)
        for name, given in self.fixed.items():
            self._check_values("fixed", name, given, "a number", ())
            if name in (*self.free, *self.bounds):
                raise setting_error("fixed", f"{name} cannot also be free or have bounds")
        for name, ends in self.bounds.items():
            self._check_values("bounds", name, ends, "a least and a greatest value", (2,))
            if not 0 < ends[1] - ends[0] <= 180:
                raise setting_error("bounds", f"those of {name} must rise, by 180 at most")
            if name in FABRIC and name not in self.free:
                raise setting_error("bounds", f"{name} is held; make it free, or drop its bounds")

    def _check_values(
        self, key: str, name: str, given: object, form: str, shape: tuple[int, ...]
    ) -> None:
        check_one_of(key, name, names_of(self.sets))
        least, most = _POSSIBLE.get(kind_of(name), _POSSIBLE_FABRIC)
        values = as_numbers(key, given, form)
        if values.shape != shape or not ((values >= least) & (values <= most)).all():
            raise setting_error(key, f"{name} needs {form} from {least} to {most}, not {given!r}")
