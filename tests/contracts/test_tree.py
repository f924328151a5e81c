"""The tree alone, over a relaxation that knows every plan's score and understates it."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings

from tests import inside
from tests.contracts.helpers import having
from tests.instances import seeds

PLANS = np.array(list(itertools.product((0, 1), repeat=9)))


class Best:
    def __init__(self, scores):
        self.scores, self.cutoff, self.unseen = scores, 2.0, np.ones(len(scores), bool)

    def offer(self, plan):
        (place,) = np.flatnonzero((plan == PLANS).all(axis=1))
        self.unseen[place], self.cutoff = False, min(self.cutoff, 0.97 * self.scores[place])


class Understating(inside.Relaxation):
    """It is exact only at leaves, and the call whose number is `interrupted` ends in Ctrl-C."""

    def __init__(self, best, rng):
        super().__init__(PLANS.shape[1], best)
        self.rng, self.calls, self.interrupted = rng, 0, None

    def tighten(self):
        self.calls += 1
        if self.calls == self.interrupted:
            raise KeyboardInterrupt
        free = np.count_nonzero(self.forced_array == inside.FREE)
        least = self.callback.scores[having(PLANS, self.forced_array)].min()
        self.bound = max(self.bound, least * (1.0 - 0.1 * free * self.rng.random()))
        self.point_array[:] = self.rng.random(self.size)


def grown(seed):
    rng = np.random.default_rng(seed)
    best = Best(1.0 + 0.3 * rng.random(len(PLANS)))
    relaxation = Understating(best, rng)
    return best, relaxation, inside.Tree(relaxation, 0.0)


@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_the_bound_covers_the_open_nodes_at_every_step(seed):
    best, _, tree = grown(seed)
    while not tree.finished:
        before = tree.lower_bound  # it could fall only if it had left a node out
        tree.search(1)
        assert before <= tree.lower_bound <= best.scores[best.unseen].min()
    assert tree.lower_bound >= best.cutoff
    assume(tree.nodes > 100)  # only large trees count as examples, and the test fails if there is none


@given(seeds)
def test_the_bound_covers_a_node_that_was_interrupted(seed):
    _, whole, tree = grown(seed)
    tree.search(10**6)
    best, relaxation, tree = grown(seed)
    # Early calls are the likeliest, as the node in hand then most often has the least bound.
    relaxation.interrupted = int(whole.calls ** np.random.default_rng([seed, 1]).random())
    with pytest.raises(KeyboardInterrupt):
        tree.search(10**6)
    assert not tree.finished and tree.lower_bound <= best.scores[best.unseen].min()
