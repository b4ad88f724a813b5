"""What every engine is asked, once the user's arguments have been checked."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.errors import InputError, check_choice
from pyanray.models import LayeredModel, Parameters
from pyanray.rays._codes import KERNEL_WAVES, WAVES

Phase: TypeAlias = str | Sequence[tuple[int, str]]

PATCHES = ("eigenvectors", "continuity")
CONVERSIONS = ("on a free surface", "never", "on any interface")


@dataclass(frozen=True)
class Shooting:
    """The settings that only the shooting engine has."""

    amplitudes: bool = False
    patches: Collection[str] = PATCHES
    tolerance: float = 1e-10
    pressure: bool = False
    """Whether the first component of the amplitude is pressure, and the others 0."""
    conversions: str = CONVERSIONS[0]
    """Where an amplitude includes the reflections from the interface that its receiver is on."""

    def __post_init__(self) -> None:
        if isinstance(self.patches, str) or not isinstance(self.patches, Collection):
            raise InputError(f"patches must be a list of some of {', '.join(PATCHES)}")
        for patch in self.patches:
            check_choice("patch", patch, PATCHES)
        if not 1e-14 <= self.tolerance <= 1e-4:
            raise InputError(f"tolerance must be from 1e-14 to 1e-4, not {self.tolerance!r}")

    @property
    def is_tuned(self) -> bool:
        """Whether its patches or tolerance are other than the default."""
        return set(self.patches) != set(PATCHES) or self.tolerance != Shooting.tolerance

    @property
    def switches(self) -> int:
        flags = [*(patch in self.patches for patch in PATCHES), self.amplitudes, self.pressure]
        bits = sum(bool(flag) << bit for bit, flag in enumerate(flags))
        return bits + (CONVERSIONS.index(self.conversions) << len(flags))

    def check_model(self, model: LayeredModel) -> None:
        if self.amplitudes and 0 < np.isnan(model.density).sum() < len(model):
            raise InputError("amplitudes need a density in every layer, or in none")


@dataclass(frozen=True, eq=False)
class WaveCode:
    """In the kernel's numbers. With no zones it is the direct wave."""

    name: str
    zones: Ints
    waves: Ints

    @classmethod
    def of(cls, phase: Phase, n_layers: int) -> Self:
        if isinstance(phase, str):
            if phase not in KERNEL_WAVES:
                check_choice("phase", phase, WAVES)
            return cls(phase, np.zeros(0, np.int32), np.array([KERNEL_WAVES[phase]], np.int32))
        try:
            segments = [(layer, wave) for layer, wave in phase]
        except (TypeError, ValueError):
            segments = []
        if not segments:
            raise InputError(f"a phase is a name or a list of (layer, wave) pairs, not {phase!r}")
        for i, (layer, wave) in enumerate(segments):
            check_choice("wave", wave, WAVES)
            if layer not in range(n_layers + 1):
                raise InputError(f"the wave code names layer {layer!r}, of {n_layers}")
            if i and abs(layer - segments[i - 1][0]) > 1:
                raise InputError(f"the wave code jumps from layer {segments[i - 1][0]} to {layer}")
        zones, waves = np.array([(layer + 1, WAVES[wave]) for layer, wave in segments], np.int32).T
        name = " ".join(f"{layer}:{wave}" for layer, wave in segments)
        return cls(name, zones.copy(), waves.copy())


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
    engine: str = "auto"
    shear: str = "auto"
    """What S1 and S2 rank: see `waves_of`."""
    shooting: Shooting = field(default_factory=Shooting)
    links: tuple[Ints, Floats] = (np.zeros((0, 4), np.int32), np.zeros(0))
    """For derivatives by other parameters than Thomsen's: see `links_of`."""

    @property
    def shape(self) -> tuple[int, ...]:
        if self.pairs is None:
            return len(self.sources), len(self.receivers)
        return (len(self.pairs),)
