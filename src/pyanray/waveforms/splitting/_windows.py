"""Many windows, and the cluster analysis that chooses among them (Teanby et al. 2004)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.cluster import hierarchy

from pyanray._types import Bools, Floats, Ints
from pyanray.rays import kernel
from pyanray.waveforms.splitting._pair import Pair
from pyanray.waveforms.splitting._settings import method_code

_MOST_CLUSTERS = 10
_CRITICAL = 3.2  # of Duda and Hart's test, as Teanby et al. set it
_TYPICAL_FREEDOM = 10  # only ranks the windows; the chosen one's errors use its own


@dataclass(frozen=True, eq=False)
class Windows:
    """The best node of the grid in each. For clustering, 180 degrees and the greatest lag are 1."""

    edges: Ints
    angle: Floats
    lag: Floats
    variance: Floats
    """Of the two together, in those units."""
    longest: float

    @classmethod
    def search(cls, pair: Pair, method: str, n_angles: int) -> Self:
        best = np.empty((len(pair.starts) * len(pair.ends), 5))
        kernel.call(
            "search_windows",
            n_samples=pair.traces.shape[1],
            traces=pair.traces,
            **kernel.sized(edges=np.concatenate([pair.starts, pair.ends], dtype=np.int32)),
            n_starts=len(pair.starts),
            n_lags=pair.n_lags,
            n_angles=n_angles,
            method=method_code(method),
            best=best,
        )
        edges = np.stack(np.broadcast_arrays(pair.starts[:, None], pair.ends), -1).reshape(-1, 2)
        length = edges[:, 1] - edges[:, 0]
        noise = 2 * best[:, 2] * length.mean() / (length * _TYPICAL_FREEDOM)
        in_steps = noise[:, None] / np.maximum(best[:, 3:], 1e-300) + 1 / 12
        variance = np.minimum(in_steps / np.square([n_angles, pair.longest]), 1 / 12).sum(axis=1)
        return cls(edges, best[:, 0] * 180 / n_angles - 90, best[:, 1], variance, pair.longest)

    @cached_property
    def cluster(self) -> Bools:
        """That whose mean is best known, by the greater of its scatter and its errors."""
        labels = self._labels()
        counts = np.bincount(labels)
        sums = np.array([np.bincount(labels, column) for column in self._points.T])
        squares = np.bincount(labels, np.square(self._points).sum(axis=1))
        scatter = (squares - np.square(sums).sum(axis=0) / counts) / counts
        errors = counts / np.bincount(labels, 1 / self.variance)
        # Squared, so that a few windows that agree on a skipped cycle do not outvote the rest.
        return np.asarray(labels == np.argmin(np.maximum(scatter, errors) / counts**2))

    @property
    def chosen(self) -> int:
        """The nearest to its mean. That with the least error is the luckiest, and misleads."""
        distance = np.square(self._points - self._points[self.cluster].mean(axis=0)).sum(axis=1)
        # Of several at one node, the nearest to the window that was asked for.
        offset = np.abs(self.edges - self.edges.mean(axis=0)).sum(axis=1)
        return int(np.lexsort((offset, distance, ~self.cluster))[0])

    @cached_property
    def _points(self) -> Floats:
        """The angle lies on a circle, since -90 degrees is 90."""
        circle = np.exp(2j * np.radians(self.angle)) / (2 * np.pi)
        return np.column_stack([circle.real, circle.imag, self.lag / self.longest])

    def _labels(self) -> Ints:
        # Errors count as scatter, or windows that differ by less would still be parted.
        count, floor = len(self.angle), float(np.median(self.variance))
        if count < 3 or self._points.var(axis=0).sum() < floor / 2:
            return np.zeros(count, int)
        tree = hierarchy.linkage(self._points, "ward")
        gain = tree[:, 2] ** 2 / 2  # in the sum of squares, with each merger
        within = np.concatenate([[0], np.cumsum(gain)])[::-1] + count * floor
        numbers = np.arange(2, min(_MOST_CLUSTERS, count - 1) + 1)
        between = within[0] - within[numbers - 1]
        calinski_harabasz = between * (count - numbers) / (within[numbers - 1] * (numbers - 1))

        squares, children = [floor] * count, tree[:, :2].astype(int).tolist()
        for (left, right), added in zip(children, gain.tolist(), strict=True):
            squares.append(squares[left] + squares[right] + added)
        merger = count - numbers
        ratio = 1 - gain[merger] / np.array(squares)[count + merger]
        duda_hart = (1 - ratio - 1 / np.pi) * np.sqrt(tree[merger, 3] / (1 - 4 / np.pi**2))
        if not (parted := numbers[duda_hart > _CRITICAL]).size:
            return np.zeros(count, int)
        number = max(parted.max(), numbers[np.argmax(calinski_harabasz)])
        return np.asarray(hierarchy.fcluster(tree, number, "maxclust") - 1)
