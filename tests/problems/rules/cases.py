"""Random rules on the small instances, and the plans that keep them, found without sdop."""

import itertools
from fractions import Fraction

import numpy as np

import sdop
from tests import brute, instances


def round_trip(rng):
    directed = bool(rng.integers(2))
    nodes = 4 if directed else int(rng.integers(5, 7))
    edges = list((itertools.permutations if directed else itertools.combinations)(range(nodes), 2))
    tours = set()
    for order in itertools.permutations(range(1, nodes)):
        legs = [leg if directed else tuple(sorted(leg)) for leg in itertools.pairwise((0, *order, 0))]
        tours.add(brute.vector(len(edges), {edges.index(leg) for leg in legs}))
    return sdop.Tour(edges, directed), sorted(tours)


FAMILIES = [*instances.FAMILIES, round_trip]
CYCLIC = (instances.cyclic_path, instances.undirected_path)


def as_arguments(rules):
    """`rules` is a list of (kind, what); those of the kind "A" are (row, lower, upper)."""
    arguments = {kind: [what for own, what in rules if own == kind] for kind, _ in rules}
    if "A" in arguments:
        arguments["A"], arguments["lower"], arguments["upper"] = map(list, zip(*arguments["A"], strict=True))
    return arguments


def keeps(plan, rule):
    kind, what = rule
    if kind == "A":
        row, lower, upper = what
        total = sum(Fraction(str(value)) * int(amount) for value, amount in zip(row, plan, strict=True))
        return (lower is None or total >= Fraction(str(lower))) and (
            upper is None or total <= Fraction(str(upper))
        )
    if kind == "requires":
        return plan[what[0]] <= plan[what[1]]
    return sum(plan[j] for j in what) <= 1 if kind == "at_most_one" else plan[what] == (kind == "include")


def allowed(plans, rules):
    return [tuple(plan) for plan in plans if all(keeps(plan, rule) for rule in rules)]


def random_rule(rng, plans, binary):
    kind = str(rng.choice(["include", "exclude", "requires", "requires", "at_most_one", "A", "A"]))
    if kind == "A" or not binary:
        row = rng.integers(-4 * rng.integers(2), 10, len(plans[0])) * (rng.random(len(plans[0])) < 0.8)
        low, high = sorted(int(row @ plans[rng.integers(len(plans))]) for _ in range(2))
        unit = int(rng.choice([1, 10]))
        limits = [(None, high / unit), (low / unit, None), (low / unit, high / unit)][rng.integers(3)]
        return "A", ((row / unit).tolist(), *limits)
    elements = rng.permutation(len(plans[0])).tolist()
    if kind in ("include", "exclude") or len(elements) < 2:
        return kind if len(elements) > 1 else "include", elements[0]
    return kind, tuple(elements[: 2 if kind == "requires" else rng.integers(2, 5)])


def random_rules(rng, plans, count):
    binary = np.isin(plans, (0, 1)).all() and len(plans[0]) != 4  # not the program with whole amounts
    rules = []
    for _ in range(count):
        if (rule := random_rule(rng, plans, binary)) not in rules:
            rules.append(rule)
    return rules


def ruled(family):
    """A family like those of `instances`, under rules that leave some plans and cut off others."""

    def make(rng):
        problem, plans = family(rng)
        rules = []
        for rule in random_rules(rng, plans, 6):
            if len(allowed(plans, [*rules, rule])) >= max(min(2, len(plans)), len(plans) // 5):
                rules.append(rule)
        cut = int(rng.integers(len(rules) + 1)) * int(rng.random() < 0.3)
        inner = sdop.Constrained(problem, **as_arguments(rules[:cut])) if cut else problem
        return sdop.Constrained(inner, **as_arguments(rules[cut:])), allowed(plans, rules)

    make.__name__ = family.__name__
    return make


def costs_for(family, problem, rng):
    """With ties. On arcs they are negative too, as far as no cycle is."""
    costs = rng.integers(0, 9, problem.n) * rng.choice([1.0, 0.37])
    while isinstance(problem, sdop.Constrained):
        problem = problem.problem
    if family is instances.cyclic_path:
        heights = rng.integers(0, 9, 6)
        return costs + [heights[tail] - heights[head] for tail, head in problem.edges]
    return costs if family in CYCLIC else costs - 4.0


class Ruled:
    """Stands for a family in `instances.instance`, which gives graphs with cycles no negative costs."""

    def __init__(self, family):
        self.family = family

    def __call__(self, rng):
        return ruled(self.family)(rng)

    def __eq__(self, other):
        return other is self.family

    def __hash__(self):
        return hash(self.family)
