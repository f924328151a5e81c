"""What has to be known of an .ods archive before calamine reads it: see `xlsx` for why."""

from __future__ import annotations

import zipfile
from dataclasses import dataclass
from xml.parsers import expat

from sdop.files.containers.rows import Markup


@dataclass
class Extent(Markup):
    """Also the last row and column in use."""

    rows: int = 0
    columns: int = 0


def survey(archive: zipfile.ZipFile) -> dict[str, Extent]:
    """The sheets by title. One tag may stand for a million equal rows, so they are counted, not listed."""
    surveyor = _Surveyor()
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = surveyor.start
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    return surveyor.sheets


class _Surveyor:
    def __init__(self) -> None:
        self.sheets: dict[str, Extent] = {}
        self._sheet = Extent()
        self._first_row = self._last_row = self._column = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
        if tag not in ("table", "table-row", "table-cell", "covered-table-cell"):
            return
        named = {key.rpartition(" ")[2]: value for key, value in attributes.items()}
        if tag == "table":
            self._sheet = self.sheets.setdefault(named.get("name", ""), Extent())
            self._last_row = 0
        elif tag == "table-row":
            self._first_row, self._column = self._last_row + 1, 0
            self._last_row += int(named.get("number-rows-repeated", 1))
            if named.get("visibility", "visible") != "visible":
                self._sheet.hidden.append(range(self._first_row, self._last_row + 1))
        else:
            first = self._column
            self._column += int(named.get("number-columns-repeated", 1))
            if (span := int(named.get("number-rows-spanned", 1))) > 1:
                self._sheet.merged.append((self._first_row, self._first_row + span - 1, first))
            is_error = any(key.endswith("value-type") and kind == "error" for key, kind in attributes.items())
            if is_error or ("formula" in named and "value-type" not in named):
                fault = "#ERROR" if is_error else "=" + named["formula"].partition("=")[2]
                self._sheet.faults.setdefault(self._first_row, {})[first] = fault
            if "value-type" in named or "formula" in named:
                self._sheet.rows = self._last_row
                self._sheet.columns = max(self._sheet.columns, self._column)
