"""Hindsight values and risks."""

from tests.mutants import Mutant

MUTANTS = [
    Mutant(
        "cvar-takes-its-edge-whole",
        "kernels/common/regret.pyx",
        "1.0 / tail, at / tail)",
        "1.0 / tail, 1.0 / tail)",
        "regret/test_regret.py",
    ),
    Mutant(
        "shifted-power-slopes",
        "kernels/common/regret.pyx",
        "(1.0 + score) / (1.0 + gaps[i])",
        "(1.0 + score) / (1.1 + gaps[i])",
        "regret/test_regret.py",
    ),
    Mutant(
        "recurrence-rounds-gaps-away",
        "kernels/grid/scenarios.pyx",
        "own > EXACT_SUM * size",
        "own > 1e-6 * size",
        "contracts/test_corners.py::test_the_recurrence_keeps_a_tiny_gap",
    ),
    Mutant(
        "rows-round-gaps-away",
        "kernels/grid/scenarios.pyx",
        "value_of(&total) > EXACT_SUM * total.size",
        "value_of(&total) > 1e6 * EXACT_SUM * total.size",
        "search/test_searches.py::test_badly_scaled_costs",
    ),
    Mutant(
        "fold-weighs-the-wrong-value",
        "_core.pyx",
        "weight * axis.keep[j])",
        "weight * axis.keep[0])",
        "contracts/test_corners.py::test_a_fold_over_many_outer_axes_of_unequal_probabilities",
    ),
    Mutant(
        "moments-forget-their-chunks-means",
        "support/moments.py",
        "chunk[-1] = math.sqrt(self.weight * share)",
        "chunk[-1] = math.sqrt(share)",
        "search/test_searches.py::test_small_blocks_and_caches_change_nothing",
    ),
]
