"""The searching peers, and the fastest of them on a task."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from benchmarks.baselines.cutting_planes import branch_and_cut, cutting_planes, row_generation
from benchmarks.baselines.extensive import extensive_in_scip
from benchmarks.baselines.task import PeerResult, Task, mean_plan_alone
from benchmarks.harness.timing import timed

Peer = Callable[[Task, float], PeerResult]


def peers_for(regret: str) -> dict[str, Peer]:
    """The likeliest winner comes first, as the best time so far sets the others' limit."""
    if regret == "linear":
        return {"mean plan": mean_plan_alone}
    return {
        "cuts, one tree": branch_and_cut,
        "cuts, in rounds": cutting_planes,
        **({"row generation": row_generation} if regret in ("cvar", "worst") else {}),
        "extensive, tuned": partial(extensive_in_scip, tuned=True),
        "extensive": partial(extensive_in_scip, tuned=False),
    }


def fastest(task: Task, peers: dict[str, Peer], limit: float) -> tuple[float, str, PeerResult]:
    """The seconds, the name and the answer of the fastest peer; or of the nearest, if none has a proof."""
    runs = []
    for name, peer in peers.items():
        seconds, result = timed(partial(peer, task, limit), 0.5)
        runs.append((seconds, name, result))
        if result.proved:
            limit = min(limit, 1.5 * seconds)
    return min(runs, key=lambda run: (0.0, run[0]) if run[2].proved else (1.0, run[2].gap))
