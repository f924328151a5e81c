"""Costs that follow factors."""

from tests.mutants import Mutant

TABLE = "costs/test_factors.py::test_every_family_has_the_risks_of_the_expanded_table"
REGRETS = "costs/test_factors.py::test_every_regret_in_any_unit_and_with_sparse_loadings"
CORNERS = "costs/test_factors.py::test_ranges_of_factors_have_the_worst_gap_of_all_corners"

MUTANTS = [
    Mutant("moves-forget-the-centre", "costs/rows.py", " + (rows.centre - origin) @ step", "", TABLE),
    Mutant(
        "deviations-forget-the-centre",
        "costs/rows.py",
        " + weights.sum() * (rows.centre - origin)",
        "",
        REGRETS,
    ),
    Mutant(
        "rounding-of-factors-forgotten",
        "costs/loaded.py",
        "rounding.SHORT_SUM * ",
        "0.0 * ",
        "costs/test_factors.py::test_large_factors_may_cancel",
    ),
    Mutant("mean-forgets-the-drift", "costs/loaded.py", " + factors.drift @ rows.loadings", "", REGRETS),
    Mutant("corners-on-the-diagonal", "costs/loaded.py", ">> bit & 1", "& 1", CORNERS),
    Mutant("worst-costs-at-the-best-corner", "risk/corners.py", "gaps.argmax()", "gaps.argmin()", CORNERS),
    Mutant(
        "share-ignores-the-sense",
        "analysis/explanation.py",
        "frame.sign * moved",
        "moved",
        "costs/test_factors.py::test_explain_divides_the_gap_among_the_factors",
    ),
    Mutant(
        "parameter-in-a-lower-bound",
        "problems/formats/libraries.py",
        "(x.lower, x.upper)",
        "(x.upper,)",
        "problems/formats/test_parameters.py::test_a_parameter_may_only_move_the_costs",
    ),
    Mutant(
        "objective-overrides-the-base",
        "costs/factors.py",
        "left_out & (order == ABSENT)",
        "order == ABSENT",
        "problems/formats/test_parameters.py::test_variables_that_labels_leave_out_keep_their_coefficients",
    ),
]
