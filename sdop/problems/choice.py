"""One element from each group: the problem of Theorem 5."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from sdop._checks import as_count, as_list, first_repeat
from sdop.errors import InfeasibleError
from sdop.labels import Key
from sdop.problems.quotas import Quotas


class Choice(Quotas):
    """Take one element from each group.

    Parameters
    ----------
    groups : iterable of iterables
        The elements of each group, by index or name. Each element is in exactly one group.
    sense : {"min", "max"}, default "min"
        Whether the numbers are costs or profits.
    names : iterable, optional
        A distinct name for each element. Groups that hold only names give them, in their order.

    Raises
    ------
    InfeasibleError
        If a group is empty.

    Examples
    --------
    >>> Choice([[0, 1], [2, 3]]).solve([5, 1, 2, 7]).tolist()
    [0, 1, 1, 0]
    """

    def __init__(
        self, groups: Iterable[Iterable[Any]], sense: str = "min", *, names: Iterable[Hashable] | None = None
    ) -> None:
        listed = [as_list(group, f"group {j}") for j, group in enumerate(as_list(groups, "groups"))]
        if names is None and all(isinstance(member, str) for group in listed for member in group):
            names = list(dict.fromkeys(member for group in listed for member in group))
        key = Key.named(() if names is None else names)
        self._members = tuple(
            tuple(
                key.indices([index], f"group {number}")[0]
                if isinstance(index, str) and key.names
                else as_count(index, f"each index in group {number}")
                for index in group
            )
            for number, group in enumerate(listed)
        )
        for number, group in enumerate(self._members):
            if not group:
                raise InfeasibleError(f"the problem is infeasible: group {number} is empty")
        members = [index for group in self._members for index in group]
        if (repeat := first_repeat(members)) is not None:
            raise ValueError(f"element {repeat} stands twice in groups; each must be in exactly one group")
        if missing := set(range(len(members))).difference(members):
            raise ValueError(f"element {min(missing)} is in no group; each must be in exactly one group")
        super().__init__(len(members), sense, names=key.names if key.index is None and key.n else names)

    @property
    def groups(self) -> tuple[tuple[int, ...], ...]:
        """The indices in each group."""
        return self._members

    def quota_groups(self) -> Sequence[tuple[Sequence[int], int]]:
        return [(group, 1) for group in self._members]
