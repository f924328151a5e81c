"""Worst gaps over ranges by brute force, which shares no code with sdop; and problems to try it on."""

import itertools
from fractions import Fraction

import numpy as np

import sdop
from sdop import routes
from tests import brute

STYLES = ["whole", "ties", "decimals", "floats", "tiny", "huge", "offset", "penalty", "wild"]


def by_corners(plans, sense, low, high):
    """Every plan at every corner of the box."""
    corners = list(itertools.product(*({a, b} for a, b in zip(low.tolist(), high.tolist(), strict=True))))
    return brute.Table(plans, sense, corners, np.ones(len(corners))).risks(brute.worst)


def by_pairs(plans, sense, low, high):
    """Every plan against every other, each element in which they differ at its worse end.

    Exact, but for the rounding of floats where there are hundreds of plans.
    """
    exact = [[Fraction(cost) for cost in end.tolist()] for end in (low, high)]
    unit = max(cost.denominator for end in exact for cost in end)
    whole = np.array([[int(cost * unit) for cost in end] for end in exact], object)
    whole = whole.astype(float) if abs(whole).sum() < 2**53 or len(plans) > 200 else whole
    cheap, dear = whole if sense == "min" else -whole[::-1]
    taken = np.array(np.array(plans).tolist(), whole.dtype)
    gaps = (taken * dear) @ (1 - taken).T - (1 - taken) @ (taken * cheap).T
    return {
        tuple(plan): float(Fraction(gap) / unit) for plan, gap in zip(plans, gaps.max(axis=1), strict=True)
    }


def ranges(rng, n, style, signed=True):
    """Some have no width, and, if `signed`, some lie below 0 or across it."""
    least = -6 if signed and rng.random() < 0.4 else 0
    low = rng.uniform(least, 8, n)
    high = low + 12 * rng.random(n) ** 2 * (rng.random(n) < 0.85)
    ends = np.array([low, high])
    if style in ("whole", "ties", "decimals"):
        return np.round(ends * {"ties": 0.3}.get(style, 10)) / {"decimals": 10}.get(style, 1)
    if style == "offset":
        return np.round(ends * 8) / 8 + 1e9
    if style == "penalty":
        return np.round(ends * 8) / 8 + 2.0**30 * rng.choice([0, 0, 0, 1, -1 if signed else 1], n)
    if style == "wild":
        return ends * 2.0 ** rng.choice([-20, 0, 0, 20], n)
    return ends * {"tiny": 2.0**-30, "huge": 2.0**200}.get(style, 1.0)


def town(rng, directed=False):
    """A grid with a diagonal, a second street, a loop and a dead end: some hundreds of paths."""
    edges = [((i, j), (i + a, j + 1 - a)) for i in range(4) for j in range(4) for a in (0, 1)]
    edges = [(tail, head) for tail, head in edges if max(head) < 4]
    edges += [edge[::-1] for edge in edges if directed and rng.random() < 0.8]
    edges += [((1, 1), (2, 2)), edges[5], ((1, 2), (1, 2)), ((2, 1), "yard")]
    plans = []

    def walk(node, seen, taken):
        if node == (3, 3):
            plans.append(tuple(int(j in taken) for j in range(len(edges))))
            return
        for j, edge in enumerate(edges):
            for tail, head in [edge] if directed else [edge, edge[::-1]]:
                if tail == node and head not in seen:
                    walk(head, seen | {head}, taken | {j})

    walk((0, 0), {(0, 0)}, set())
    return sdop.ShortestPath(edges, (0, 0), (3, 3), directed), plans


def only(patch, *names):
    """Leave the bounding search these engines alone. Returns the list of those that then run."""
    ran = []

    def watched(route):
        return route._replace(run=lambda bounds: ran.append(route.name) or route.run(bounds))

    chosen = [watched(route) for route in routes.ROUTES["engine"] if route.name in names]
    assert len(chosen) == len(names)
    patch.setitem(routes.ROUTES, "engine", chosen)
    return ran


def assert_explained(evaluation, plans, sense, low, high):
    """The worst costs are within the ranges, and at them the rival is best and better by the risk."""
    costs, sign = evaluation.worst_costs, 1 if sense == "min" else -1
    assert ((costs == low) | (costs == high)).all()
    table = brute.Table(plans, sense, [costs], [1.0])
    gaps = table.risks(brute.worst)
    size = 1e-15 * np.abs(costs).sum()
    assert gaps[tuple(evaluation.rival.tolist())] <= size
    gap = sign * float(sum(map(Fraction, (costs * (evaluation.x - evaluation.rival)).tolist())))
    assert abs(gap - evaluation.risk) <= size
