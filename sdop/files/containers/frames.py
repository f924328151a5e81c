"""A pandas or polars frame as rows. Neither library is imported."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from sdop.files.cells.text import Cell, cell_of, pair_name
from sdop.files.containers.rows import Row, Sheet


def is_frame(thing: object) -> bool:
    return hasattr(thing, "columns") and (hasattr(thing, "iloc") or hasattr(thing, "iter_columns"))


def frame_sheet(name: str, frame: Any) -> Sheet:
    """The header is row 0, so that the first row of data is row 1."""
    titles = list(frame.columns)
    if hasattr(frame, "iloc"):
        series = [frame.iloc[:, place] for place in range(len(titles))]
        index = frame.index
        # Numbers without a name only count the rows.
        if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
            series[:0] = map(index.get_level_values, range(index.nlevels))
            titles[:0] = ["" if title is None else title for title in index.names]
    else:
        series = list(frame.iter_columns())
    header = [pair_name(*map(str, t)) if isinstance(t, tuple) and len(t) == 2 else _cell(t) for t in titles]
    return Sheet(name, partial(_rows, header, [_cells(each) for each in series]))


def _rows(header: list[Cell], columns: list[list[Cell]]) -> Iterator[Row]:
    if header:
        yield Row(0, header)
    for number, cells in enumerate(zip(*columns, strict=True), 1):
        yield Row(number, cells)


def _cells(series: Any) -> list[Cell]:
    values = series.to_list()
    if str(series.dtype).lower() == "float32":
        # The 0.1 that was typed, not the nearest number of single precision.
        values = [float(str(np.float32(value))) if type(value) is float else value for value in values]
    return [value if type(value) is float and math.isfinite(value) else _cell(value) for value in values]


def _cell(value: object) -> Cell:
    if isinstance(value, (list, tuple, set, np.ndarray)):
        return "; ".join(str(_cell(each)) for each in value)
    is_nan = isinstance(value, (float, np.floating)) and math.isnan(value)
    return "" if value is None or is_nan or type(value).__name__ in ("NAType", "NaTType") else cell_of(value)
