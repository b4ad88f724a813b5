"""What every engine is asked, once the user's arguments have been checked."""

from dataclasses import dataclass

from pyanray._types import Floats, Ints
from pyanray.models import Parameters


@dataclass(frozen=True)
class Request:
    sources: Floats
    receivers: Floats
    pairs: Ints | None = None
    """Indices of source and receiver, with shape (n, 2). None stands for all combinations."""
    arrivals: str = "first"
    parameters: Parameters | None = None
    vectors: bool = True
    paths: bool = False
    threads: int | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (
            (len(self.sources), len(self.receivers)) if self.pairs is None else (len(self.pairs),)
        )
