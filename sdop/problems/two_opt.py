"""A primal heuristic for tours: the nearest neighbour rule, improved by 2-opt and by moving single nodes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdop._checks import Floats, Indices
from sdop.control import checkpoint

#: The two tables of all pairs of nodes then take 256 MB.
_MOST_NODES = 4000


def improving_tours(nodes: int, tails: Indices, heads: Indices, lengths: Floats) -> Iterator[Indices]:
    """The arcs of ever shorter tours. A missing arc counts as very long, so there may be none."""
    if nodes > _MOST_NODES or not len(lengths):
        return
    missing = nodes * (np.abs(lengths).max() + 1.0)
    arc, dearest_first = np.full((nodes, nodes), -1), np.argsort(-lengths)
    arc[tails[dearest_first], heads[dearest_first]] = dearest_first
    length = np.append(lengths, missing)[arc]
    order, improved = _nearest_neighbours(length, arc >= 0), True
    while improved:
        if (arcs := arc[order, np.roll(order, -1)]).min() >= 0:
            yield arcs
        improved = False
        for node in range(nodes):
            checkpoint()
            order = np.roll(order, -int((order == node).argmax()))
            if (better := _best_move(length, order, 1e-12 * missing)) is not None:
                order, improved = better, True


def _nearest_neighbours(length: Floats, joined: np.ndarray) -> Indices:
    """A node that has at most one way on comes first, as it could not be visited later."""
    order, visited, ways_on = [0], np.zeros(len(length)), joined.sum(axis=1)
    for _ in range(len(length) - 1):
        visited[last := order[-1]] = np.inf
        ways_on -= joined[:, last]
        urgent = joined[last] & (ways_on <= 1)
        order.append(int((length[last] + visited - urgent).argmin()))
    return np.array(order)


def _best_move(length: Floats, order: Indices, least_gain: float) -> Indices | None:
    """The better order, if any, in which a stretch after the first node is reversed, or starts later."""
    if len(order) < 3:
        return None
    first, second, third = order[:3]
    ends, nexts = order[2:], np.append(order[3:], first)
    turned = np.cumsum(length[ends, order[1:-1]] - length[order[1:-1], ends])
    common = length[second, nexts] - length[ends, nexts] - length[first, second]
    reversing = common + length[first, ends] + turned
    moving = common + length[ends, second] + length[first, third] - length[second, third]
    changes = np.minimum(reversing, moving)
    if changes[place := int(changes.argmin())] >= -least_gain:
        return None
    stretch = order[1 : place + 3]
    stretch = stretch[::-1] if reversing[place] <= moving[place] else np.roll(stretch, -1)
    return np.concatenate([order[:1], stretch, order[place + 3 :]])
