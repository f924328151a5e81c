"""Exactly k of n elements: the paper's balanced problem."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

from sdop._checks import as_count
from sdop.errors import InfeasibleError
from sdop.problems.quotas import Quotas


class Selection(Quotas):
    """Take exactly `k` of `n` elements.

    Parameters
    ----------
    n : int
        The number of elements.
    k : int
        How many a plan takes.
    sense : {"min", "max"}, default "min"
        Whether the numbers are costs or profits.
    names : iterable, optional
        A distinct name for each element.

    Raises
    ------
    InfeasibleError
        If `k` is more than `n`.

    Examples
    --------
    >>> Selection(4, 2).solve([5, 1, 7, 2]).tolist()
    [0, 1, 0, 1]
    """

    def __init__(
        self, n: int, k: int, sense: str = "min", *, names: Iterable[Hashable] | None = None
    ) -> None:
        super().__init__(n, sense, names=names)
        self._k = as_count(k, "k")
        if self._k > self.n:
            raise InfeasibleError(
                f"the problem is infeasible: k = {self._k} is more than the n = {self.n} elements"
            )

    @property
    def k(self) -> int:
        """How many elements a plan takes."""
        return self._k

    def quota_groups(self) -> Sequence[tuple[Sequence[int], int]]:
        return [(range(self.n), self._k)]
