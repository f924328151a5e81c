"""Bounded hindsight: solve only the rows that keep a plan's risk apart from a bound on the least risk.

A search against the lower ends of the gaps bounds the least risk, and names the plan that may yet be best.
The rows that widen that plan's range most are solved next. Without a time limit no step rests on a clock.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Indices
from sdop.control import OutOfTime, checkpoint, current
from sdop.driver import Found, run_search
from sdop.regret import Regret
from sdop.risk.base import Risk
from sdop.risk.bounded import RiskRange
from sdop.routes.base import Search
from sdop.search.incumbent import Incumbent, start
from sdop.support.bounds import RowBounds
from sdop.support.hindsight import Hindsight
from sdop.support.workspace import Workspace

_LEAST_BATCH = 4
#: Shares of the time that is left: to learn the rows' pace, as a rule and at most; and for all rows.
_PROBE, _LONGEST_PROBE, _ALL_ROWS = 0.15, 0.3, 0.75
#: The same for a round's relaxations; to start rows and to end them; for each search, or the only one.
_RELAXATIONS, _STARTING, _ENDING, _SEARCH, _ONLY_SEARCH = 0.4, 0.45, 0.85, 0.25, 0.8
#: And for one chunk of rows.
_CHUNK = 0.1
#: No further round starts in this last share of the time limit.
_LAST_SHARE = 0.02
#: Beyond the time limit, for the first bounds of a large table.
_GRACE_SECONDS = 0.25
#: A probe ends once all rows seem to need this many time limits.
_HOPELESS = 8.0


class Narrowing:
    """For one call of `solve`. What it knows is valid at every moment. `search` is over the true risk."""

    def __init__(
        self,
        workspace: Workspace,
        store: Hindsight,
        weights: Floats,
        regret: Regret,
        search: Search,
        gap: float,
    ) -> None:
        self.workspace, self.store, self.weights, self.regret = workspace, store, weights, regret
        self.search, self.gap = search, gap
        #: Whether a bound, and not only a row, has been sought.
        self.has_begun = False
        #: No plan truly scores less. Those of earlier calls are kept with their regrets.
        self._earlier: list[tuple[Regret, float]] = workspace.kept(Narrowing, list)
        self._bound = max((bound for each, bound in self._earlier if each == regret), default=0.0)
        #: The plans that searches found in this call; the plan of least top; the plan of least low end.
        self._found: list[Floats] = []
        self._best = self._target = store.reference
        self._engine, self._nodes = "none", 0
        #: Seconds for a row in the last batch, on all threads together.
        self._pace, self._is_timed = 0.0, False

    @property
    def bounds(self) -> RowBounds:
        return self.workspace.kept(self.store, lambda: RowBounds(self.store))

    @property
    def rows_are_quick(self) -> bool:
        """Whether solving them should be faster than any relaxation."""
        return self.search.feasible.fast_oracle or self.store.solver.folds

    def range(self) -> RiskRange:
        return RiskRange(self.store, self.weights, self.regret, self.workspace)

    def run(self, prefers_exact: bool) -> bool:
        """Until the range is closed or time is up. True, and sooner, if the exact search should take over."""
        self.search.stopped = False
        try:
            if not len(self.store.open_rows()) or (prefers_exact and self._probe()):
                return True
            with current().overtime(current().left() + _GRACE_SECONDS):
                self.bounds.box()
            self.has_begun = True
            for _ in self._rounds():
                if not len(self.store.open_rows()) or (prefers_exact and self._all_rows_fit()):
                    return True
        except OutOfTime:
            self.search.stopped = True
        return False

    def seed(self) -> None:
        """Hand the best plans and the bound to the search over the true risk."""
        _, risk, incumbent = self.search.parts
        if (self.has_begun or self._bound or not len(self.store.open_rows())) and not incumbent.theorem:
            with contextlib.suppress(OutOfTime):
                risk.prepare()
                start(risk, incumbent)
                for plan in (self._best, self._target):
                    incumbent.offer(plan, risk.score(plan))
                incumbent.raise_bound(self._bound)

    def found(self, ranges: RiskRange) -> Found:
        plan, bound = self.search.incumbent.plan, self._bound
        if self.search.incumbent.theorem is None:
            plans = [self.store.reference, self._best, self._target, *self._found[-4:]]
            plan = min(plans, key=lambda each: ranges.scores(each)[1])
        else:
            bound = max(bound, ranges.scores(plan)[0])
        top = ranges.scores(plan)[1]
        status = "time_limit" if self.search.stopped else "heuristic"
        status = "optimal" if self._meets(bound, top, self.gap) else status
        return Found(plan, self.regret.risk(min(bound, top)), status, self._engine, self._nodes)

    def _meets(self, low: float, top: float, gap: float) -> bool:
        cutoff = min(self.regret.cutoff(top, 0.99 * gap), top * (1.0 - rounding.LEAST_TOLERANCE))
        return top < math.inf and low >= cutoff

    def _all_rows_fit(self) -> bool:
        return self._is_timed and self._pace * len(self.store.open_rows()) <= _ALL_ROWS * current().left()

    def _probe(self) -> bool:
        """Solve ever more rows, for a short while or until their pace shows that all can be solved."""
        control = current()
        seconds = control.timings.get("mean plan", math.nan)  # unless an earlier call found it
        if seconds * math.ceil(len(self.store.open_rows()) / control.threads) <= _ALL_ROWS * control.left():
            return True
        if seconds > _PROBE * control.left():
            return False
        size, end = control.threads, control.elapsed() + _PROBE * control.left()
        with contextlib.suppress(OutOfTime), control.share(_LONGEST_PROBE):
            while len(rows := self.store.open_rows()) and control.elapsed() + self._pace * size <= end:
                self._solve(rows[:size])
                if self._all_rows_fit():
                    return True
                if self._pace * len(rows) > _HOPELESS * control.limit:
                    break
                size *= 2
        return not len(self.store.open_rows())

    def _solve(self, rows: Indices) -> None:
        control = current()
        # An oracle learns within a chunk, but a chunk that is stopped is lost.
        before, size = control.elapsed(), max(len(rows) // 2, _LEAST_BATCH)
        if control.limit < math.inf:
            safe = _CHUNK * control.left() / (self._pace * control.threads) if self._pace else 1
            size = int(max(min(len(rows) / control.threads, safe), 1))
        with control.phase("hindsight"):
            self.bounds.solve(rows, size)
        self._pace, self._is_timed = (control.elapsed() - before) / len(rows), True
        count = len(self.weights)
        control.report("hindsight", count - len(self.store.open_rows()), count)

    def _rounds(self) -> Iterator[None]:
        """Pauses wherever the exact search could take over."""
        control, search = current(), self.search
        if (theorem := search.theorem) is not None:
            search.incumbent.declare(*theorem)
            search.keyword = self._engine = "theorem"
        while True:
            checkpoint()
            if not search.feasible.fast_oracle:
                with (
                    contextlib.suppress(OutOfTime),
                    control.share(_RELAXATIONS),
                    control.phase("relaxations"),
                ):
                    self.bounds.relax()
            end = control.elapsed() + _STARTING * control.left()
            while not self._review() and control.elapsed() < end and self._has_time_for_a_row():
                with contextlib.suppress(OutOfTime), control.share(_ENDING):
                    self._solve_widest(end)
                yield
            is_narrow = self._review()
            if self._is_proved() or (is_narrow and theorem is not None):
                return
            is_last = control.left() < _LAST_SHARE * control.limit or not self._has_time_for_a_row()
            stuck = theorem is None and self._search(is_narrow, is_last)
            if stuck or self._is_proved():
                return
            if is_last:
                raise OutOfTime
            yield

    def _review(self) -> bool:
        """Choose among the known plans. Whether the range of the one that may yet be best is narrow."""
        control, incumbent = current(), self.search.incumbent
        with control.phase("relaxations"):
            self.bounds.blend()
        ranges, scores = self.range(), []
        plans = [incumbent.plan] if incumbent.theorem else [self.store.reference, *self.store.known.values()]
        for plan in plans:
            checkpoint()
            scores.append(ranges.scores(plan))
        target, best = np.argmin(scores, axis=0)
        self._target, self._best = plans[target], plans[best]
        low, top = scores[best]
        if top < math.inf:
            low, top = self.regret.risk(low), self.regret.risk(top)
            control.report("range closed", int(1000 * (low / top if low < top else 1.0)), 1000)
        low, top = scores[target]
        return low == top or self._meets(low, top, 0.5 * self.gap)

    def _is_proved(self) -> bool:
        return self._meets(self._bound, self.range().scores(self._best)[1], self.gap)

    def _has_time_for_a_row(self) -> bool:
        return self._pace * current().threads <= _ENDING * current().left()

    def _solve_widest(self, end: float) -> None:
        control, rows = current(), self.range().widest_rows(self._target)
        size = max(_LEAST_BATCH, (len(self.weights) - len(rows)) // 4)
        if control.limit < math.inf:
            affordable = (end - control.elapsed()) / self._pace if self._pace else 1
            size = int(max(min(size, affordable), control.threads))
        if len(rows):
            self._solve(rows[:size])

    def _search(self, is_narrow: bool, is_last: bool) -> bool:
        """Whether the search ended, and yet neither another nor more rows could help."""
        share = _ONLY_SEARCH if is_narrow else 2.0 * _SEARCH if is_last else _SEARCH
        below = self._run_search(self.range().from_below(), share, self._target)
        self._bound = max(self._bound, below.incumbent.bound)
        self._earlier[:] = [each for each in self._earlier if each[0] != self.regret]
        self._earlier.append((self.regret, self._bound))
        is_narrow = self._review()
        if current().limit < math.inf and not is_narrow and self.range().scores(self._best)[1] < math.inf:
            self._run_search(self.range().from_above(), _ONLY_SEARCH if is_last else _SEARCH, self._best)
            is_narrow = self._review()
        if is_narrow and below.incumbent.proved and not self._is_proved():
            # Its plan has raised the bounds on some rows, or the tolerance is as fine as rounding.
            self._solve_widest(math.inf)
            return False
        return is_narrow and not below.stopped

    def _run_search(self, risk: Risk, share: float, first: Floats) -> Search:
        control, own = current(), self.search
        incumbent = Incumbent(risk, 0.5 * self.gap)
        search = Search(own.feasible, risk, incumbent, own.streams, own.asked)
        start(risk, incumbent)
        incumbent.offer(first, risk.score(first))
        try:
            with control.share(share), control.phase("search"):
                found = run_search(search)
        finally:
            self._found.append(incumbent.plan)
            self.bounds.learn([incumbent.plan])
        own.keyword, self._engine, self._nodes = search.keyword, found.engine, self._nodes + found.nodes
        return search
