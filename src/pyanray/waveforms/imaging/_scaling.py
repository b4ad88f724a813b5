"""From sums to an image: its scale, the places where it means nothing, and its envelope."""

import numpy as np
from scipy import fft, ndimage, spatial

from pyanray._types import Floats
from pyanray.waveforms.imaging._array import Array, ramp
from pyanray.waveforms.imaging._reversal import Singles, Sums
from pyanray.waveforms.modelling import Section

_WATER_LEVEL = 0.1  # of the direct wave's energy near the array
_FOCUS = 4.0  # times that energy, which only a source gathers
_AFTER_SOURCE = 1.5  # periods, in which the source's own S is still within its P


def scaled(sums: Sums, section: Section, array: Array, period: float) -> tuple[Singles, Singles]:
    """The coda's amplitude over the direct wave's; and how well each node is lit, from 0 to 1."""
    nodes = np.stack(np.meshgrid(section.x, section.z), axis=-1)
    wavelengths = spatial.KDTree(array.points).query(nodes)[0] / (np.median(array.vp) * period)
    # Beside a receiver the field is no wave yet, and a converted one would still be within the P.
    clear = ramp(wavelengths - 0.5)
    beside = sums.energy[(wavelengths > 0.5) & (wavelengths < 1.5)]
    level = float(np.quantile(beside if beside.size else sums.energy, 0.9)) or 1.0
    energy = sums.energy * clear
    focus = np.unravel_index(np.argmax(energy), energy.shape)
    if energy[focus] > _FOCUS * level:
        # The wave has shrunk to its source. What it does before that never happened.
        is_beyond = max(energy[[0, -1]].max(), energy[:, [0, -1]].max()) > 0.9 * energy[focus]
        since = sums.arrival - np.float64(sums.arrival[focus])
        clear *= ramp(since if is_beyond else since - _AFTER_SOURCE)
    share = (clear / (sums.energy + _WATER_LEVEL * level)).astype(np.float32)
    return sums.product * share, sums.energy * share


def envelope(image: Singles | Floats, wavelength: float) -> Singles:
    """The amplitude of the monogenic signal: the image, and its Riesz transform along x and z.

    It peaks on a fracture whether the image there has a peak, a trough or a change of sign.
    It is smoothed over a fifth of the S `wavelength`, which is in nodes.
    """
    margin = round(4 * wavelength)  # or one edge would wrap round to the other
    shape = [fft.next_fast_len(size + min(margin, size)) for size in image.shape]
    kz, kx = (fft.fftfreq(size).astype(np.float32) for size in shape)
    direction = kx + 1j * kz[:, None]
    direction /= np.maximum(np.abs(direction), 1e-12)
    turned = fft.ifft2(fft.fft2(image.astype(np.float32), shape) * direction)
    amplitude = np.hypot(image, np.abs(turned[: len(image), : image.shape[1]]))
    return np.asarray(ndimage.gaussian_filter(amplitude, wavelength / 5), np.float32)
