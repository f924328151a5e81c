"""What is handed to HiGHS: the extensive form, bounds of stopped solves, trials and linear rows."""

from tests.mutants import Mutant

EXTENSIVE, VERDICTS, HIGHS = "search/extensive.py", "problems/mip/verdicts.py", "problems/mip/highs.py"


def fault(name, file, old, new, test):
    return Mutant(name, file, old, new, f"search/test_hand_over.py::test_{test}")


AGREES, STOPPED = "highs_agrees_with_the_tree", "a_stopped_search_keeps_the_plans_and_the_bound_of_highs"
REFUTED = "the_bound_of_a_stopped_solve_stands_unless_a_plan_refutes_it"
ROWS = "rows_of_a_linear_program_are_solved_together_and_checked"

MUTANTS = [
    fault("tangent-too-high", EXTENSIVE, "row, -(gaps[k] ** 2)", "row, -0.98 * (gaps[k] ** 2)", AGREES),
    fault("bound-ignores-the-gap", EXTENSIVE, "(1.0 - solver.gap) * float", "float", AGREES),
    fault(
        "tail-too-short",
        EXTENSIVE,
        "np.divide(self.shares, self.tail,",
        "np.divide(self.shares, 0.5 * self.tail,",
        AGREES,
    ),
    fault("shared-part-unscaled", EXTENSIVE, "(own, -ratios)", "(own, -np.ones(count))", AGREES),
    fault("stopped-plans-lost", VERDICTS, "for each in list(highs.found)]", "for each in ()]", STOPPED),
    fault("refuted-bound-kept", VERDICTS, "if whole and bound < least:", "if whole:", REFUTED),
    fault(
        "bound-forgets-fixed-costs", HIGHS, "return self._offset + self._bound", "return self._bound", REFUTED
    ),
    fault("rows-may-break-limits", VERDICTS, " or form.broken_rows(point).size) for", ") for", ROWS),
    fault("rows-are-not-compared", VERDICTS, " or self._beats(row, known[0], points[k])", "", ROWS),
    fault(
        "trial-of-other-costs",
        "problems/mip/program.py",
        "if key != costs.tobytes():",
        "if not key:",
        "a_trial_does_not_depend_on_earlier_solves",
    ),
]
