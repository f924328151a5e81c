"""Forced values, and the plans that have them."""

import numpy as np

from tests.inside import FREE


def some_forced(rng, plans, share=None):
    """Values of one plan for some elements; at times with a wrong one, which may leave no plan."""
    n = plans.shape[1]
    held = rng.random(n) < (rng.choice([0.0, 0.15, 0.4, 0.8]) if share is None else share)
    forced = np.where(held, plans[rng.integers(len(plans))], FREE).astype(np.int8)
    if share is None and rng.random() < 0.3:
        forced[rng.integers(n)] = rng.integers(2)
    return forced


def having(plans, forced):
    """Which plans have the forced values."""
    return ((plans == forced) | (forced == FREE)).all(axis=1)


def is_among(plan, plans):
    return bool((plans == plan).all(axis=1).any())
