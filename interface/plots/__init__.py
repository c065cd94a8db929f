"""Pictures. This module itself does not import Matplotlib, so a path can be checked at once."""

from os import PathLike

from edgeplace.files.paths import as_path
from edgeplace.models.errors import InputError, shown

FORMATS = ("png", "pdf", "svg")


def check_plot_path(path: str | PathLike[str]) -> str:
    """The format that a picture's file name asks for. Refuses a name that cannot be a picture's."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"the picture's path is {shown(path)}; give a file name, such as plot.png")
    if as_path(path).is_dir():
        raise InputError(f"{path} is a folder; give the picture a file name, such as plot.png")
    kind = as_path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        endings = ", ".join(f".{name}" for name in FORMATS)
        raise InputError(f"{path}: not a picture's name; end it with one of: {endings}")
    return kind
