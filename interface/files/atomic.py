"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from edgeplace.files.paths import FilePath, as_path
from edgeplace.models.errors import InputError

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """An empty temporary file, with the same extension, that becomes `path` if the block succeeds.

    A path that cannot be written is an InputError. A full disk is an OSError that names `path`.
    """
    target = Path(os.path.realpath(as_path(path)))  # a link keeps pointing at the file
    temporary = target.parent / f".partial-{secrets.token_hex(6)}{target.suffix}"
    try:
        with blaming(path):
            _prepare(target, temporary)
        yield temporary
        with blaming(path):
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            with suppress(OSError):  # there is no old file, or the drive has no permissions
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


def check_writable(target: Path) -> None:
    """Raise the OSError that writing would end in, as far as that can be told without trying."""
    if target.exists():
        if not target.is_file():
            raise OSError(errno.EISDIR, "it is a folder or a device")
        if not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not folder.is_dir():
        raise OSError(errno.ENOTDIR, f"{folder} is not a folder")
    if not os.access(folder, os.W_OK):
        raise OSError(errno.EACCES, "its folder is read-only")


def _prepare(target: Path, temporary: Path) -> None:
    check_writable(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    # A private file stays private from the start, and where its mode cannot be copied later.
    mode = target.stat().st_mode & 0o777 | 0o600 if target.exists() else 0o666
    temporary.touch(mode, exist_ok=False)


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
