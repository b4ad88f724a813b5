"""The rays from one source, each with its share of the far-field Green function."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.elastic import as_tensor
from pyanray.models import LayeredModel
from pyanray.rays import Phase, sample_medium
from pyanray.waveforms.synthetics._arrivals import Arrival, rays_to
from pyanray.waveforms.synthetics._mechanisms import excitation
from pyanray.waveforms.synthetics._routes import NUDGE, axial_layers, layers_of, shear_codes


@dataclass(eq=False)
class Wave:
    """All the arrivals of one phase, as the user named it, at one receiver."""

    phase: Phase
    arrivals: list[Arrival] = field(default_factory=list)
    absence: str = "shadow"
    """The tracer's reason, if there are none."""
    is_partial: bool = False
    """Whether S splits in more ways than were traced."""


@dataclass(frozen=True, eq=False)
class Emitter:
    model: LayeredModel
    position: Floats
    mechanism: Floats

    def waves(self, receivers: Floats, phases: Sequence[Phase]) -> list[list[Wave]]:
        """For each receiver, a wave for each phase."""
        by_phase = [
            self._shear(receivers) if phase == "S" else self._traced(receivers, phase)
            for phase in phases
        ]
        return [list(waves) for waves in zip(*by_phase, strict=True)]

    def _shear(self, receivers: Floats) -> list[Wave]:
        """The tracer's own `S` keeps one name through all layers, and so misses conversions."""
        names = ("SV", "SH") if all(axial_layers(self.model)) else ("S1", "S2")
        whole = [Wave("S") for _ in receivers]
        for name in names:
            for wave, part in zip(whole, self._traced(receivers, name), strict=True):
                wave.arrivals += part.arrivals
                wave.absence = part.absence
        if self.model._in_beds.is_flat_vti:
            return whole
        for (first, last), rows in self._groups(receivers):
            codes = shear_codes(self.model, first, last)
            if first == last and codes[0][0][1] == names[0]:
                continue
            parts = [self._traced(receivers[rows], code) for code in codes]
            for i, wave in enumerate(whole[row] for row in rows):
                wave.is_partial = not codes
                if coded := [each for part in parts for each in part[i].arrivals]:
                    wave.arrivals = coded + _dives_beyond(wave.arrivals, coded)
        return whole

    def _groups(self, receivers: Floats) -> Iterator[tuple[tuple[int, int], Ints]]:
        """The receivers whose direct rays have the same first and last layer."""
        inward = NUDGE * _unit(receivers - self.position)
        ends = [layers_of(self.model, at) for at in (self.position + inward, receivers - inward)]
        for first, last in np.unique(ends, axis=1).T.tolist():
            yield (first, last), np.flatnonzero((ends[0] == first) & (ends[1] == last))

    def _traced(self, receivers: Floats, phase: Phase) -> list[Wave]:
        statuses, rays = rays_to(self.model, self.position, receivers, phase)
        waves = [Wave(phase, absence=status) for status in statuses]
        if not rays:
            return waves
        g, p = np.array([(ray.polarisation, ray.slowness) for ray in rays]).swapaxes(0, 1)
        # The tracer's amplitude lacks the radiation, and the source's 1 / (4 pi rho V^2).
        radiation = excitation(self.mechanism, g, p) * (p * p).sum(axis=1)
        for ray, size in zip(rays, radiation / (4 * np.pi * self._density(g, p)), strict=True):
            waves[ray.receiver].arrivals.append(replace(ray, motion=size * ray.amplitude))
        return waves

    def _density(self, g: Floats, p: Floats) -> Floats:
        """At the source. On an interface, it is that of the side whose plane wave the ray is."""
        here = np.tile(self.position, (len(p), 1))
        misfits, densities = [], []
        for side in (NUDGE, -NUDGE):
            layers = layers_of(self.model, here + side * _unit(p))
            moduli, density = sample_medium(self.model, here, layers)
            eikonal = np.einsum("nijkl,ni,nj,nk,nl->n", as_tensor(moduli), g, p, g, p)
            misfits.append(np.abs(eikonal - 1))
            densities.append(density)
        return np.where(misfits[0] <= misfits[1] + 1e-6, densities[0], densities[1])


def _dives_beyond(named: list[Arrival], coded: list[Arrival]) -> list[Arrival]:
    """The rays that turn outside the layers of the direct ones, and so follow none of the codes."""
    times = np.array([each.time for each in coded])
    return [
        each
        for each in named
        if each.kind == "turning" and np.abs(times - each.time).min() > 1e-7 * each.time
    ]


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300))
