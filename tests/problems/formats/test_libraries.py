"""Models from PuLP and Pyomo, and plans written back into them."""

import pickle

import pytest
from hypothesis import given

import sdop
from sdop.problems.formats import libraries
from tests.instances import seeds
from tests.problems.formats import test_writers as writers

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def pulp():
    return pytest.importorskip("pulp")


@pytest.fixture
def pyo():
    return pytest.importorskip("pyomo.environ")


@pytest.mark.parametrize(
    ("build", "read"), [(writers.in_pulp, libraries.read_pulp), (writers.in_pyomo, libraries.read_pyomo)]
)
@given(seeds)
def test_generated_models_keep_their_meaning(build, read, seed):
    model, rows = writers.generated(seed, ["x", "y_1", "end", "e", "free"])
    assert writers.described(read(build(model, rows))) == model


def test_pulp_there_and_back(pulp):
    model = pulp.LpProblem("pick", pulp.LpMaximize)
    x = model.add_variable_dicts("x", range(3), cat="Binary")
    model += 12 * x[0] + 7 * x[1] + 9 * x[2] + 100
    model += 4 * x[0] + 3 * x[1] + 1 <= 10 - 5 * x[2], "room"
    problem = pickle.loads(pickle.dumps(sdop.MILP.from_pulp(model)))
    result = sdop.solve(problem, problem.objective)
    assert (problem.names, result.mean_objective) == (("x_0", "x_1", "x_2"), 121)
    problem.write_back(result, model)
    assert ([each.value() for each in x.values()], model.objective.value(), model.valid()) == (
        [1, 0, 1],
        121,
        True,
    )
    with pytest.raises(sdop.InfeasibleError, match="'room'"):
        problem.write_back([1, 1, 1], model)


def test_pulp_without_an_objective_and_with_what_is_refused(pulp, tmp_path):
    model = pulp.LpProblem()
    x = model.add_variable("x", 0, 4)
    model += x >= 1
    model.writeLP(str(tmp_path / "model.lp"))  # which leaves a dummy variable behind
    problem = sdop.MILP.from_pulp(model)
    assert (problem.names, problem.objective.tolist(), problem.solve([1]).tolist()) == (("x",), [0], [1])
    if hasattr(model, "add_sos_group"):  # PuLP 4
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "s", {x: 1})
    else:
        model.sos1["s"] = {x: 1}
    with pytest.raises(ValueError, match="SOS"):
        sdop.MILP.from_pulp(model)
    model += model.add_variable("x") >= 0
    with pytest.raises(ValueError, match="several variables named 'x'"):
        sdop.MILP.from_pulp(model)


@pytest.fixture
def plant(pyo):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2, 3], within=pyo.Binary)
    model.site = pyo.Block()
    model.site.amount = pyo.Var(bounds=(0, None))
    model.size = pyo.Param(initialize=2.5, mutable=True)
    model.output = pyo.Expression(expr=model.size * (model.x[1] + model.x[2]))
    model.site.limit = pyo.Constraint(expr=model.site.amount <= model.output)
    model.old = pyo.Constraint(expr=model.x[1] ** 2 <= 0)
    model.old.deactivate()
    model.x[3].fix(1)
    model.gain = pyo.Objective(
        expr=2 * model.site.amount - sum(3 * k * model.x[k] for k in model.x) + 20, sense=-1
    )
    return model


def test_pyomo_there_and_back(pyo, plant):
    problem = pickle.loads(pickle.dumps(sdop.MILP.from_pyomo(plant)))
    assert problem.names == ("x[1]", "x[2]", "x[3]", "site.amount")
    assert (problem.objective.tolist(), problem.offset, problem.sense) == ([-3, -6, -9, 2], 20, "max")
    result = sdop.solve(problem, problem.objective)
    problem.write_back(result.x, plant)
    assert result.mean_objective == pyo.value(plant.gain) == 13
    assert plant.site.amount.value == 2.5 and plant.x[3].fixed
    with pytest.raises(ValueError, match=r"no variable named 'x\[3\]'"):
        problem.write_back(result, plant.site)


def test_a_fixed_variable_may_be_a_factor(plant):
    plant.gain.expr = 4 * plant.x[3] * plant.x[1]
    assert sdop.MILP.from_pyomo(plant).objective.tolist() == [4, 0, 0, 0] and plant.x[3].fixed


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda pyo, m: pyo.Constraint(expr=m.x[1] * m.x[2] <= 1), "constraint 'extra' is not linear"),
        (lambda pyo, m: pyo.Constraint(expr=abs(m.site.amount) <= 1), "not linear"),
        (lambda pyo, m: pyo.Objective(expr=m.x[1]), "'gain' and 'extra'"),
        (lambda pyo, m: pyo.SOSConstraint(var=m.x, sos=1), "SOSConstraint"),
        (lambda pyo, m: pyo.LogicalConstraint(expr=pyo.lnot(m.flag)), "LogicalConstraint"),
        (
            lambda pyo, m: pytest.importorskip("pyomo.gdp").Disjunction(expr=[[m.x[1] == 0], [m.x[2] == 0]]),
            "Disjunct",
        ),
        (lambda pyo, m: pyo.Var(within=pyo.RangeSet(0, 10, 5)), "domain of 'extra'"),
    ],
)
def test_what_is_not_linear_is_refused(pyo, plant, part, message):
    plant.flag = pyo.BooleanVar()
    plant.extra = part(pyo, plant)
    with pytest.raises(ValueError, match=message):
        sdop.MILP.from_pyomo(plant)


def test_other_things_than_models(pyo, plant):
    with pytest.raises(ValueError, match="create_instance"):
        sdop.MILP.from_pyomo(pyo.AbstractModel())
    with pytest.raises(ValueError, match="no variables"):
        sdop.MILP.from_pyomo(pyo.ConcreteModel())
    with pytest.raises(TypeError, match="LpProblem"):
        sdop.MILP.from_pulp(plant)
    with pytest.raises(TypeError, match="ConcreteModel"):
        sdop.MILP.from_pyomo("model.lp")
    plant.gain.expr = plant.x[1] * plant.x[2]
    with pytest.raises(ValueError, match="objective 'gain' is not linear"):
        sdop.MILP.from_pyomo(plant)


@pytest.mark.parametrize(
    ("cat", "best"), [("continuous", 2.5), ("CONTINUOUS", 2.5), ("integer", 2), ("binary", 1)]
)
def test_a_pulp_category_in_other_letters(cat, best, recwarn):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("amount", pulp.LpMaximize)
    model += pulp.LpVariable("x", 0, 2.5, cat) * 1
    assert sdop.MILP.from_pulp(model).solve([1]).tolist() == [best]
    assert any("PuLP knows no cat" in str(each.message) for each in recwarn) == (best != 2.5)


@pytest.mark.parametrize("writer", ["writeLP", "writeMPS"])
def test_the_dummy_in_a_file_of_pulp_is_no_element(tmp_path, writer):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("pick")
    model += pulp.lpSum(pulp.LpVariable(name, cat="Binary") for name in "ab") == 1
    getattr(model, writer)(str(path := tmp_path / "model"))
    assert "__dummy" in path.read_text()
    problem = sdop.MILP.read(path)
    assert problem.names == ("a", "b")
    assert problem.solve({"__dummy": 0, "b": 1, "a": 2}).tolist() == [0, 1]


def test_only_a_fixed_factor_stays_a_constant():
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.x, model.rate, model.fee = pyo.Var([1, 2, 3], bounds=(0, 4)), pyo.Var(), pyo.Var()
    for variable, value in ((model.rate, 3), (model.fee, 1), (model.x[2], 2), (model.x[3], 1)):
        variable.fix(value)
    model.cost = pyo.Objective(
        expr=model.rate * (model.x[1] + 2 * model.x[2]) + 7 * model.x[3] + 5 * model.fee
    )
    problem = sdop.MILP.from_pyomo(model)
    assert (problem.objective.tolist(), problem.offset) == ([3, 6, 7, 0, 5], 0)
    assert model.rate.fixed and model.x[2].fixed and not model.x[1].fixed


def test_a_kernel_model_is_refused():
    with pytest.raises(TypeError, match="pyomo.kernel"):
        sdop.MILP.from_pyomo(pytest.importorskip("pyomo.kernel").block())
