"""Replacing a file so that a reader, or a crash, sees either the old content or the new."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from sdop.files.errors import FileError


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` to `path` in UTF-8, line ends as given. An existing file keeps its permissions."""
    content = text.encode()
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device has to be written to: renaming over it would destroy it.
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise FileError(f"{os.fspath(path)}: cannot be written: {error.strerror}") from error


def _replace(target: Path, content: bytes) -> None:
    # In the same folder, because a rename is atomic only within one file system.
    draft = target.with_name(f".sdop-{secrets.token_hex(8)}.tmp")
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
