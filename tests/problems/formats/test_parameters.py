"""Costs that come in part from a model: its objective's coefficients, and Pyomo's parameters as factors."""

import numpy as np
import pytest

import sdop
from tests.instances import close

pyo = pytest.importorskip("pyomo.environ")
DAYS = {"carbon": [1.0, 6.0, 2.0], "price[gas]": [2.0, 0.0, 9.0]}
EITHER = sdop.Discrete([1, 5])


def plant(sense=pyo.minimize):
    model = pyo.ConcreteModel()
    model.price = pyo.Param(["gas", "coal"], initialize={"gas": 0, "coal": 2}, mutable=True)
    model.carbon = pyo.Param(initialize=1, mutable=True)
    model.heat = pyo.Param(initialize=3)
    model.x = pyo.Var(["a", "b", "c"], bounds=(0, 4))
    model.on = pyo.Var(within=pyo.Binary)
    model.on.fix(1)
    model.need = pyo.Constraint(expr=sum(model.x.values()) == 3 * model.price["coal"])
    model.fuel = pyo.Expression(expr=model.heat * (model.price["gas"] + model.carbon / 2) + 1)
    model.cost = pyo.Objective(
        expr=model.fuel * (model.x["a"] + model.on)
        + model.price["coal"] * (model.carbon + 2) * model.x["b"]
        + model.x["a"] * model.carbon
        + 11 * model.x["c"]
        + 5,
        sense=sense,
    )
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_parameters_give_the_objective_at_their_values(sense):
    model = plant(sense)
    before, problem = str(model.cost.expr), sdop.MILP.from_pyomo(model)
    costs = sdop.Factors.from_pyomo(model, sdop.Scenarios(DAYS))
    assert (str(model.cost.expr), model.on.fixed, model.carbon.value) == (before, True, 1)
    rows = []
    for model.carbon, model.price["gas"] in zip(*DAYS.values(), strict=True):
        rows.append(sdop.MILP.from_pyomo(model).objective)
    for plan in ([4, 2, 0, 1], [0, 2, 4, 1], [1, 4, 1, 1]):
        own, table = (sdop.Model(problem, each).outcomes(plan) for each in (costs, sdop.Scenarios(rows)))
        assert (own.gaps, own.objectives) == (close(table.gaps), close(table.objectives))


@pytest.mark.parametrize(
    "factors",
    [
        {"carbon": EITHER},
        {"carbon": 3, "price[gas]": 0},
        sdop.Intervals({"carbon": 1}, {"carbon": 5}),
        sdop.Sampler(lambda rng, size: {"price[gas]": np.zeros(size), "carbon": np.full(size, 3.0)}),
    ],
)
def test_any_labelled_costs_name_the_parameters(factors):
    model = plant()
    costs = sdop.Factors.from_pyomo(model, factors)
    assert sdop.Model(sdop.MILP.from_pyomo(model), costs).mean_plan().tolist() == [4, 2, 0, 1]


def in_objective(term):
    return lambda m: m.cost.set_value(m.cost.expr + term(m))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.need.set_value(m.carbon * m.x["a"] >= 1), "'carbon' is in the constraint 'need'"),
        (lambda m: m.need.set_value(m.x["a"] >= m.carbon), "'carbon' is in the constraint 'need'"),
        (lambda m: m.need.set_value((0, m.x["a"], m.fuel)), "is in the constraint 'need'"),
        (lambda m: m.x["b"].setub(2 * m.carbon), r"'carbon' is in a bound of 'x\[b\]'"),
        (lambda m: m.x["b"].setlb(m.carbon), r"'carbon' is in a bound of 'x\[b\]'"),
        (in_objective(lambda m: m.carbon**2 * m.x["a"]), "'carbon' does not enter the objective linearly"),
        (in_objective(lambda m: m.x["a"] / m.carbon), "'carbon' does not enter the objective linearly"),
        (in_objective(lambda m: abs(m.carbon) * m.x["a"]), "'carbon' does not enter the objective linearly"),
        (
            in_objective(lambda m: m.carbon * m.price["gas"] * m.x["a"]),
            "does not enter the objective linearly",
        ),
        (in_objective(lambda m: m.x["a"] * m.x["b"]), "the objective 'cost' is not linear"),
        (lambda m: m.cost.deactivate(), "no objective"),
    ],
)
def test_a_parameter_may_only_move_the_costs(change, message):
    change(model := plant())
    with pytest.raises(ValueError, match=message):
        sdop.Factors.from_pyomo(model, sdop.Scenarios(DAYS))
    assert model.on.fixed


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"heat": EITHER}, "'heat' is not mutable"),
        ({"price": EITHER}, r"'price' is indexed; name each entry, such as 'price\[gas\]'"),
        ({"price[oil]": EITHER}, "not the name of any mutable parameter"),
        ([EITHER], "must be labelled"),
    ],
)
def test_factors_must_name_mutable_parameters(factors, message):
    with pytest.raises(ValueError, match=message):
        sdop.Factors.from_pyomo(plant(), factors)


def test_a_parameter_that_moves_no_cost_gets_a_warning():
    model = plant()
    model.fee = pyo.Param(initialize=1, mutable=True)
    with pytest.warns(UserWarning, match="'fee' is not in the objective"):
        costs = sdop.Factors.from_pyomo(model, {"fee": EITHER})
    assert sdop.solve(sdop.MILP.from_pyomo(model), costs).risk == 0.0
    model.cost.set_value(model.cost.expr + model.fee)
    with pytest.warns(UserWarning, match="'fee' is in the objective's constant"):
        sdop.Factors.from_pyomo(model, {"fee": EITHER})


@pytest.mark.parametrize(
    "costs",
    [
        {"x[b]": EITHER},
        {"b": EITHER},
        sdop.Scenarios({"x[b]": [1, 5]}),
        sdop.Joint({"x[b]": [1, 5]}, [0.5, 0.5]),
        sdop.Copula({"x[c]": 11, "x[b]": EITHER}, 0.5),
        sdop.Intervals({"x[b]": 1}, {"x[b]": 5}),
        sdop.Sampler(lambda rng, size: {"x[b]": np.full(size, 3)}),
        sdop.Factors([EITHER], {0: {"x[b]": 1}}),
        sdop.Factors([EITHER], {0: {"x[c]": 1}}, {"x[b]": 3, "x[c]": 8}),
    ],
)
def test_variables_that_labels_leave_out_keep_their_coefficients(costs):
    problem = sdop.MILP.from_pyomo(plant())
    assert problem.objective.tolist() == [3.5, 6.0, 11.0, 2.5]
    for each in (problem, sdop.Constrained(problem, include=["on"])):
        matched = sdop.Model(each, costs)._matched.studied(4, np.random.default_rng(0))
        assert matched.means().tolist() == [3.5, 3.0, 11.0, 2.5]
    assert problem.solve({"x[b]": 3}).tolist() == [2, 4, 0, 1]


def test_without_an_objective_no_variable_may_be_left_out():
    model = plant()
    model.cost.deactivate()
    with pytest.raises(ValueError, match="has no entry for"):
        sdop.Model(sdop.MILP.from_pyomo(model), {"x[b]": EITHER})
