"""Bounded hindsight."""

from tests.mutants import Mutant

TESTS = "test_narrowing.py::test_"
KINDS, GAP = (
    f"{TESTS}each_kind_of_bound_holds_and_narrows",
    f"{TESTS}bounded_stops_once_the_range_is_within_the_gap",
)

MUTANTS = [
    Mutant(
        "duals-left-out",
        "problems/mip/relaxation.py",
        "float(by_rows + _most_saved(",
        "float(_most_saved(",
        f"{TESTS}the_duals_give_the_value_of_the_relaxation_in_any_unit",
    ),
    Mutant(
        "blend-too-low",
        "support/bounds.py",
        "blended * (1.0 + rounding.LONG_SUM)",
        "0.9 * blended",
        f"{TESTS}a_blend_is_close_above_a_row_beside_a_solved_one",
    ),
    Mutant(
        "known-plan-saves-too-much", "support/bounds.py", "move.step) - move.noise", "move.step) * 1.1", KINDS
    ),
    Mutant(
        "any-plan-taken-for-the-mean-plan",
        "support/bounds.py",
        "self.frame.mean if self._is_best else 0.0",
        "self.frame.mean",
        f"{TESTS}a_plan_that_is_not_the_mean_plan_gets_a_range",
    ),
    Mutant(
        "negative-gaps-squared",
        "risk/bounded.py",
        "self._low, _Clipped(self.regret)",
        "self._low, self.regret",
        f"{TESTS}gaps_below_zero_do_not_count_towards_the_bound",
    ),
    Mutant(
        "no-bound-taken-for-no-gap",
        "risk/bounded.py",
        "high[np.isinf(self._high.base_gaps)] = np.inf",
        "pass",
        f"{TESTS}a_row_without_a_bound_leaves_the_top_open",
    ),
    Mutant(
        "relative-top-by-the-greatest-size",
        "risk/bounded.py",
        "0.0), 1.0 / near",
        "0.0), 1.0 / far",
        f"{TESTS}relative_ranges_hold_for_every_plan",
    ),
    Mutant("bound-from-above", "narrowing.py", ".from_below(), share", ".from_above(), share", GAP),
]
