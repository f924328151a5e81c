"""What has to be known of an .xlsx archive, or mended in it, before calamine reads it.

Calamine allocates the whole rectangle of a sheet, takes a formula's saved result on trust, and gives error
cells as empty, so that a row of them would vanish. Older releases refuse the errors that they do not know.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from sdop.files.containers.rows import Markup

# Starts the text that stands in for a cell without a value. It is in Unicode's area for private use.
FAULT_MARK = "\uf8f0"

_TAG = rb"(?:\w+:)?"
_FILLED_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})(\d{1,10})["'][^>/]*>(?!</)""")
_UNPLACED_CELL = re.compile(rb"<%sc(?:>|\s(?![^>]*\br\s*=))" % _TAG)
_ROW = re.compile(rb"""<%srow\b(?:[^>]*?\sr\s*=\s*["'](\d{1,10}))?""" % _TAG)
_ANY_CELL = re.compile(rb"<%sc[\s>/]" % _TAG)
_SUSPECT = re.compile(rb"""f>|f\s|["']e["']""")
_FORMULA_OR_ERROR = re.compile(
    rb"""<(?P<prefix>%s)c(?P<attributes>\s[^>]*)?(?<!/)>\s*"""
    rb"""(?P<formula><%sf(?:\s[^>]*?)?(?:/>|>(?P<text>[^<]*)</%sf>))?\s*"""
    rb"""(?:<%sv\s*/>|<%sv(?:\s[^>]*)?>(?(formula)|(?=\s*\#))(?P<value>[^<]*)</%sv>)?\s*</%sc>"""
    % ((_TAG,) * 7)
)
_TYPE = re.compile(rb"""\st\s*=\s*["'](\w+)["']""")
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)""")
_MERGED = re.compile(rb"""mergeCell\s+ref\s*=\s*["']([A-Za-z]{1,7})(\d{1,10}):[A-Za-z]+(\d{1,10})""")
_HIDDEN = re.compile(rb"""hidden\s*=\s*["'](?:1|true)["']""")
_SLICE = 1 << 22


class Archive:
    """The parts of a workbook. Programs differ in the slashes and the letter case of their names."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {_plain(part.filename): part for part in archive.infolist()}
        self._mended: dict[str, bytes] = {}
        book = ElementTree.fromstring(self._read("xl/workbook.xml"))
        targets = {
            link.attrib["Id"]: _plain(posixpath.join("xl", link.attrib["Target"].replace("\\", "/")))
            for link in ElementTree.fromstring(self._read("xl/_rels/workbook.xml.rels"))
            if link.attrib["Type"].endswith("/worksheet")
        }
        self.parts: dict[str, str] = {}
        self.visible: list[str] = []
        #: Of each sheet that was prepared.
        self.markup: dict[str, Markup] = {}
        for sheet in book.iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if link in targets:
                self.parts[sheet.attrib["name"]] = targets[link]
                if sheet.get("state", "visible") == "visible":
                    self.visible.append(sheet.attrib["name"])
        self._is_uncalculated = any(
            settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcOnSave") in ("0", "false")
            for settings in book.iterfind(".//{*}calcPr")
        )

    def prepare(self, title: str) -> tuple[int, int, int]:
        """Mark a sheet's cells that have no value. Gives its last row and column, and its size in cells."""
        xml = self._read(self.parts[title])
        if _SUSPECT.search(xml, max(0, xml.find(b"sheetData"))):
            marked = _mark_faults(xml, self._is_uncalculated)
            if marked != xml:
                self._mended[self.parts[title]] = marked
        self.markup[title] = _markup(xml)
        return _extent(xml)

    def mended(self) -> io.BytesIO | None:
        """The workbook to read in place of the file, if that will not do."""
        if not self._mended and not any("\\" in part.orig_filename for part in self._members.values()):
            return None
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for name, part in self._members.items():
                copy.writestr(part.filename.replace("\\", "/"), self._mended.get(name) or self._read(name))
        stream.seek(0)
        return stream

    def _read(self, name: str) -> bytes:
        return self._archive.read(self._members[name])


def cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _plain(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _slices(xml: bytes) -> Iterator[tuple[int, int]]:
    start = 0
    while start < len(xml):
        stop = xml.find(b"<", start + _SLICE)
        stop = len(xml) if stop < 0 else stop
        yield start, stop
        start = stop


def _extent(xml: bytes) -> tuple[int, int, int]:
    """From the cells themselves: the dimension tag may be missing, wrong, or count mere formatting."""
    rows: list[int] = []
    columns: list[int] = []
    for start, stop in _slices(xml):
        if cells := _FILLED_CELL.findall(xml, start, stop):
            numbers = list(map(int, {number for _, number in cells}))
            rows += [min(numbers), max(numbers)]
            columns += map(_column_number, {letters for letters, _ in cells})
    if _UNPLACED_CELL.search(xml):
        # Such a cell follows the one before it.
        starts, number = list(_ROW.finditer(xml)), 0
        for row, stop in zip(starts, [*(each.start() for each in starts[1:]), len(xml)], strict=False):
            number = int(row[1]) if row[1] else number + 1
            if width := len(_ANY_CELL.findall(xml, row.end(), stop)):
                rows.append(number)
                columns += [1, width]
    if not rows:
        return 0, 0, 0
    return max(rows), max(columns), (max(rows) - min(rows) + 1) * (max(columns) - min(columns) + 1)


def _markup(xml: bytes) -> Markup:
    merged = [(int(top), int(end), _column_number(left) - 1) for left, top, end in _MERGED.findall(xml)]
    tags = (_ROW.match(xml, xml.rfind(b"<", 0, found.start())) for found in _HIDDEN.finditer(xml))
    hidden = sorted(int(tag[1]) for tag in tags if tag and tag[1])
    return Markup(merged=merged, hidden=[range(number, number + 1) for number in hidden])


def _mark_faults(xml: bytes, is_uncalculated: bool) -> bytes:
    """Turn error cells, and formulas that were never calculated, into marked text."""

    def column(cell: re.Match[bytes]) -> bytes:
        found = _COLUMN.search(cell["attributes"] or b"")
        return found[1] if found else b""

    def is_placeholder(cell: re.Match[bytes]) -> bool:
        return (cell["value"] or b"").strip() in (b"", b"0", b"0.0")

    # A program that cannot calculate saves 0. If it was given the results of a column, a 0 there is one.
    calculated = {
        column(cell)
        for cell in (_FORMULA_OR_ERROR.finditer(xml) if is_uncalculated else ())
        if cell["formula"] and not is_placeholder(cell) and not cell["value"].startswith(b"#")
    }

    def marked(cell: re.Match[bytes]) -> bytes:
        attributes = cell["attributes"] or b""
        kind = found[1] if (found := _TYPE.search(attributes)) else b"n"
        if kind == b"e":
            text = cell["value"] or b"#ERROR"
        elif cell["formula"] and (
            (not cell["value"] and kind != b"str")
            or (is_uncalculated and is_placeholder(cell) and column(cell) not in calculated)
        ):
            text = b"=" + (cell["text"] or b"...")
        else:
            return cell[0]
        prefix, attributes, text = cell["prefix"], _TYPE.sub(b"", attributes), FAULT_MARK.encode() + text
        return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (prefix, attributes, prefix, text, prefix, prefix)

    return _FORMULA_OR_ERROR.sub(marked, xml)
