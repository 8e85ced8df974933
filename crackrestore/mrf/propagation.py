"""Min-sum belief propagation, in the plain and the priority schedule (Ružić 2013, sections 2.3.5 and 5.1.2).

`messages[place]` is what the node at that place of `edges.ravel()` has heard along that edge.
"""

import heapq

import numpy as np

from crackrestore.compiled import summing_kernel
from crackrestore.mrf.field import Field


def loopy_bp(field: Field, *, iterations: int = 10) -> np.ndarray:
    """Loopy belief propagation: exact on a tree, approximate on a graph with loops.

    Parameters
    ----------
    field : Field
    iterations : int
        Each is a sweep over the nodes in their own order and a sweep back.

    Returns
    -------
    (nodes,) int32
        The label in which each node believes most (equation 2.27).
    """
    return _propagate(field.unary, field.edges.ravel(), field.pairwise, *field.links, iterations, -1.0)


def priority_bp(field: Field, *, confidence: float, iterations: int = 10) -> np.ndarray:
    """Belief propagation in which the node that is surest of its label speaks first (algorithm 3).

    A node is the surer, the fewer of its labels cost at most `confidence` more than its best
    (equation 5.7). Otherwise as `loopy_bp`. `pruning.prune` makes the first pass, over the full label sets.
    """
    margin = max(float(confidence), 0.0)
    return _propagate(field.unary, field.edges.ravel(), field.pairwise, *field.links, iterations, margin)


@summing_kernel
def _send(table: np.ndarray, place: int, messages: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> None:
    """Send equation 5.5 from the node at `place`, whose costs are `ours`, and update the neighbour's costs."""
    message = messages[place ^ 1]
    for label in range(len(message)):
        theirs[label] -= message[label]
        message[label] = np.inf
    for own in range(len(ours)):
        cost = ours[own] - messages[place, own]
        for label in range(len(message)):
            message[label] = min(
                message[label], cost + (table[label, own] if place % 2 else table[own, label])
            )
    lowest = np.float32(np.inf)
    for label in range(len(message)):
        lowest = min(lowest, message[label])
    for label in range(len(message)):
        message[label] -= lowest
        theirs[label] += message[label]


@summing_kernel
def _doubt(costs: np.ndarray, margin: float) -> int:
    """The number of labels within `margin` of the best. A negative margin makes all nodes equally sure."""
    limit, count = costs[np.argmin(costs)] + margin, 0
    for cost in costs:
        count += cost <= limit
    return count if margin >= 0 else 0


@summing_kernel
def _propagate(
    unary: np.ndarray,
    nodes: np.ndarray,
    pairwise: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    iterations: int,
    margin: float,
) -> np.ndarray:
    count = len(unary)
    costs = unary.copy()  # The negated beliefs of equation 5.6.
    messages = np.zeros((len(nodes), unary.shape[1]), np.float32)
    visited = np.zeros(count, np.bool_)
    order, doubts = np.empty(count, np.int64), np.empty(count, np.int64)
    for _ in range(iterations):
        for node in range(count):
            doubts[node] = _doubt(costs[node], margin)
        queue = [doubts[node] * count + node for node in range(count)]
        heapq.heapify(queue)
        for turn in range(2 * count):
            forward = turn < count
            if forward:
                doubt, node = divmod(heapq.heappop(queue), count)
                while visited[node] or doubt != doubts[node]:
                    doubt, node = divmod(heapq.heappop(queue), count)
                order[turn] = node
            else:
                node = order[2 * count - 1 - turn]
            visited[node] = forward
            for link in range(starts[node], starts[node + 1]):
                place = ends[link]
                other = nodes[place ^ 1]
                if visited[other] == forward:
                    continue
                table = pairwise[place // 2 if len(pairwise) > 1 else 0]
                _send(table, place, messages, costs[node], costs[other])
                doubt = _doubt(costs[other], margin) if forward else doubts[other]
                if doubt != doubts[other]:
                    doubts[other] = doubt
                    heapq.heappush(queue, doubt * count + other)
    labels = np.empty(count, np.int32)
    for node in range(count):
        labels[node] = np.argmin(costs[node])
    return labels
