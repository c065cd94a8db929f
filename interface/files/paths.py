"""File names as people type them."""

import os
from pathlib import Path
from typing import TypeGuard

from edgeplace.models.errors import InputError, shown

FilePath = str | os.PathLike[str]


def is_path(source: object) -> TypeGuard[FilePath]:
    return isinstance(source, str | os.PathLike)


def as_path(path: object) -> Path:
    """The file that a name stands for. `~/` is the home folder, but `~$users.xlsx` is a name."""
    if not is_path(path) or "\0" in str(path):
        raise InputError(f"the path is {shown(path)}; give the name of a file")
    file = Path(path)
    if not str(file).startswith("~") or (len(file.parts) == 1 and str(file) != "~"):
        return file
    try:
        return file.expanduser()
    except RuntimeError:
        if os.path.lexists(file.parts[0]):
            return file
        raise InputError(
            f"{file}: there is no home folder {file.parts[0]}; write the whole path"
        ) from None
