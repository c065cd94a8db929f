"""The finished chunks of a data set in the making, kept so that the job can resume.

They lie in an SQLite file, which keeps a chunk whole or not at all through a crash or a full
disk, and whose lock keeps a second run out for exactly as long as the first one lives.
"""

import json
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.atomic import blaming
from edgeplace.models.batch import Arrays
from edgeplace.models.errors import InputError, InputWarning, shortened
from edgeplace.validation.label.schema import Schema

_DATABASE = "chunks.sqlite"
_SET_UP = """
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA page_size = 16384;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS job (metadata TEXT);
    CREATE TABLE IF NOT EXISTS chunks (key TEXT, start INTEGER, data BLOB, UNIQUE (key, start));
    COMMIT;
"""


class Checkpoint:
    """The chunks of the job that `metadata` describes."""

    def __init__(self, database: sqlite3.Connection, folder: Path, metadata: dict[str, Any]):
        self._database = database
        self.folder = folder
        self.metadata = metadata
        self.schema = Schema.of(metadata)

    def starts(self) -> set[int]:
        """The first row of each finished chunk."""
        found = self._database.execute("SELECT start FROM chunks WHERE key = 'cost'")
        return {start for (start,) in found}

    def add(self, start: int, arrays: Arrays) -> None:
        with self._database:
            records = [(key, start, array.tobytes()) for key, array in arrays.items()]
            self._database.executemany("INSERT INTO chunks VALUES (?, ?, ?)", records)

    def blocks(self, key: str) -> Iterator[np.ndarray]:
        """One array, a chunk at a time and in order."""
        shape = self.schema.shape(key, -1)
        query = "SELECT data FROM chunks WHERE key = ? ORDER BY start"
        for (data,) in self._database.execute(query, [key]):
            yield np.frombuffer(data, self.schema.dtype(key)).reshape(shape)

    def claim(self, force: bool) -> None:
        """Keep the chunks if they are this job's. Another job's go only by force."""
        stored = self._database.execute("SELECT metadata FROM job").fetchone()
        if stored and self.starts():
            old = json.loads(stored[0])
            # Every release draws the same rows from a seed, so a job outlives an upgrade.
            old["versions"]["edgeplace"] = self.metadata["versions"]["edgeplace"]
            old["columns"] = self.metadata.get("columns")  # only labels, which no row depends on
            change = _difference(old, self.metadata)
            if change is None:
                return
            other = f"{self.folder} holds an unfinished job with other settings ({change})"
            if not force:
                raise InputError(
                    f"{other}; repeat its command to resume it, or add --force to start afresh"
                )
            warnings.warn(f"{other}; starting afresh", InputWarning, stacklevel=2)
        with self._database:
            self._database.execute("DELETE FROM chunks")
            self._database.execute("DELETE FROM job")
            self._database.execute("INSERT INTO job VALUES (?)", [json.dumps(self.metadata)])


@contextmanager
def checkpoint(out: Path, metadata: dict[str, Any], force: bool) -> Iterator[Checkpoint]:
    """The checkpoint beside `out`. It is removed if the block succeeds, or if it holds nothing."""
    folder = out.with_name(out.name + ".partial")
    spent = False
    try:
        with blaming(out):
            folder.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(folder / _DATABASE, timeout=1)) as database:
            database.executescript(_SET_UP)
            _remove(folder, ".partial-*")  # what a run was writing when it was killed
            chunks = Checkpoint(database, folder, metadata)
            chunks.claim(force)
            try:
                yield chunks
                spent = True
            finally:
                spent = spent or not chunks.starts()
    except sqlite3.DatabaseError as error:
        raise _explained(error, folder) from None
    finally:
        if spent:
            with suppress(OSError):
                _remove(folder, f"{_DATABASE}*")
                folder.rmdir()


def _remove(folder: Path, pattern: str) -> None:
    for file in folder.glob(pattern):
        file.unlink()


def _explained(error: sqlite3.DatabaseError, folder: Path) -> Exception:
    code = error.sqlite_errorcode & 0xFF
    if code == sqlite3.SQLITE_BUSY:
        return InputError(f"another run is using {folder}; wait for it, or choose another output")
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return OSError(f"{folder}: {error}; make room, then repeat the command to resume")
    return InputError(f"{folder} cannot be used ({error}); delete it to start afresh")


def _difference(old: Any, new: Any, key: str = "") -> str | None:
    """The first setting that differs, in words."""
    if isinstance(old, dict) and isinstance(new, dict):
        changes = (_difference(old.get(name), new.get(name), name) for name in new | old)
        return next(filter(None, changes), None)
    return None if old == new else f"{key} was {shortened(old, 40)} and is now {shortened(new, 40)}"
