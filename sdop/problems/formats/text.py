"""The text of a model file, and places in it."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import zlib

#: Of a file, and of a gzipped one once unpacked.
MAX_BYTES = 500_000_000
_CHUNK = 1 << 22
_BEST_PACKING = 1032  # no gzip file unpacks to more than so many times its size


class Misread(Exception):
    """A remark on a place in the text. Its line is counted only when shown, which keeps reading linear."""

    def __init__(self, message: str, position: int | None = None, *, column: bool = False) -> None:
        super().__init__(message)
        self.position, self.column = position, column

    def place(self, text: str) -> str:
        if self.position is None:
            return ""
        line = text.count("\n", 0, self.position) + 1
        column = self.position - text.rfind("\n", 0, self.position)
        return f", line {line}" + (f", column {column}" if self.column else "")


def read_text(path: str | os.PathLike[str]) -> str:
    """The text, unpacked and decoded, with plain spaces and line ends."""
    data = bytearray()
    with open(os.fspath(path), "rb") as file:
        _check_size(os.fstat(file.fileno()).st_size, path)
        while chunk := file.read(_CHUNK):  # a pipe has no size to ask for
            data += chunk
            _check_size(len(data), path)
    content = _unpacked(bytes(data), path) if data.startswith(b"\x1f\x8b") else data
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")  # only names and comments can be affected
    if "\0" in text:
        raise ValueError(f"{path} is not an MPS or LP file: it is not text")
    text = text.rstrip().removesuffix("\x1a")  # DOS's mark of the end
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ") + "\n"


def _check_size(size: int, path: str | os.PathLike[str]) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{path}: the model is larger than the limit of {MAX_BYTES:,} bytes")


def _unpacked(packed: bytes, path: str | os.PathLike[str]) -> bytes:
    recorded = int.from_bytes(packed[-4:], "little")
    if MAX_BYTES < recorded <= _BEST_PACKING * len(packed):
        raise ValueError(
            f"{path}: unpacked, the model is larger than the limit of {MAX_BYTES:,} bytes, "
            "unless the gzip file is damaged"
        )
    try:
        # The record covers only the last member, and wraps at 4 GiB, so measure before keeping anything.
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while stream.read(_CHUNK):
                _check_size(stream.tell(), path)
            stream.seek(0)
            return stream.read()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged gzip file: {error}") from None
