"""The numbers behind a picture, as a CSV file that any program reads."""

import csv
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from edgeplace.files.atomic import replacing


def write_records(path: Path, records: Iterable[Mapping[str, Any]]) -> Path:
    """Write a row for each record, under the keys of the first."""
    rows = iter(records)
    first = next(rows)
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, first)
        writer.writeheader()
        writer.writerows(chain([first], rows))
    return path
