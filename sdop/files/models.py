"""An MPS or LP file, with the errors and notices that the tables have."""

from __future__ import annotations

import os
import shutil
import tempfile
import warnings

from sdop import MILP
from sdop.files.containers.source import Source
from sdop.files.errors import FileError, notify


def read_model(file: Source, sense: str | None) -> MILP:
    if file.frame is not None:
        raise TypeError("a milp is read from an MPS or LP file, not from a frame")
    if not file.is_piped:
        return _read(file.name, file.name, sense)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "model")
        with open(path, "wb") as copy:
            shutil.copyfileobj(file.open(), copy)
        return _read(path, file.name, sense)


def _read(path: str, name: str, sense: str | None) -> MILP:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            model = MILP.read(path, sense=sense)
    except (ValueError, OSError) as error:
        # Subclasses such as InfeasibleError are about the model, not the file, and callers catch them.
        if isinstance(error, ValueError) and type(error) is not ValueError:
            raise
        message = str(error).replace(path, name)
        raise FileError(message if name in message else f"{name}: {message}") from error
    for warning in caught:
        if (text := str(warning.message)).startswith(path):
            line, _, message = text.removeprefix(path).partition(": ")
            notify(name + line, message)
        else:
            warnings.warn(warning.message, stacklevel=2)
    return model
