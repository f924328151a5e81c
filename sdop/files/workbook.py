"""Rows of the sheets of an .xlsx workbook."""

from __future__ import annotations

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree import ElementTree

from sdop.files import limits
from sdop.files.cells import Cell, Grid, Names, Row, text_of
from sdop.files.errors import FileError, listing, quote
from sdop.files.source import Source

_DIMENSION = re.compile(rb'dimension ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_ERROR_CELL = re.compile(rb'<c ([^>]*t="e"[^>]*)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?(?:<v>([^<]*))?')
_UNSAVED_FORMULA = re.compile(rb'<c (?![^>]*t="str")([^>]*)><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')
_REFERENCE = re.compile(rb'\br="([A-Z]+)(\d+)"')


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
            visible, parts = _sheet_parts(archive)
            book = calamine.CalamineWorkbook.from_filelike(stream)
            grids = []
            for title in visible if sheet is None else [_named(source, list(parts), sheet)]:
                name = f"{source.name}, sheet {quote(title)}"
                faults = _inspect(name, archive.read(parts[title]))
                grids.append(Grid(name, partial(_rows, book.get_sheet_by_name(title), faults)))
            return grids
    except (*damage, KeyError, EOFError, RuntimeError):
        raise FileError(
            f"{source.name}: this is not an .xlsx workbook, or it is damaged; save it again as .xlsx or CSV"
        ) from None


def _named(source: Source, titles: list[str], sheet: str) -> str:
    index = Names(titles).find(str(sheet))
    if index is None:
        raise FileError(f"{source.name}: no sheet is named {sheet!r}; the sheets are {listing(titles)}")
    return titles[index]


def _sheet_parts(archive: zipfile.ZipFile) -> tuple[list[str], dict[str, str]]:
    """The titles of the visible worksheets, and the member of the archive that holds each worksheet."""
    targets = {
        link.attrib["Id"]: link.attrib["Target"]
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        if link.attrib["Type"].endswith("/worksheet")
    }
    visible, parts = [], {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if target := targets.get(link):
            title = sheet.attrib["name"]
            parts[title] = target[1:] if target.startswith("/") else f"xl/{target}"
            if sheet.get("state", "visible") == "visible":
                visible.append(title)
    return visible, parts


def _inspect(name: str, xml: bytes) -> dict[int, dict[int, str]]:
    """Check a sheet's size, and find by row and column its error cells and formulas with no saved result.

    Calamine allocates the whole rectangle of a sheet, and gives such cells as empty, so that a row of
    them would vanish.
    """
    if size := _DIMENSION.search(xml[:4096]):
        cells = (_column(size[3]) - _column(size[1]) + 1) * (int(size[4]) - int(size[2]) + 1)
        if cells > limits.MAX_CELLS:
            raise FileError(
                f"{name}: the sheet reaches cell {(size[3] + size[4]).decode()}, past the limit of "
                f"{limits.MAX_CELLS:,} cells; delete the rows and columns beyond the table"
            )
    faults: dict[int, dict[int, str]] = {}
    for hint, pattern, prefix in ((b't="e"', _ERROR_CELL, ""), (b"</f>", _UNSAVED_FORMULA, "=")):
        for attributes, content in pattern.findall(xml) if hint in xml else []:
            if cell := _REFERENCE.search(attributes):
                text = prefix + content.decode(errors="replace")
                faults.setdefault(int(cell[2]), {})[_column(cell[1])] = text or "#ERROR"
    return faults


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _rows(sheet: Any, faults: dict[int, dict[int, str]]) -> Iterator[Row]:
    # The rows start at the top of the sheet, but their cells start at the first column in use.
    rows = sheet.iter_rows() if sheet.start else iter(())
    margin: list[Cell] = [""] * (sheet.start[1] if sheet.start else 0)
    last = max([sheet.end[0] + 1 if sheet.end else 0, *faults])
    for number in range(1, last + 1):
        cells = margin + [value if type(value) is float else _cell(value) for value in next(rows, ())]
        for column, fault in faults.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = fault
        if any(map(text_of, cells)):
            yield Row(number, cells)


def _cell(value: object) -> Cell:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value)
