"""Names that have moved to `formats.sources`."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from edgeplace.files.formats import sources
from edgeplace.files.formats.sources import TABLES as TABLES


@contextmanager
def open_sheet(path: Any, score: Any) -> Iterator[Any]:
    yield SimpleNamespace(rows=sources.open_sheet(path, score).rows())
