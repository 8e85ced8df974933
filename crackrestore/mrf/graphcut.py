"""Multi-label graph cuts by alpha-expansion (Boykov, Veksler and Zabih 2001)."""

from typing import Protocol

import numpy as np

from crackrestore.mrf.field import links_of
from crackrestore.mrf.mincut import min_cut


class Costs(Protocol):
    """What graph cuts need of a `Field`. Pairwise costs may be worked out on demand, to save their tables."""

    @property
    def unary(self) -> np.ndarray: ...

    @property
    def edges(self) -> np.ndarray: ...

    def edge_costs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray: ...


def graph_cut(field: Costs, *, sweeps: int = 5) -> np.ndarray:
    """Offer each label in turn to all nodes at once, and let a minimum cut choose which take it.

    The result is the global minimum for two labels with a submodular prior. Where the pairwise cost is not a
    metric, the terms that a cut cannot express are overestimated, so no move raises the energy.

    Parameters
    ----------
    field : Field, or anything with its `unary`, `edges` and `edge_costs`
        Every node needs one label of finite cost.
    sweeps : int
        The most rounds through the labels; fewer are made once no move changes anything.

    Returns
    -------
    (nodes,) int32
    """
    count, choices = field.unary.shape
    links = links_of(field.edges, count)
    labels = field.unary.argmin(1).astype(np.int32)
    idle = 0
    for move in range(sweeps * choices):
        takers = _expansion(field, links, labels, move % choices)
        labels[takers] = move % choices
        idle = 1 if takers.any() else idle + 1
        if idle >= choices:
            break
    return labels


def _expansion(
    field: Costs, links: tuple[np.ndarray, np.ndarray], labels: np.ndarray, offer: int
) -> np.ndarray:
    """The nodes that change to the label `offer` in the best such move."""
    count = len(labels)
    first, second = labels[field.edges[:, 0]], labels[field.edges[:, 1]]
    offered = np.full_like(first, offer)
    neither, only_first = field.edge_costs(first, second), field.edge_costs(offered, second)
    only_second, both = field.edge_costs(first, offered), field.edge_costs(offered, offered)
    # Each edge's four costs become a charge on either end for changing, and one for their disagreeing.
    disagreement = (only_first.astype(float) + only_second - neither - both) / 2
    charge = field.unary[:, offer].astype(float) - field.unary[np.arange(count), labels]
    charge += np.bincount(field.edges[:, 0], only_first - disagreement - neither, count)
    charge += np.bincount(field.edges[:, 1], only_second - disagreement - neither, count)
    capacity = np.repeat(np.maximum(disagreement, 0), 2)
    return min_cut(field.edges.ravel(), *links, capacity, charge) & (labels != offer)
