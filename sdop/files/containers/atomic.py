"""Replacing a file so that a reader, or a crash, sees either the old content or the new."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from sdop.files.errors import FileError


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` to `path` in UTF-8, line ends as given. An existing file keeps its permissions."""
    content = text.encode()
    with _writing(path):
        if _is_special(path):
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `write_atomically` would raise later, leaving `path` as it is."""
    with _writing(path):
        if os.path.isdir(path):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if not _is_special(path):
            with contextlib.suppress(FileNotFoundError):
                os.stat(path)  # fails for a name that is too long, or a loop of links
            draft = _draft(Path(os.path.realpath(path)))
            draft.touch(exist_ok=False)
            draft.unlink()


@contextlib.contextmanager
def _writing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"{os.fspath(path)}: cannot be written: {error.strerror}") from error


def _is_special(path: str | os.PathLike[str]) -> bool:
    """A pipe or a device has to be written to: renaming over it would destroy it."""
    return os.path.exists(path) and not os.path.isfile(path)


def _draft(target: Path) -> Path:
    # In the same folder, because a rename is atomic only within one file system.
    return target.with_name(f".sdop-{secrets.token_hex(8)}.tmp")


def _replace(target: Path, content: bytes) -> None:
    draft = _draft(target)
    try:
        with draft.open("xb") as stream:
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
