"""Sends small grids to the diagram, and tells which way a model went."""

import itertools
import math

import numpy as np

import sdop
from benchmarks.instances.paper_knapsacks import generate
from sdop import routes
from sdop.risk import diagram as budgets
from sdop.support import diagram
from tests import brute


def always(patch):
    patch.setattr(budgets, "_steps_of_the_fold", lambda points, regret: math.inf)


def never(patch):
    patch.setattr(budgets, "_steps_of_the_fold", lambda points, regret: 0.0)


def shrink(patch):
    """Many blocks of pairs, and exponentials that are summed a few classes at a time."""
    patch.setattr(diagram, "BLOCK_PAIRS", 2)
    patch.setattr(diagram, "MOST_CELLS", 8)


def route(model, regret):
    return model._call(lambda workspace: routes.choose_risk(workspace, regret))[0].name


def risk_of(model, regret):
    taken, risk = model._call(lambda workspace: routes.choose_risk(workspace, regret))
    assert taken.name == "diagram"
    return risk


def exact(problem, plans, values, margins):
    """A model of independent costs, and the gaps of all plans at all points."""
    costs = list(map(sdop.Discrete, values, margins))
    probabilities = [math.prod(each) for each in itertools.product(*margins)]
    table = brute.Table(plans, problem.sense, np.array(list(itertools.product(*values))), probabilities)
    return sdop.Model(problem, costs, support="gasp"), table


def paper(r, points, number=0, dependent=False, **options):
    instance = generate(r, points, number, dependent)
    return sdop.Model(instance.problem(), instance.costs(), **options)
