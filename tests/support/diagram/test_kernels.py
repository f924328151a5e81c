"""The diagram's kernels alone, against the greatest entry of the table at every point."""

import itertools

import numpy as np
import pytest

from sdop.kernels.diagram.builder import Builder
from sdop.kernels.diagram.meet_in_middle import Halves
from sdop.kernels.diagram.path_sums import Paths
from tests import brute
from tests.instances import close


def diagram_of(table, axes):
    sizes = tuple(map(len, axes))
    chances = np.concatenate([np.full(size, 1 / size) for size in sizes])
    builder = Builder(np.array(table, float), sizes, steps=np.concatenate(axes), probabilities=chances)
    while count := builder.advance(max_steps=1e9, max_bytes=1e9):
        for number in range(count):
            builder.merge(builder.fold(number))
    return builder.diagram


@pytest.mark.parametrize(("apart", "tables"), [(2.0**-48, 1), (2.0**-40, 2)])
def test_tables_merge_only_within_rounding_and_say_by_how_much(apart, tables):
    """One of two elements: the first one's value is all that the second layer must remember."""
    diagram = diagram_of([0, -np.inf, -np.inf, 0], [[-1.0, -1.0 + apart, 90.0], [-5.0, 5.0]])
    assert diagram.widths == [1, tables + 1]
    assert diagram.error == (apart if tables == 1 else 0.0)
    assert Paths(diagram, moves=np.zeros(5), constant=0.0, noise=0.0).error >= diagram.error


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("sizes", [(2, 3), (3, 2, 4, 2, 3, 2, 2, 2, 2), (2, 40_000)])
def test_the_pairs_are_the_distribution_of_the_gap(sizes, whole):
    rng, r = np.random.default_rng(len(sizes)), len(sizes)
    table = np.append(0.0, np.where(rng.random(2**r - 1) < 0.3, -np.inf, -6 * rng.random(2**r - 1)))
    axes = [
        np.append([-1.0, 2.0], rng.uniform(-4, 4, size - 2)) * (1 + j % 3) for j, size in enumerate(sizes)
    ]
    if whole:
        table, axes = table.round(), [axis.round() for axis in axes]
    points, flips = (np.array(list(itertools.product(*each))) for each in (axes, [(0, 1)] * r))
    gaps, values = (table + points @ flips.T).max(axis=1), np.concatenate(axes)
    paths = Paths(diagram_of(table, axes), moves=0 * values, constant=0.0, noise=0.0)
    halves = Halves(paths, values=values, max_bytes=1 << 30)
    own, weights = halves.pairs(0, halves.size)
    for power in (0, 0.5, 1, 4):
        assert weights @ own**power == close(np.mean(gaps**power), 1e-11)
    sums = halves.axis_sums(0, slopes=weights * own)[1]
    assert sums == pytest.approx(gaps @ points / len(gaps), abs=1e-10)
    for level in (0.0, 0.3, 0.97, 1 - 1e-9):
        tail = brute.cvar(level)(gaps, np.full(len(gaps), 1 / len(gaps)))
        assert halves.tail_mean(1 - level)[0] == close(tail, 1e-10)
