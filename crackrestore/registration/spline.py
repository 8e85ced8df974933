"""A smooth displacement over a panel: a cubic B-spline on a square lattice."""

from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy

SUPPORT = 4  # nodes along each axis that bear on one point


class Lattice(NamedTuple):
    """Node (1, 1) lies on the panel's first pixel. Beyond the lattice, values stay as at its edge."""

    shape: tuple[int, int]
    spacing: float

    @classmethod
    def over(cls, shape: tuple[int, ...], spacing: float) -> "Lattice":
        rows, columns = (int(np.ceil(side / spacing)) + SUPPORT - 1 for side in shape[:2])
        return cls((rows, columns), spacing)

    def weights(self, positions: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The nodes along an axis that bear on each position, and their weights: both are (n, 4)."""
        cells = self.shape[axis] - SUPPORT + 1
        place = np.clip(positions / self.spacing, 0, cells)
        first = np.minimum(place.astype(int), cells - 1)
        t = place - first
        s = 1 - t
        cubics = [s * s * s, (3 * t - 6) * t * t + 4, (3 * s - 6) * s * s + 4, t * t * t]
        return first[:, None] + np.arange(SUPPORT), np.stack(cubics, axis=1) / 6

    def basis(self, points: np.ndarray) -> "scipy.sparse.csr_array":
        """The matrix that takes the nodes' values, row by row, to the values at these points."""
        (rows, down), (columns, across) = self.weights(points[:, 1], 0), self.weights(points[:, 0], 1)
        nodes = rows[:, :, None] * self.shape[1] + columns[:, None]
        values, starts = down[:, :, None] * across[:, None], SUPPORT**2 * np.arange(len(points) + 1)
        size = len(points), self.shape[0] * self.shape[1]
        return scipy.sparse.csr_array((values.ravel(), nodes.ravel(), starts), size)

    def on_grid(self, values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """One component at every crossing of rows and columns. Plain sums round alike for any grid."""
        nodes, weights = self.weights(columns, 1)
        values = reduce(np.add, (values[:, nodes[:, k]] * weights[:, k] for k in range(SUPPORT)))
        nodes, weights = self.weights(rows, 0)
        return reduce(np.add, (values[nodes[:, k]] * weights[:, k, None] for k in range(SUPPORT)))

    def bending(self) -> "scipy.sparse.csr_array":
        """The quadratic form of a thin plate's bending energy, on the nodes."""
        down, across = (
            [scipy.sparse.csr_array(np.diff(np.eye(count), order, axis=0)) for order in range(3)]
            for count in self.shape
        )
        terms = [scipy.sparse.kron(down[order], across[2 - order]) for order in (0, 1, 1, 2)]
        return scipy.sparse.csr_array(sum(term.T @ term for term in terms))
