"""A file as bytes and as text: its size, its type and its encoding."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from typing import Any, BinaryIO

from sdop.files import limits
from sdop.files.containers.frames import is_frame
from sdop.files.errors import FileError, notify, option, place, quote

FilePath = str | os.PathLike[str]
# Or a pandas or polars frame; neither library need be installed.
Tabular = FilePath | Any

_CHUNK = 1 << 20
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Western text has an accent here and there. Runs of high bytes are another script, the five bytes are
# not in cp1252, and an accented letter in UTF-8 shows that two encodings are mixed.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")


def _standard_input() -> bytes:
    if sys.stdin is None:
        return b""
    content = getattr(sys.stdin, "buffer", sys.stdin).read(limits.MAX_BYTES + 1)
    return content.encode() if isinstance(content, str) else content


class Source:
    """A file that can be read from its start many times, even if it is a pipe; or else a frame."""

    def __init__(self, path: Tabular, encoding: str | None = None, role: str = "frame") -> None:
        self.frame: Any = path if is_frame(path) else None
        self._declared = encoding
        self._piped: bytes | None = None
        self._start = b""
        if self.frame is not None:
            self.name = f"the {role}"
            return
        if not isinstance(path, (str, os.PathLike)):
            raise TypeError(f"give a path, or a pandas or polars DataFrame, not {type(path).__name__}")
        self.name = os.fspath(path)
        if encoding is not None:
            try:
                "a".encode(encoding)
            except LookupError:
                raise ValueError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or cp1251") from None
        if self.name == "-":
            self.name, self._piped = "standard input", _standard_input()
        elif not os.path.isfile(self.name):
            with self.open() as stream:
                self._piped = stream.read(limits.MAX_BYTES + 1)
        size = os.path.getsize(self.name) if self._piped is None else len(self._piped)
        if size > limits.MAX_BYTES:
            raise FileError(f"{self.name}: the file is larger than the limit of {limits.MAX_BYTES:,} bytes")
        with self.open() as stream:
            self._start = stream.read(4096)

    @property
    def is_old_workbook(self) -> bool:
        return self._start.startswith(b"\xd0\xcf\x11\xe0")

    @property
    def is_workbook(self) -> bool:
        return self._start.startswith(b"PK\x03\x04") or self.is_old_workbook

    @property
    def is_text(self) -> bool:
        return self.frame is None and not self.is_workbook

    @property
    def is_piped(self) -> bool:
        return self._piped is not None

    def open(self) -> BinaryIO:
        if self._piped is not None:
            return io.BytesIO(self._piped)
        try:
            return open(self.name, "rb")
        except OSError as error:
            raise FileError(f"{self.name}: cannot be read: {error.strerror}") from error

    def lines(self) -> Iterator[str]:
        """The lines of the text, with every kind of line end turned into a newline."""
        encoding = self._encoding
        with io.TextIOWrapper(self.open(), encoding) as text:
            try:
                while line := text.readline(limits.MAX_LINE + 1):
                    if len(line) > limits.MAX_LINE:
                        raise FileError(
                            f"{self.name}: a line is longer than the limit of {limits.MAX_LINE:,} characters"
                        )
                    yield line
            except UnicodeError:
                raise self._undecodable(encoding) from None

    @cached_property
    def _encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if self._start.startswith(mark):
                return encoding
        if self._declared:
            return self._declared
        if self._start[1::2].count(0) > len(self._start) / 4:
            return "utf-16-le"
        if self._start[::2].count(0) > len(self._start) / 4:
            return "utf-16-be"
        if len(re.findall(rb"[\x01-\x08\x0e-\x1a]", self._start)) > len(self._start) / 50:
            raise FileError(f"{self.name}: this is not a text file or a workbook")
        if self._is_utf8():
            return "utf-8"
        if any(map(_NOT_WESTERN.search, self._chunks())):
            raise self._undecodable("utf-8")
        row, line = self._first_line_with("[^\x00-\x7f]", "cp1252")
        notify(
            place(self.name, row),
            f"the text is not UTF-8 and was read as Western European (cp1252), which gives {quote(line)}. "
            f"If that is wrong, name the code page, as in {option('encoding', 'cp1250')}",
        )
        return "cp1252"

    def _chunks(self) -> Iterator[bytes]:
        with self.open() as stream:
            while chunk := stream.read(_CHUNK):
                yield chunk

    def _is_utf8(self) -> bool:
        try:
            for _ in codecs.iterdecode(self._chunks(), "utf-8"):
                pass
        except UnicodeDecodeError:
            return False
        return True

    def _first_line_with(self, pattern: str, encoding: str) -> tuple[int | None, str]:
        with io.TextIOWrapper(self.open(), encoding, errors="replace") as text:
            try:
                for row, line in enumerate(text, 1):
                    if found := re.search(pattern, line):
                        return row, line[max(0, found.start() - 25) :].strip()
            except UnicodeError:  # UTF-16 without its mark fails whatever the error handler
                pass
        return None, ""

    def _undecodable(self, encoding: str) -> FileError:
        row, line = self._first_line_with("\ufffd", encoding)
        return FileError(
            f"{place(self.name, row)}: the text {quote(line)} is not valid {encoding.removesuffix('-sig')}. "
            f"Save the file as UTF-8, or name its encoding, as in {option('encoding', 'cp1251')}"
        )
