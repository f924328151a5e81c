"""What one solve shows of a model: whether it suits the compiled branch and cut, or needs HiGHS's cuts."""

from __future__ import annotations

from typing import NamedTuple

#: No solve in HiGHS takes less work. A tree that gives up sooner does so over rounding.
LEAST_WORK = 3 * 10**7
#: A tree with no more nodes than this owes its proof to its bounds.
FEW_NODES = 200


class Effort(NamedTuple):
    work: int = 0
    nodes: int = 0


class Trial(NamedTuple):
    """Work is counted and never timed, so a trial depends on the model and the costs alone."""

    #: Whether the model has both integer variables and amounts.
    mixed: bool = False
    tree: Effort = Effort()
    gave_up: bool = False
    #: If HiGHS was asked.
    highs: Effort | None = None

    @property
    def is_open(self) -> bool:
        """Whether HiGHS is yet to be asked, as the tree took long enough for it to have a chance."""
        tree = self.tree
        return self.mixed and self.highs is None and tree.work >= LEAST_WORK and tree.nodes > FEW_NODES

    @property
    def highs_keeps_up(self) -> bool:
        """Whether HiGHS's cuts do what the tree's nodes do. A search that stalls then goes to HiGHS."""
        if not self.mixed or self.highs is None or self.tree.work < LEAST_WORK:
            return False
        return self.highs.nodes <= FEW_NODES and self.highs.work < 2 * self.tree.work

    @property
    def needs_cuts(self) -> bool:
        """Whether the tree is not worth trying again."""
        return (
            self.highs is not None
            and self.highs_keeps_up
            and (self.gave_up or self.highs.work < self.tree.work)
        )

    def budget(self, most: int) -> int:
        """For the tree in a later solve: no more than HiGHS has needed to finish for it."""
        if self.highs is None or not self.gave_up or self.tree.work < LEAST_WORK:
            return most
        return min(max(self.highs.work, LEAST_WORK), most)
