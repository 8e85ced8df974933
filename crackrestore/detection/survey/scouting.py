"""Finds where a panel shows its cracks most clearly, from small probes that are seen as one contact sheet."""

from collections.abc import Sequence

import numpy as np

from crackrestore.detection.network import model
from crackrestore.detection.network.weights import Network


def rate_probes(network: Network, probes: Sequence[np.ndarray]) -> np.ndarray:
    """How surely each square of toned paint holds cracks. Its side is a multiple of the network's grid."""
    across, (side, _, channels) = int(np.ceil(np.sqrt(len(probes)))), probes[0].shape
    squares = np.resize(probes, (across, across, side, side, channels))
    sheet = squares.swapaxes(1, 2).reshape(across * side, across * side, channels)
    cells = side // model.TRAIT_CELL
    sure = model.read(network, sheet).traits()[model.SURE_TRAIT].reshape(across, cells, across, cells)
    # The outer cells lie on the seams, which look like lines.
    return sure[:, 1:-1, :, 1:-1].mean((1, 3)).ravel()[: len(probes)]
