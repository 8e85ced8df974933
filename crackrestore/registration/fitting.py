"""Fits a warp to matches of which many are wrong. Misfits are in panel pixels."""

import numpy as np
import scipy

from crackrestore.registration.matching import Matches
from crackrestore.registration.spline import SUPPORT, Lattice
from crackrestore.registration.warp import Warp, project_points

_TOLERANCES = 4.0, 2.0, 1.0  # samples of misfit at which a match keeps a quarter of its weight, in each round
_STIFFNESSES = 10.0 ** np.arange(-2.5, 3.6, 0.75)  # tried in turn, against the weight of one sure match
_FOLDS = 4  # of the cross-validation that chooses among them
_REACH = 8.0  # lattice cells over which a displacement fades where nothing was matched
_FLATNESS = 0.01  # weight, in sure matches, of the belief that a picture was taken square on


def misfits(warp: Warp, matches: Matches) -> np.ndarray:
    """(n, 2): from where the warp puts each match to where it was found."""
    found = project_points(np.linalg.inv(warp.matrix), matches.other)
    return found - matches.panel - warp.displacement(matches.panel)


def distances(offsets: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """The lengths of offsets, without what runs along an edge that was matched."""
    squares = np.einsum("ni,nij,nj->n", offsets, precision, offsets)
    return np.sqrt(np.abs(squares) / np.linalg.eigvalsh(precision)[:, 1])


def fit_warp(matches: Matches, start: Warp, lattice: Lattice) -> tuple[Warp, np.ndarray]:
    """The warp, and for each match its misfit to a warp that was fitted without it."""
    warp, offsets = start, misfits(start, matches)
    for tolerance in _TOLERANCES:
        trust = _trust(distances(offsets, matches.precision) / (tolerance * matches.pitch))
        weights = matches.precision * trust[:, None, None] * matches.pitch.min() ** 2
        matrix = fit_homography(matches, weights, warp.matrix)
        shifts, offsets = _fit_displacement(matches, misfits(Warp(matrix), matches), weights, lattice)
        warp = Warp(matrix, lattice, shifts)
    return warp, offsets


def fit_homography(matches: Matches, weights: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Two Gauss-Newton steps from `matrix`. OpenCV's and scikit-image's fits take no directed weights."""
    middle, size = matches.panel.mean(axis=0), max(float(matches.panel.std(axis=0).max()), 1.0)
    to_panel = np.array([[size, 0, middle[0]], [0, size, middle[1]], [0, 0, 1]])
    wanted, inverse = (matches.panel - middle) / size, np.linalg.inv(matrix @ to_panel)
    for _ in range(2):
        x, y = (found := project_points(inverse, matches.other)).T
        one, zero = np.ones_like(x), np.zeros_like(x)
        slopes = np.array(
            [[x, y, one, zero, zero, zero, -x * x, -x * y], [zero, zero, zero, x, y, one, -x * y, -y * y]]
        ).transpose(2, 0, 1)
        weighted = (weights @ slopes).reshape(-1, 8)
        normal = weighted.T @ slopes.reshape(-1, 8) + _FLATNESS * np.eye(8)
        step = np.linalg.solve(normal, weighted.T @ (wanted - found).ravel())
        inverse = (np.eye(3) + np.append(step, 0).reshape(3, 3)) @ inverse
    matrix = np.linalg.inv(to_panel @ inverse)
    return matrix / (matrix[2] @ [*middle, 1])


def _trust(misfit: np.ndarray) -> np.ndarray:
    """Geman and McClure's weight, which all but ignores a gross misfit."""
    return 1 / (1 + misfit**2) ** 2


def _fit_displacement(
    matches: Matches, offsets: np.ndarray, weights: np.ndarray, lattice: Lattice
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' shifts, as stiff as best predicts held-out matches, and the misfits of those."""
    both, count = scipy.sparse.eye_array(2), len(offsets)
    basis, band = scipy.sparse.kron(lattice.basis(matches.panel), both, "csr"), 2 * SUPPORT * lattice.shape[1]
    plate = lattice.bending() + scipy.sparse.eye_array(basis.shape[1] // 2) / _REACH**4
    penalty, folds = (
        _banded(scipy.sparse.kron(plate, both), band),
        np.random.default_rng(0).permutation(count) % _FOLDS,
    )
    normals, sides = [], []
    for fold in range(_FOLDS):
        own = np.flatnonzero(folds == fold)
        rows = basis[(2 * own[:, None] + np.arange(2)).ravel()]
        blocks = (weights[own], np.arange(len(own)), np.arange(len(own) + 1))
        weighted = rows.T @ scipy.sparse.bsr_array(blocks, (2 * len(own),) * 2).tocsr()
        normals.append(_banded(weighted @ rows, band))
        sides.append(weighted @ offsets[own].ravel())
    normal, side = np.sum(normals, axis=0), np.sum(sides, axis=0)

    def held_out(stiffness: float) -> np.ndarray:
        left = offsets.copy()
        for fold in range(_FOLDS):
            shifts = _solve(normal - normals[fold] + stiffness * penalty, side - sides[fold])
            left[folds == fold] -= (basis @ shifts).reshape(-1, 2)[folds == fold]
        return left

    def cost(left: np.ndarray) -> float:
        size = distances(left, matches.precision) / matches.pitch
        return float(np.trace(weights, axis1=1, axis2=2) @ np.log1p(4 * size**2))

    tried = {stiffness: held_out(stiffness) for stiffness in _STIFFNESSES}
    best = min(tried, key=lambda stiffness: cost(tried[stiffness]))
    return _solve(normal + best * penalty, side).reshape(*lattice.shape, 2), tried[best]


def _banded(matrix: "scipy.sparse.sparray", band: int) -> np.ndarray:
    lower = scipy.sparse.tril(matrix, format="coo")
    bands = np.zeros((band, matrix.shape[0]))
    bands[lower.row - lower.col, lower.col] = lower.data
    return bands


def _solve(bands: np.ndarray, side: np.ndarray) -> np.ndarray:
    return scipy.linalg.solveh_banded(bands, side, lower=True, check_finite=False)
