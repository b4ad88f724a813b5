"""The arrivals of one wave code at the receivers of a run block."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats
from pyanray.anray._angles import angles_in_range
from pyanray.anray._conventions import (
    AT_WELL,
    G_PER_CM3,
    KM,
    WAVE_TYPES,
    describe_ind,
    ind_on_interface,
    wave_code,
)
from pyanray.anray._deck import RunBlock, Wave
from pyanray.anray._ground import NEAR, Ground
from pyanray.anray._source import Source
from pyanray.anray._traced import Arrival, points_of
from pyanray.rays import (
    LONGEST,
    MOST_STEPS,
    WAVES,
    Rays,
    Request,
    Shooting,
    WaveCode,
    pack_zones,
    shoot,
    trace_pairs,
)

Code = tuple[tuple[int, int], ...]

_SAME_TIME = 1e-8  # relative
_S_STEP = 1.7  # of DT, as in ANRAY

_REASONS = {
    "off-code": "it is not in a layer where the code may end",
    "fluid": "an S wave would have to cross a fluid",
    "no-convergence": "rays come close, but none hits it",
}
_SHADOW = "no ray of this code passes it"


@dataclass(frozen=True, eq=False)
class Profile:
    """One run block's source and receivers, in its model."""

    ground: Ground
    block: RunBlock
    source: Source
    receivers: Floats
    prof: float
    threads: int | None

    def trace(self, wave: Wave) -> tuple[list[Arrival], dict[int, str]]:
        """The arrivals, by receiver and time, and the reason for each receiver that has none."""
        wave = self._down_to_interface(wave)
        (inside,) = np.nonzero(self.ground.holds(self.receivers))
        reasons = dict.fromkeys(range(1, len(self.receivers) + 1), "it is outside the model")
        reasons |= dict.fromkeys((inside + 1).tolist(), _REASONS["off-code"])
        arrivals = []
        for code in self._endings(wave) if inside.size else []:
            components = self._trace_components(wave, code, self.receivers[inside])
            for row, number in enumerate((inside + 1).tolist()):
                if (status := components[0].status[row]) != "off-code":
                    reasons[number] = _REASONS.get(status, _SHADOW)
                for branch in np.flatnonzero(np.isfinite(components[0].time[row])):
                    found = self._arrival(wave, code, components, row, int(branch), number)
                    if isinstance(found, str):
                        reasons[number] = found
                    else:
                        arrivals.append(found)
        arrivals.sort(key=lambda arrival: (arrival.receiver, arrival.points[-1, 0]))
        reached = {arrival.receiver for arrival in arrivals}
        return arrivals, {n: why for n, why in reasons.items() if n not in reached}

    def _down_to_interface(self, wave: Wave) -> Wave:
        """A free ray needs a code to end on the upper side of an interface, and not cross it."""
        layers = range(self.source.layer, self.block.iloc)
        if wave.kc or not layers:
            return wave
        return replace(wave, code=tuple((layer, wave.code[0][1]) for layer in layers), kc=1)

    def _endings(self, wave: Wave) -> list[Code]:
        """At a well a ray may end in any segment after its last reflection or conversion."""
        code = wave.followed
        shortest = len(code)
        while self.block.well is not None and shortest > 1:
            (last_layer, last_type), (layer, kind) = code[shortest - 2 : shortest]
            if layer == last_layer or kind != last_type:
                break
            shortest -= 1
        return [code[:length] for length in range(shortest, len(code) + 1)]

    def _trace_components(self, wave: Wave, code: Code, receivers: Floats) -> list[Rays]:
        """The same rays for each starting polarisation. From an isotropic layer, SV is first."""
        block = self.block
        mreg = 1 if block.well is not None else block.mreg
        settings = Shooting(
            amplitudes=block.mdim > 0,
            pressure=mreg >= 2,
            conversions="never" if mreg % 2 else "on any interface",
        )
        request = Request(
            self.source.start[None],
            KM * receivers,
            pairs=np.column_stack([np.zeros(len(receivers), int), np.arange(len(receivers))]),
            arrivals="all",
            threads=self.threads,
            engine="shooting",
            shooting=settings,
        )
        kernel_code = WaveCode.of(wave_code(code), len(self.ground.model))
        if not wave.kc:  # no layers are named, and the last type goes on
            kernel_code = WaveCode("", kernel_code.zones[:0], kernel_code.waves.repeat(2))
        firsts = (1, 2) if self.source.has_free_polarisation(wave) else (code[0][1],)
        codes = [np.array([WAVES[WAVE_TYPES[k]], *kernel_code.waves[1:]], np.int32) for k in firsts]
        packed = pack_zones(self.ground.model)
        return [trace_pairs(packed, request, replace(kernel_code, waves=each)) for each in codes]

    def _arrival(
        self, wave: Wave, code: Code, components: list[Rays], row: int, branch: int, number: int
    ) -> Arrival | str:
        """One ray that the kernel found, or why it does not count."""
        block, receiver, rays = self.block, self.receivers[number - 1], components[0]
        slowness = rays.source_slowness[row, branch]
        ranges = wave.declinations, wave.azimuths
        declination, azimuth, is_wanted = angles_in_range(slowness, *ranges, self.prof, block.mori)
        if np.hypot(*(receiver - self.source.position)[:2]) <= NEAR:
            # Decks stop short of the vertical, which ANRAY cannot search, so the side will do.
            is_wanted |= any(slowness[2] * limit >= 0 for limit in wave.declinations[::2] if limit)
        if not is_wanted:
            return f"its ray leaves at a declination of {declination:.4f}, outside AMIN to AMAX"
        if (time := rays.time[row, branch]) >= LONGEST:
            return f"its ray takes {time:.3g} s; a deck is in km"

        points, layers = self._path(wave, code, rays, row, branch, receiver)
        if wave.kc and 1 + (np.diff(points[:-1, 0]) == 0).sum() < len(code):
            return _SHADOW  # its last segment has no length
        if not self.ground.within_sides(points[:, 1:3]).all():
            return "its ray leaves the model through a side"

        # Each component's rays come in the same order, but for any that one search missed.
        twins = [np.nan_to_num(np.abs(c.time[row] - time), nan=np.inf).argmin() for c in components]
        matched = list(zip(components, twins, strict=True))
        if not all(abs(c.time[row, twin] - time) <= _SAME_TIME * time for c, twin in matched):
            return _REASONS["no-convergence"]
        ind = AT_WELL if block.well is not None else ind_on_interface(max(block.iloc, 1))
        return Arrival(
            declination,
            azimuth,
            ind,
            describe_ind(ind),
            points,
            receiver=number,
            a11=self.ground.medium(points[:, 1:4], layers)[0][:, 0, 0],
            spreading=float(rays.spreading[row, branch]) / KM,
            kmah=int(rays.kmah[row, branch]),
            amplitudes=np.array([self._amplitude(c, (row, int(twin))) for c, twin in matched]),
            polarisations=np.array([c.source_polarisation[row, twin] for c, twin in matched]),
        )

    def _path(
        self, wave: Wave, code: Code, rays: Rays, row: int, branch: int, receiver: Floats
    ) -> tuple[Floats, NDArray[np.int_]]:
        """Points a step apart at most, from the source to the receiver itself, and their layers."""
        time, tsour = float(rays.time[row, branch]), self.block.tsour
        last = np.array([[tsour + time, *receiver, *(KM * rays.receiver_slowness[row, branch])]])
        if time == 0:
            return last, np.array([self.source.layer])
        is_shear = all(kind != 3 for _, kind in code)
        (ray,) = shoot(
            self.ground.model,
            self.source.start,
            rays.source_slowness[row, branch],
            wave_code(code) if wave.kc else WAVE_TYPES[code[0][1]],
            duration=time,
            step=max(self.block.dt * (_S_STEP if is_shear else 1), time / MOST_STEPS),
            threads=1,
        )
        before = ray.time < (1 - _SAME_TIME) * time
        layers = ray.layer[before]
        return np.vstack([points_of(ray, tsour)[before], last]), np.append(layers, layers[-1])

    def _amplitude(self, rays: Rays, index: tuple[int, int]) -> NDArray[np.complex128]:
        if self.block.mdim == 0:
            return np.zeros(3, complex)
        amplitude = rays.amplitude[index]
        if self.block.mreg >= 2 and self.block.well is None:
            amplitude = amplitude / (G_PER_CM3 * KM)
        if self.block.mdim == 2:
            return np.asarray(KM * amplitude)
        return np.asarray(amplitude * rays.spreading[index] * 1j ** int(rays.kmah[index]))
