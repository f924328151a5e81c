"""A path's linear form under rules, which a path with a cycle beside it must not be able to keep."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from sdop._checks import Indices
from sdop.problems.linear import CONTINUOUS, LinearForm
from sdop.problems.path import ShortestPath

#: A flow for each edge bounds best, but each is as large as the graph. Beyond this many, edges share one.
_MOST_FLOWS = 6


def on_the_path(path: ShortestPath, form: LinearForm, elements: Indices) -> LinearForm:
    """The form, in which none of these edges can lie on a cycle apart from the path.

    If one is taken, a further unit flows to it from the source, over the arcs that are taken.
    """
    network, source, _ = path.network()
    tails, heads, arcs = network[:, 0], network[:, 1], np.arange(form.size - len(network), form.size)
    starts, proper, nodes = tails[: path.n], tails != heads, int(network[:, :2].max()) + 1
    tails, heads, arcs = tails[proper], heads[proper], arcs[proper]
    ends = np.unique(starts[elements])
    groups = np.array_split(ends, len(ends) if len(ends) <= _MOST_FLOWS else 1) if len(ends) else []
    for group in groups:
        size, count = form.size, len(form.lower)
        members = elements[np.isin(starts[elements], group)]
        most = min(len(members), len(group) if path.directed else nodes)
        flows, caps = size + np.arange(len(arcs)), count + nodes + np.arange(len(arcs))
        parts: list[tuple[Any, Any, Any]] = [
            (form.rows, form.columns, form.values),
            (count + heads, flows, 1.0),
            (count + tails, flows, -1.0),
            (count + starts[members], members, -1.0),
            (caps, flows, -1.0),
            (caps, arcs, float(most)),
        ]
        rows, columns, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*p) for p in parts), strict=True)
        )
        lower = np.zeros(nodes + len(arcs))
        lower[source] = -float(most)
        form = replace(
            form,
            rows=rows,
            columns=columns,
            values=values,
            lower=np.append(form.lower, lower),
            upper=np.append(form.upper, np.full(len(lower), np.inf)),
            least=np.append(form.least, np.zeros(len(arcs))),
            most=np.append(form.most, np.full(len(arcs), float(most))),
            kinds=np.append(form.kinds, np.full(len(arcs), CONTINUOUS)).astype(np.int32),
        )
    return form
