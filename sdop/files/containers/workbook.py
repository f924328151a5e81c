"""Rows of the sheets of an .xlsx, .xls or .ods workbook."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, BinaryIO
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

from sdop.files import limits
from sdop.files.cells.numerals import readings
from sdop.files.cells.text import Cell, Fault, cell_of, text_of
from sdop.files.containers import ods
from sdop.files.containers.rows import Markup, Row, Sheet
from sdop.files.containers.source import Source
from sdop.files.containers.xlsx import FAULT_MARK, Archive, cell_name
from sdop.files.errors import FileError, listing, quote
from sdop.labels import Key

_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, ExpatError)


def workbook_sheets(source: Source, sheet: str | None) -> list[Sheet]:
    """The sheet of that name, or else every visible sheet."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise FileError(
            f'{source.name}: reading a workbook needs the excel extra. Run pip install ".[excel]" in the '
            "project's checkout, or save the sheet as CSV"
        ) from None

    try:
        with source.open() as stream:
            mended, markup = (None, {}) if source.is_old_workbook else _inspect(source, sheet)
            book = calamine.CalamineWorkbook.from_filelike(mended or stream)
            sheets = [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
            visible = [each.name for each in sheets if each.visible == calamine.SheetVisibleEnum.Visible]
            return [
                _sheet(source, title, book.get_sheet_by_name(title), markup.get(title))
                for title in _chosen(source, [each.name for each in sheets], visible, sheet)
            ]
    except FileError:
        raise
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        expected = (calamine.CalamineError, *_DAMAGE, KeyError, ValueError, EOFError, RuntimeError, OSError)
        if not isinstance(error, expected) and type(error).__name__ != "PanicException":
            raise
        cause = "this is not an .xlsx or .ods workbook, or it is damaged"
        if source.is_old_workbook:
            cause = "this is a workbook with a password, or an old .xls that is damaged"
        raise FileError(f"{source.name}: {cause}; save it again as .xlsx or CSV") from None


def _sheet(source: Source, title: str, sheet: Any, markup: Markup | None) -> Sheet:
    if markup is None:
        ranges = sheet.merged_cell_ranges or ()
        markup = Markup(merged=[(top + 1, end + 1, left) for (top, left), (end, _) in ranges])
    rows = partial(_rows, sheet, markup)
    return Sheet(_name(source, title), rows, hides_errors=source.is_old_workbook, hidden=markup.hidden)


def _name(source: Source, title: str) -> str:
    return f"{source.name}, sheet {quote(title)}"


def _chosen(source: Source, titles: list[str], visible: list[str], sheet: str | None) -> list[str]:
    if sheet is None:
        return visible
    index = Key.named(titles).find(str(sheet))
    if index is None:
        raise FileError(f"{source.name}: no sheet is named {sheet!r}; the sheets are {listing(titles)}")
    return [titles[index]]


def _inspect(source: Source, sheet: str | None) -> tuple[BinaryIO | None, Mapping[str, Markup]]:
    """Check an archive's size. Gives any copy to read in its place, and what calamine will miss."""

    def check(title: str, row: int, column: int, cells: int) -> None:
        if cells > limits.MAX_CELLS:
            raise FileError(
                f"{_name(source, title)}: the sheet reaches cell {cell_name(row, column)}, past the limit of "
                f"{limits.MAX_CELLS:,} cells; delete the rows and columns beyond the table"
            )

    with source.open() as packed, zipfile.ZipFile(packed) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_BYTES:
            raise FileError(
                f"{source.name}: unpacked, the workbook is larger than the limit of "
                f"{limits.MAX_BYTES:,} bytes; save the sheet as CSV"
            )
        if "content.xml" in archive.namelist():
            # Calamine loads all the sheets of such a workbook, whichever is asked for.
            sheets = ods.survey(archive)
            for title, each in sheets.items():
                check(title, each.rows, each.columns, each.rows * each.columns)
            return None, sheets
        parts = Archive(archive)
        for title in _chosen(source, list(parts.parts), parts.visible, sheet):
            check(title, *parts.prepare(title))
        return parts.mended(), parts.markup


def _rows(sheet: Any, markup: Markup) -> Iterator[Row]:
    faults, spans = markup.faults, sorted(markup.merged, reverse=True)
    # By column, the last row and the text of a cell that is merged down over the rows.
    spanning: dict[int, tuple[int, str]] = {}
    # The rows start at the top of the sheet, but their cells start at the first column in use.
    rows = sheet.iter_rows() if sheet.start else iter(())
    margin: list[Cell] = [""] * (sheet.start[1] if sheet.start else 0)
    for number in range(1, max([sheet.end[0] + 1 if sheet.end else 0, *faults]) + 1):
        values: list[Any] = next(rows, [])
        if values.count("") == len(values) and number not in faults:
            continue
        cells = margin + [value if type(value) is float else _cell(value) for value in values]
        for column, fault in faults.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = Fault(fault)
        if not any(map(text_of, cells)):
            continue
        while spans and spans[-1][0] <= number:
            top, end, column = spans.pop()
            # A merged number may be meant for each row or for all together, so only words and marks repeat.
            if top == number and column < len(cells) and isinstance(cell := cells[column], str):
                spanning[column] = end, cell
        for column, (end, text) in spanning.items():
            if number <= end and column < len(cells) and not readings(text):
                cells[column] = text
        yield Row(number, cells)


def _cell(value: object) -> Cell:
    return Fault(value[1:]) if isinstance(value, str) and value.startswith(FAULT_MARK) else cell_of(value)
