"""One drive as a Gaussian process sees it: sample by sample, or as means whose noise is correlated in time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, Indices

BLOCK_S = 20.0
NOISE_MEMORY_S = 60.0
_CHUNK_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Blocks:
    """Runs of samples that are averaged. The noise of their means is a first-order Gauss-Markov process."""

    starts: Indices
    time_s: Array
    noise_factor: Array  # each one's noise, over that of a cell at rest

    @classmethod
    def along(cls, time_s: Array, noise_factor: Array) -> "Blocks":
        starts = np.unique((time_s - time_s[0]) // BLOCK_S, return_index=True)[1]
        return cls(starts, time_s[starts], np.maximum.reduceat(noise_factor, starts))

    def whitened(self, means: Array) -> Array:
        """Each row less what the one before predicts of it, so that the rows have independent noise of one size."""
        rows = means / self.noise_factor[:, None]
        carried = np.exp(-np.maximum(np.diff(self.time_s), BLOCK_S) / NOISE_MEMORY_S)[:, None]
        return np.vstack([rows[:1], (rows[1:] - carried * rows[:-1]) / np.sqrt(1 - carried**2)])


@dataclass(frozen=True, eq=False)
class Series:
    points: Array
    values: Array
    blocks: Blocks | None = None  # None: every sample has white noise of its own

    def observations(self, features: Callable[[Array], Array]) -> Iterator[Array]:
        """Rows of features, with the value as the last column. They come in chunks, which saves memory."""

        def table(start: int, stop: int) -> Array:
            return np.column_stack([features(self.points[start:stop]), self.values[start:stop]])

        if self.blocks is None:
            yield from (table(start, start + _CHUNK_ROWS) for start in range(0, len(self.values), _CHUNK_ROWS))
            return
        edges = np.r_[self.blocks.starts, len(self.values)]
        step = max(_CHUNK_ROWS * len(self.blocks.starts) // len(self.values), 1)
        means = []
        for first in range(0, len(self.blocks.starts), step):
            chunk = edges[first : first + step + 1]
            sums = np.add.reduceat(table(chunk[0], chunk[-1]), chunk[:-1] - chunk[0])
            means.append(sums / np.diff(chunk)[:, None])
        yield self.blocks.whitened(np.vstack(means))
