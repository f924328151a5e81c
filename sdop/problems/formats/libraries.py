"""Models of PuLP and Pyomo. Neither library is imported until one of its models is given."""

# mypy: disable-error-code="import-untyped"
from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from sdop.errors import warn
from sdop.labels import ABSENT, Key, Keys
from sdop.problems.formats.draft import Draft
from sdop.problems.mip.linear_form import INTEGER

_PULP_DUMMY = "__dummy"  # what PuLP puts into an empty objective


def _comes_from(model: Any, library: str) -> bool:
    return any(base.__module__.partition(".")[0] == library for base in type(model).__mro__)


def _limits(lower: Any, upper: Any) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _by_name(variables: Iterable[Any]) -> dict[str, Any]:
    distinct = list({id(variable): variable for variable in variables}.values())
    named = {variable.name: variable for variable in distinct}
    if len(named) < len(distinct):
        repeated = Counter(variable.name for variable in distinct).most_common(1)[0][0]
        raise ValueError(f"the model has several variables named {repeated!r}")
    return named


def _pulp_variables(model: Any) -> dict[str, Any]:
    if not (_comes_from(model, "pulp") and hasattr(model, "constraints")):
        raise TypeError(f"model must be a pulp.LpProblem, not {type(model).__name__}")
    return _by_name(variable for variable in model.variables() if variable.name != _PULP_DUMMY)


def read_pulp(model: Any) -> Draft:
    draft, variables = Draft(), _pulp_variables(model)
    if getattr(model, "sos1", None) or getattr(model, "sos2", None) or getattr(model, "has_sos", bool)():
        raise ValueError("the model has SOS constraints; sdop takes linear models only")
    for name, variable in variables.items():
        column = draft.variable(name)
        draft.lb[column], draft.ub[column] = _limits(variable.lowBound, variable.upBound)
        kind = str(variable.cat).strip().casefold()
        if kind.startswith(("int", "bin")):
            draft.kinds[column] = INTEGER
        if kind.startswith("bin"):
            draft.lb[column], draft.ub[column] = max(draft.lb[column], 0), min(draft.ub[column], 1)
    for cat in sorted({str(variable.cat) for variable in variables.values()}):
        if cat != "Integer" and cat.casefold() != "continuous":
            taken = {"int": "integer", "bin": "binary"}.get(cat.strip().casefold()[:3], "continuous")
            warn(
                f"PuLP knows no cat={cat!r}, and takes it as continuous; sdop takes it as {taken}",
                UserWarning,
            )

    def terms(expression: Any) -> tuple[list[int], list[float]]:
        pairs = [(x.name, value) for x, value in expression.items() if x.name != _PULP_DUMMY]
        return [draft.names[name] for name, _ in pairs], [float(value) for _, value in pairs]

    draft.sense = "max" if model.sense == -1 else "min"
    if model.objective is not None:
        draft.offset = float(model.objective.constant)
        for column, value in zip(*terms(model.objective), strict=True):
            draft.objective[column] += value
    # A dict before PuLP 3.3, and a method since.
    for row in model.constraints() if callable(model.constraints) else model.constraints.values():
        draft.add_row(row.name or "", *terms(row), *_limits(row.getLb(), row.getUb()))
    return draft


def _pyomo_variables(model: Any) -> dict[str, Any]:
    """In the order of their declaration; then any that active parts borrow from a block that is not."""
    if any(base.__module__.startswith("pyomo.core.kernel") for base in type(model).__mro__):
        raise TypeError("sdop does not read models of pyomo.kernel; write it as an LP file, for MILP.read")
    if not (_comes_from(model, "pyomo") and hasattr(model, "component_data_objects")):
        raise TypeError(f"model must be a Pyomo ConcreteModel, not {type(model).__name__}")
    from pyomo.core import Constraint, Objective, Var
    from pyomo.core.expr.visitor import identify_variables

    if not model.parent_component().is_constructed():
        raise ValueError("the model is abstract; give the result of its create_instance()")
    variables = list(model.component_data_objects(Var, active=True))
    for part in model.component_data_objects((Objective, Constraint), active=True):
        variables += identify_variables(part.expr)
    return _by_name(variables)


def read_pyomo(model: Any) -> Draft:
    draft, variables = Draft(), _pyomo_variables(model)
    from pyomo.core import Constraint, maximize, value

    _refuse_other_rules(model)
    columns = {id(variable): draft.variable(name) for name, variable in variables.items()}
    for column, (name, variable) in enumerate(variables.items()):
        if variable.fixed and variable.value is None:
            raise ValueError(f"the variable {name!r} is fixed, but has no value")
        if not (variable.fixed or variable.is_integer() or variable.is_continuous()):
            raise ValueError(f"the domain of {name!r} is neither a range of numbers nor one of whole numbers")
        bounds = (variable.value, variable.value) if variable.fixed else variable.bounds
        draft.lb[column], draft.ub[column] = _limits(*bounds)
        if variable.is_integer() and not (variable.fixed and variable.value % 1):
            draft.kinds[column] = INTEGER
    if (objective := _pyomo_objective(model)) is not None:
        with _as_elements(objective, variables):
            linear = _pyomo_linear(objective.expr, f"the objective {objective.name!r}")
        draft.sense, draft.offset = "max" if objective.sense == maximize else "min", float(linear.constant)
        for variable, cost in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            draft.objective[columns[id(variable)]] += float(cost)
    for row in model.component_data_objects(Constraint, active=True):
        linear = _pyomo_linear(row.body, f"the constraint {row.name!r}")
        lower, upper = _limits(*(None if side is None else value(side) for side in (row.lower, row.upper)))
        used, shift = [columns[id(variable)] for variable in linear.linear_vars], float(linear.constant)
        draft.add_row(row.name, used, list(map(float, linear.linear_coefs)), lower - shift, upper - shift)
    return draft


def _refuse_other_rules(model: Any) -> None:
    """Disjunctions, logical and SOS constraints and the like, none of which may be passed over."""
    from pyomo.core import Block, Constraint, Objective, Suffix
    from pyomo.core.base.component import ActiveComponent

    linear = Block, Constraint, Objective, Suffix
    for part in model.component_objects(active=True):
        is_rule = isinstance(part, ActiveComponent) and part.ctype not in linear
        if is_rule and any(entry.active for entry in part.values()):
            raise ValueError(
                f"{part.name!r} is a {part.ctype.__name__}, and sdop takes linear constraints only; apply a "
                "Pyomo transformation that makes it linear"
            )


def _pyomo_linear(expression: Any, what: str) -> Any:
    from pyomo.repn import generate_standard_repn

    linear = generate_standard_repn(expression, quadratic=False)
    if not linear.is_linear():
        raise ValueError(f"{what} is not linear; sdop takes linear models only")
    return linear


def _pyomo_objective(model: Any) -> Any:
    from pyomo.core import Objective

    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = " and ".join(repr(objective.name) for objective in objectives[:2])
        raise ValueError(f"the model has the objectives {names}; deactivate all but one")
    return objectives[0] if objectives else None


@contextmanager
def _as_elements(objective: Any, variables: Mapping[str, Any]) -> Iterator[None]:
    """Pyomo takes a fixed variable for a constant, but it is an element, whose cost may be random.

    Only as a factor of a product does it stay a constant. Where both factors are fixed, the likelier
    parameter does: one that is continuous, and has no free variable under its name.
    """
    from pyomo.repn import generate_standard_repn

    fixed = [x for x in variables.values() if x.fixed]
    components = {id(x.parent_component()): x.parent_component() for x in fixed}
    wholly = {key for key, component in components.items() if all(x.fixed for x in component.values())}
    ranks = {id(x): 2 * (id(x.parent_component()) not in wholly) + x.is_integer() for x in fixed}
    try:
        for variable in fixed:
            variable.fixed = False
        for rank in sorted(set(ranks.values())):
            for variable in generate_standard_repn(objective.expr, quadratic=False).nonlinear_vars:
                variable.fixed = ranks.get(id(variable)) == rank
        yield
    finally:
        for variable in fixed:
            variable.fixed = True


def pyomo_loadings(model: Any, labels: Sequence[Any]) -> tuple[dict[Any, dict[str, float]], dict[str, float]]:
    """The objective's coefficients: what a unit of each labelled parameter adds to them, and the rest."""
    variables = _pyomo_variables(model)
    from pyomo.core import Var
    from pyomo.core.expr.visitor import replace_expressions
    from pyomo.repn import generate_standard_repn

    parameters = _pyomo_parameters(model, labels)
    _refuse_in_rules(model, variables, parameters)
    if (objective := _pyomo_objective(model)) is None:
        raise ValueError("the model has no objective for the factors to enter")
    # With a variable in place of each parameter, the loadings are the coefficients of products.
    stand_ins = Var(range(len(parameters)), dense=True)
    stand_ins.construct()
    places = {id(variable): place for place, variable in stand_ins.items()}
    swaps = {id(parameter): stand_ins[place] for place, parameter in enumerate(parameters)}
    with _as_elements(objective, variables):
        terms = generate_standard_repn(replace_expressions(objective.expr, swaps), quadratic=True)

    def not_linear(among: Iterable[Any]) -> ValueError:
        for place in (places[id(x)] for x in among if id(x) in places):
            return ValueError(
                f"the parameter {parameters[place].name!r} does not enter the objective linearly; a factor "
                "may only be multiplied by numbers and by one variable. Make the whole term a parameter"
            )
        return ValueError(f"the objective {objective.name!r} is not linear; sdop takes linear models only")

    if terms.nonlinear_expr is not None:
        raise not_linear(terms.nonlinear_vars)
    names = {id(variable): name for name, variable in variables.items()}
    loadings: list[dict[str, float]] = [{} for _ in parameters]
    for pair, coefficient in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
        element, factor = sorted(map(id, pair), key=places.__contains__)
        if element in places or factor not in places:
            raise not_linear(pair)
        line = loadings[places[factor]]
        line[names[element]] = line.get(names[element], 0.0) + float(coefficient)
    base, constants = dict.fromkeys(variables, 0.0), []
    for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
        if id(variable) in places:
            constants.append(parameters[places[id(variable)]].name)
        else:
            base[names[id(variable)]] += float(coefficient)
    if constants:
        warn(
            f"the parameter {constants[0]!r} is in the objective's constant, which keeps its present value. "
            "No gap depends on that, but objectives and relative regrets do; multiply the term by a "
            "variable that is fixed at 1",
            UserWarning,
        )
    elif idle := [parameter.name for parameter, line in zip(parameters, loadings, strict=True) if not line]:
        warn(f"the parameter {idle[0]!r} is not in the objective, so it moves no cost", UserWarning)
    return dict(zip(labels, loadings, strict=True)), base


def _pyomo_parameters(model: Any, labels: Sequence[Any]) -> list[Any]:
    """The mutable parameter that each label names."""
    from pyomo.core import Param

    known: dict[str, Any] = {}
    for part in model.component_objects(Param):
        if part.mutable:
            known.update((entry.name, entry) for entry in part.values())
        for label in map(str, labels):
            if not part.mutable and (label == part.name or label.startswith(f"{part.name}[")):
                raise ValueError(f"the parameter {label!r} is not mutable; declare it with mutable=True")
            if label == part.name and part.is_indexed():
                example = next((entry.name for entry in part.values()), f"{label}[...]")
                raise ValueError(f"the parameter {label!r} is indexed; name each entry, such as {example!r}")
    if not known:
        raise ValueError("the model has no mutable parameters; declare the factors with mutable=True")
    key = Key(len(known), list(known), noun="mutable parameter")
    order = key.order(Keys(labels), "factors", some=True)
    places = range(len(known)) if order is None else order.tolist()
    found = {place: entry for place, entry in zip(places, known.values(), strict=True) if place != ABSENT}
    return [found[place] for place in range(len(labels))]


def _refuse_in_rules(model: Any, variables: Mapping[str, Any], parameters: list[Any]) -> None:
    """Which plans are feasible must not depend on the factors."""
    from pyomo.core import Constraint
    from pyomo.core.expr.visitor import identify_mutable_parameters

    rows = model.component_data_objects(Constraint, active=True)
    parts = [(row.expr, "the constraint", row) for row in rows]
    parts += [(end, "a bound of", x) for x in variables.values() for end in (x.lower, x.upper)]
    random = set(map(id, parameters))
    for expression, kind, owner in parts:
        for parameter in () if expression is None else identify_mutable_parameters(expression):
            if id(parameter) in random:
                raise ValueError(
                    f"the parameter {parameter.name!r} is in {kind} {owner.name!r}, but factors may only "
                    "move the costs, and not which plans are feasible"
                )


def write_values(model: Any, values: Mapping[str, float]) -> None:
    """Set the variables of these names, or none of them if one is lacking."""
    if not (_comes_from(model, "pulp") or _comes_from(model, "pyomo")):
        raise TypeError(f"model must be one of PuLP or Pyomo, not {type(model).__name__}")
    in_pulp = _comes_from(model, "pulp")
    variables = _pulp_variables(model) if in_pulp else _pyomo_variables(model)
    if lacking := [name for name in values if name not in variables]:
        raise ValueError(f"the model has no variable named {lacking[0]!r}")
    for name, value in values.items():
        if in_pulp:
            variables[name].varValue = value
        else:
            variables[name].set_value(value, skip_validation=True)
