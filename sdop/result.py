"""What `solve`, `evaluate` and `candidates` return."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats, Indices, as_number, frozen

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sdop.problems.feasible import FeasibleSet

Value = TypeVar("Value")
_MOST_SHOWN = 24


class Lazy(Generic[Value]):
    """A value that is computed when first asked for, or when pickled."""

    def __init__(self, compute: Callable[[], Value]) -> None:
        self._compute: Callable[[], Value] | None = compute

    @property
    def is_done(self) -> bool:
        return self._compute is None

    def get(self) -> Value:
        if (compute := self._compute) is not None:
            self._value, self._compute = compute(), None
        return self._value

    def __getstate__(self) -> dict[str, Any]:
        return {"_value": self.get(), "_compute": None}


class Outcomes(NamedTuple):
    """A plan and the mean plan, point by point.

    Attributes
    ----------
    gaps, mean_plan_gaps, probabilities : ndarray
        An entry for each point.
    whole : bool
        Whether the points are the whole distribution, and not a sample of it.
    relative : bool
        Whether the gaps are shares of the best value, as they are under a relative regret.
    worst, worst_labels, worst_values
        The points with the plan's greatest gaps, the greatest first; their names or None; and a row of the
        random elements' values for each.
    random, means : ndarray
        The random elements, and their mean values.
    objectives, mean_plan_objectives : ndarray
        Each plan's cost or profit at each point. These and the rest are None in a pickle that lacks them.
    mean_plan_worst, mean_plan_worst_labels, mean_plan_worst_values
        The same for the mean plan.
    values : ndarray or None
        A row for every point, if there are exactly two random elements.

    Examples
    --------
    >>> import sdop
    >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [5, 1]]))
    >>> model.outcomes([1, 0]).objectives.tolist()
    [1.0, 5.0]
    """

    gaps: Floats
    mean_plan_gaps: Floats
    probabilities: Floats
    whole: bool
    relative: bool
    worst: Indices
    worst_labels: list[str] | None
    random: Indices
    means: Floats
    worst_values: Floats
    objectives: Floats | None = None
    mean_plan_objectives: Floats | None = None
    mean_plan_worst: Indices | None = None
    mean_plan_worst_labels: list[str] | None = None
    mean_plan_worst_values: Floats | None = None
    values: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A plan and its risk.

    Attributes
    ----------
    x : ndarray
        The plan as a read-only vector.
    risk : float
        inf if it overflows, or if time ran out before anything was known of it.
    exact : bool
        True if the risk is over the whole distribution, False if it is an estimate or `bounded`.
    interval : (float, float)
        A 95% interval for the risk; (risk, risk) if exact, and a proved range if `bounded`.
    bounded : bool
        True if hindsight was only bounded. `risk` is then the top of a proved range, and not an estimate.
    mean_objective : float
        The plan's expected cost or profit; over `Intervals`, that at the midpoints.
    names : tuple of str or None
        The names of all elements, if the problem has any.
    worst_costs : ndarray or None
        Over ranges, the costs or profits at which the plan's gap is `risk`.
    rival : ndarray or None
        The best plan at `worst_costs`.

    Examples
    --------
    >>> import sdop
    >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [5, 1]]))
    >>> plan = model.evaluate([1, 0])
    >>> round(plan.risk, 9), plan.mean_gap, plan.probability_optimal
    (8.0, 2.0, 0.5)
    """

    x: NDArray[Any]
    risk: float
    exact: bool
    interval: tuple[float, float]
    mean_objective: float
    names: tuple[str, ...] | None
    _summary: Lazy[tuple[float, float]] = field(repr=False)
    worst_costs: Floats | None = field(default=None, kw_only=True)
    rival: NDArray[Any] | None = field(default=None, kw_only=True)
    bounded: bool = field(default=False, kw_only=True)

    @property
    def selected(self) -> tuple[int, ...]:
        """The indices of the plan's non-zero elements, ascending."""
        return tuple(np.flatnonzero(self.x).tolist())

    @property
    def mean_gap(self) -> float:
        """The expected gap. For the mean plan, that is the expected value of perfect information."""
        return self._summary.get()[0]

    @property
    def probability_optimal(self) -> float:
        """The probability that no plan is better in hindsight."""
        return self._summary.get()[1]

    def to_dict(self) -> dict[str, Any]:
        """Give plain values that are strict JSON.

        Returns
        -------
        dict
            A key for each attribute, with the names of the selected elements only. A number that is
            infinite or unknown is None.

        Examples
        --------
        >>> import sdop
        >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [5, 1]]))
        >>> model.evaluate([1, 0]).to_dict()["selected"]
        [0]
        """
        cause = {}
        if self.worst_costs is not None and self.rival is not None:
            cause = {"worst_costs": self.worst_costs.tolist(), "rival": self._plan_dict(self.rival)}
        return {
            **self._plan_dict(self.x),
            "risk": json_number(self.risk),
            "exact": self.exact,
            "bounded": self.bounded,
            "interval": [json_number(end) for end in self.interval],
            "mean_objective": json_number(self.mean_objective),
            "mean_gap": json_number(self.mean_gap),
            "probability_optimal": json_number(self.probability_optimal),
            **cause,
        }

    def _plan_dict(self, x: NDArray[Any]) -> dict[str, Any]:
        selected = np.flatnonzero(x).tolist()
        names = None if self.names is None else [self.names[index] for index in selected]
        return {"x": x.tolist(), "selected": selected, "names": names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (self.x, self.worst_costs, self.rival):
            if array is not None:
                array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Evaluation: selected {plan_text(self.x, self.names)}, risk {risk_text(self)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Evaluation):
    """The `Evaluation` of the plan that `solve` found, and how sure that is.

    If hindsight is slow and cannot change the plan, the result comes at once, and its risks are computed
    when first asked for, within what was left of any time limit.

    Attributes
    ----------
    status : str
        "optimal" (proved over the whole distribution, within `gap`), "sample_optimal" (proved over a
        sample), "heuristic" or "time_limit".
    lower_bound : float
        A proved bound on the least risk over the points searched; 0 if nothing better is known.
    mean_plan : Evaluation
        The plan that is best at mean costs, on the same points.
    method : str
        The support and the search that ran, as in "gasp-ce"; the search is "theorem" if none was needed.
    theorem : int or None
        The number of the paper's theorem that proved the plan optimal.
    engine : str
        What searched last, by its usual name, such as "branch and cut"; "none" if time ran out before that.
    nodes : int
        How far the search went: the nodes of its trees, or the candidates, rounds or steps of other methods.
    timings : mapping
        Seconds by phase.
    sampled : bool
        Whether the search ran over a sample.

    Examples
    --------
    >>> import sdop
    >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [5, 1]]))
    >>> result = model.solve()
    >>> result.status, result.selected, round(result.risk, 9)
    ('optimal', (1,), 2.0)
    """

    status: str
    lower_bound: float
    mean_plan: Evaluation
    method: str
    theorem: int | None
    timings: Mapping[str, float]
    sampled: bool
    _regret: str
    _excess_bound: Lazy[float | None]
    _outcomes: Lazy[Outcomes | None]
    #: The defaults are for pickles of earlier versions.
    engine: str = field(default="unknown", kw_only=True)
    nodes: int = field(default=0, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Version 1 kept this fact only in the name of the method.
        super().__setstate__({"sampled": state["method"].startswith(("mc", "qmc")), **state})

    @property
    def regret(self) -> str:
        """The regret under which the plan was found, as it prints."""
        return self._regret

    @property
    def outcomes(self) -> Outcomes | None:
        """The gaps of the plan and of the mean plan, point by point; None if time ran out first."""
        return self._outcomes.get()

    @property
    def excess_bound(self) -> float | None:
        """A 95% upper bound on how far the plan's true risk is above the least; None where `exact`.

        Where the risk is `bounded`, this bound is proved.
        """
        return self._excess_bound.get()

    def to_dict(self) -> dict[str, Any]:
        """Give plain values that are strict JSON.

        Returns
        -------
        dict
            That of an `Evaluation`, with the regret, the status, the bounds, the mean plan and the timings.

        Examples
        --------
        >>> import sdop
        >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [5, 1]]))
        >>> model.solve().to_dict()["status"]
        'optimal'
        """
        return {
            **super().to_dict(),
            "regret": self._regret,
            "status": self.status,
            "lower_bound": json_number(self.lower_bound),
            "excess_bound": json_number(self.excess_bound),
            "mean_plan": self.mean_plan.to_dict(),
            "method": self.method,
            "theorem": self.theorem,
            "engine": self.engine,
            "nodes": self.nodes,
            "timings": dict(self.timings),
        }

    def so_far(self) -> Result:
        """Give up the fields that are computed on demand, as one would after Ctrl-C.

        Returns
        -------
        Result
            A copy that does no further work: `mean_gap` and `probability_optimal` are NaN, `outcomes` is
            None, and `excess_bound` is the top of `interval`.

        Examples
        --------
        >>> import sdop
        >>> sdop.solve(sdop.Selection(2, 1), [4, sdop.Discrete([1, 9])]).so_far().mean_gap
        nan
        """
        unknown = Lazy(lambda: (math.nan, math.nan))
        return replace(
            self,
            mean_plan=replace(self.mean_plan, _summary=unknown),
            _summary=unknown,
            _excess_bound=Lazy(lambda: None if self.exact else self.interval[1]),
            _outcomes=Lazy(lambda: None),
        )

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the distribution of the plan's gap beside the mean plan's. Needs the `report` extra.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import sdop
        >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [5, 1]]))
        >>> figure = model.solve().plot()
        """
        from sdop.report import plot_gaps

        return plot_gaps(self, ax)

    def __repr__(self) -> str:
        proof = "" if self.theorem is None else f" by Theorem {self.theorem}"
        head = f"Result: {self.status}{proof} ({self.method}, {self._regret})"
        return "\n  ".join([head, f"selected   {plan_text(self.x, self.names)}", *self._risk_lines()])

    def _risk_lines(self) -> list[str]:
        lines = [f"risk       {risk_text(self)}"]
        if self.status in ("heuristic", "time_limit") and self.lower_bound:
            lines.append(f"bound      {self.lower_bound:.6g}{' (on the sample searched)' * self.sampled}")
        if self.rival is not None and self.risk:
            lines.append(f"rival      {plan_text(self.rival, self.names)}")
        return [*lines, f"mean plan  {mean_plan_text(self, self.mean_plan)}"]


class DeferredResult(Result):
    """A result whose plan is known, while the fields about its risk wait for hindsight until one is read."""

    #: Without any risks, and with them. A copy by `dataclasses.replace` has all its fields, and neither.
    _interim: Result
    _finished: Lazy[Result] | None = None

    class _Waiting:
        def __set_name__(self, owner: type, name: str) -> None:
            self.name = name

        def __get__(self, result: Any, owner: type) -> Any:
            return self if result is None else getattr(result._finished.get(), self.name)

    risk, exact, interval, lower_bound = _Waiting(), _Waiting(), _Waiting(), _Waiting()
    bounded = _Waiting()
    mean_plan, _summary, _excess_bound, _outcomes = _Waiting(), _Waiting(), _Waiting(), _Waiting()

    @classmethod
    def of(cls, interim: Result, finished: Lazy[Result]) -> Result:
        known = {name: value for name, value in vars(interim).items() if name not in vars(cls)}
        return made(cls, known, _interim=interim, _finished=finished)

    @property
    def _waits(self) -> bool:
        return self._finished is not None and not self._finished.is_done

    def so_far(self) -> Result:
        return self._interim.so_far() if self._waits else super().so_far()

    def _risk_lines(self) -> list[str]:
        waiting = ["risk       slow to compute; `.risk` does so", "mean plan  the same"]
        return waiting if self._waits else super()._risk_lines()

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Result,), {each.name: getattr(self, each.name) for each in fields(self)}


def mean_plan_text(plan: Evaluation, other: Evaluation) -> str:
    same = np.array_equal(plan.x, other.x)
    return "the same" if same else f"{plan_text(other.x, other.names)}, risk {risk_text(other)}"


def risk_text(plan: Evaluation) -> str:
    if plan.exact:
        return f"{plan.risk:.6g} (exact)"
    if plan.risk == math.inf and plan.interval[0] == 0.0:
        return "unknown"
    if plan.bounded:
        return "{:.6g} to {:.6g} (a proved range, not an estimate)".format(*plan.interval)
    return "{:.6g} (estimate; 95% interval {:.6g} to {:.6g})".format(plan.risk, *plan.interval)


def plan_text(x: NDArray[Any], names: Sequence[str] | None, amounts: bool = False) -> str:
    selected = np.flatnonzero(x).tolist()
    shown = [str(index) if names is None else repr(names[index]) for index in selected[:_MOST_SHOWN]]
    if amounts and (x[selected] != 1).any():
        shown = [f"{name}: {x[index]:.6g}" for name, index in zip(shown, selected, strict=False)]
    rest = [f"... {len(selected)} in all"] * (len(selected) > _MOST_SHOWN)
    return f"[{', '.join(shown + rest)}]"


def evaluation_of(
    problem: FeasibleSet,
    means: Floats,
    plan: Floats,
    risk: float = math.inf,
    exact: bool = False,
    interval: tuple[float, float] = (0.0, math.inf),
    summary: Lazy[tuple[float, float]] | None = None,
) -> Evaluation:
    """From minimised mean costs. By default nothing is known of the risk."""
    objective = problem.cost_sign * float(means.dot(plan)) + problem.offset
    summary = summary or Lazy(lambda: (math.nan, math.nan))
    known = {"x": frozen(problem.shown_plan(plan)), "risk": risk, "exact": exact, "interval": interval}
    return made(Evaluation, known, mean_objective=objective, names=problem.names, _summary=summary)


def made(kind: type[Value], known: Mapping[str, Any], **more: Any) -> Value:
    """A frozen dataclass, in a tenth of the time that its own constructor takes."""
    instance = object.__new__(kind)
    instance.__dict__.update(known, **more)
    return instance


class Candidates(Sequence[Evaluation]):
    """A sequence whose items are made when asked for, as there may be millions."""

    def __init__(self, count: int, make: Callable[[int], Evaluation]) -> None:
        self._places, self._make = range(count), make

    def __len__(self) -> int:
        return len(self._places)

    @overload
    def __getitem__(self, place: int) -> Evaluation: ...
    @overload
    def __getitem__(self, place: slice) -> list[Evaluation]: ...
    def __getitem__(self, place: int | slice) -> Evaluation | list[Evaluation]:
        if isinstance(place, slice):
            return [self._make(index) for index in self._places[place]]
        return self._make(self._places[place])

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self[:],)

    def __repr__(self) -> str:
        return "\n  ".join([f"{len(self):,} candidates:", *map(repr, self[:8]), *["..."] * (len(self) > 8)])


def suboptimality(risk: float, least: float) -> float:
    """Compute the paper's formula (28): (risk - least) / least.

    Parameters
    ----------
    risk, least : float
        A plan's risk, and the least risk of any plan.

    Returns
    -------
    float
        With a least risk of 0, either 0 or inf.

    Examples
    --------
    >>> suboptimality(3.0, 2.0), suboptimality(0.0, 0.0)
    (0.5, 0.0)
    """
    risk, least = as_number(risk, "risk"), as_number(least, "least")
    if not (risk >= 0.0 and 0.0 <= least < math.inf):
        raise ValueError(f"risks must not be negative or NaN, nor least infinite, not {risk:g} and {least:g}")
    if least == 0.0:
        return math.inf if risk else 0.0
    return (risk - least) / least


def json_number(value: Any) -> Any:
    """None for a float that strict JSON cannot hold; any other value as it is."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
