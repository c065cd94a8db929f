"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from edgeplace.models.errors import InputError

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """An empty temporary file, with the same extension, that becomes `path` if the block succeeds.

    A path that cannot be written is an InputError. A full disk is an OSError that names `path`.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))  # a link keeps pointing at the file
    temporary = target.parent / f".partial-{secrets.token_hex(6)}{target.suffix}"
    try:
        with blaming(path):
            _prepare(target, temporary)
        yield temporary
        with blaming(path):
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                shutil.copymode(target, temporary)
            temporary.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        if error.errno in _DISK_FAULTS:
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def _prepare(target: Path, temporary: Path) -> None:
    if target.exists():
        if not target.is_file():
            raise OSError(errno.EISDIR, "it is a folder or a device")
        if not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
    with suppress(FileExistsError):  # a file in the folder's place fails more clearly below
        target.parent.mkdir(parents=True, exist_ok=True)
    temporary.touch(exist_ok=False)


@contextmanager
def blaming(path: object) -> Iterator[None]:
    """Turn a failure to write, unless it is the disk's, into an InputError that names `path`."""
    try:
        yield
    except OSError as error:
        if error.errno in _DISK_FAULTS:
            raise
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another path"
        ) from None


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
