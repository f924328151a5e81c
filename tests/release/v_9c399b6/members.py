"""The members that this release's manual and its classes' docstrings name. Others may change."""

_MEMBERS = {
    "Problem": "n sense names solve",
    "MILP": "read from_pulp from_pyomo write_back objective offset",
    "Constrained": "problem rules binding objective",
    "Selection": "k",
    "ShortestPath": "edges source target travel_order",
    "Tour": "edges travel_order",
    "Discrete": "values probabilities",
    "Intervals": "low high",
    "Linear": "slope",
    "Power": "p",
    "ShiftedPower": "p",
    "Exponential": "rate",
    "CVaR": "level",
    "Custom": "function convex",
    "Relative": "regret",
    "Model": """problem costs solve evaluate validate recommend explain alternatives frontier check mean_plan
        outcomes interrupted candidates""",
    "Evaluation": """x selected names risk exact interval mean_objective mean_gap probability_optimal
        worst_costs rival to_dict""",
    "Result": """status lower_bound excess_bound mean_plan method theorem regret sampled outcomes so_far
        timings plot""",
    "Recommendation": "validation fitted_under regret mean_plan status",
    "Validation": """risk mean_plan_risk gain interval verdict reason summary fitted_gain rows folds ordered
        regret status to_dict""",
    "Explanation": "x taken share worst_share level exact points names ranking to_dict",
    "Alternatives": "status regret to_dict",
    "Frontier": "status regret to_dict plot",
    "Outcomes": """gaps mean_plan_gaps probabilities whole relative worst worst_labels worst_values random
        means objectives mean_plan_objectives mean_plan_worst mean_plan_worst_labels mean_plan_worst_values
        values""",
    "Regions": "plans random best inequalities probabilities",
    "Probabilities": "values exact errors",
    "GrowthViolation": "a alpha b beta",
    "Counterexample": "problem costs conjectured best",
    "Inputs": """problem costs family notices weight_headings is_uncertain is_ranges dropped_rows
        has_probabilities past_first""",
}


def promises(cls, member):
    if cls.__name__ == "Problem" and member in ("seconds_per_solve", "thread_safe"):
        return True  # a problem of your own sets them; a built-in one may change its values
    return any(member in _MEMBERS.get(base.__name__, "").split() for base in cls.__mro__)
