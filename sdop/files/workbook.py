"""Rows of the sheets of an .xlsx workbook."""

from __future__ import annotations

import datetime
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree import ElementTree

from sdop.files import limits
from sdop.files.cells import Cell, Fault, Grid, Names, Row, text_of
from sdop.files.errors import FileError, listing, quote
from sdop.files.source import Source
from sdop.files.xlsx import FAULT_MARK, Archive, cell_name


def sheet_grids(source: Source, sheet: str | None) -> list[Grid]:
    """The sheet of that name, or else every visible sheet."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise FileError(
            f'{source.name}: reading a workbook needs the excel extra. Run pip install ".[excel]" in the '
            "project's checkout, or save the sheet as CSV"
        ) from None

    damage = (calamine.CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError)
    try:
        with source.open() as packed, zipfile.ZipFile(packed) as archive, source.open() as stream:
            if sum(part.file_size for part in archive.infolist()) > limits.MAX_BYTES:
                raise FileError(
                    f"{source.name}: unpacked, the workbook is larger than the limit of "
                    f"{limits.MAX_BYTES:,} bytes; save the sheet as CSV"
                )
            parts = Archive(archive)
            titles = parts.visible if sheet is None else [_named(source, list(parts.parts), sheet)]
            names = {title: f"{source.name}, sheet {quote(title)}" for title in titles}
            for title, name in names.items():
                row, column, cells = parts.prepare(title)
                if cells > limits.MAX_CELLS:
                    raise FileError(
                        f"{name}: the sheet reaches cell {cell_name(row, column)}, past the limit of "
                        f"{limits.MAX_CELLS:,} cells; delete the rows and columns beyond the table"
                    )
            book = calamine.CalamineWorkbook.from_filelike(parts.mended() or stream)
            return [
                Grid(name, partial(_rows, book.get_sheet_by_name(title))) for title, name in names.items()
            ]
    except (*damage, KeyError, EOFError, RuntimeError):
        raise FileError(
            f"{source.name}: this is not an .xlsx workbook, or it is damaged; save it again as .xlsx or CSV"
        ) from None


def _named(source: Source, titles: list[str], sheet: str) -> str:
    index = Names(titles).find(str(sheet))
    if index is None:
        raise FileError(f"{source.name}: no sheet is named {sheet!r}; the sheets are {listing(titles)}")
    return titles[index]


def _rows(sheet: Any) -> Iterator[Row]:
    if not sheet.start:
        return
    # The rows start at the top of the sheet, but their cells start at the first column in use.
    margin: list[Cell] = [""] * sheet.start[1]
    for number, values in enumerate(sheet.iter_rows(), 1):
        if values.count("") < len(values):
            cells = margin + [value if type(value) is float else _cell(value) for value in values]
            if any(map(text_of, cells)):
                yield Row(number, cells)


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return Fault(value[1:]) if value.startswith(FAULT_MARK) else value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value)
