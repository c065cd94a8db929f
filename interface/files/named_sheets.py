"""A workbook with sheets for the system, the access points, the services or a matrix of gains."""

from itertools import islice, zip_longest
from typing import Any

from edgeplace.files.grid import HEAD, Sheet
from edgeplace.files.headers import heading, likeness
from edgeplace.files.keys import KEYS, TEXT_KEYS, known_key, known_section, overridden, squash
from edgeplace.files.labels import Matrix, Wanted, order_like, reordered
from edgeplace.files.matrices import read_matrix
from edgeplace.files.numerals import numeral
from edgeplace.files.paths import FilePath
from edgeplace.files.problems import Given
from edgeplace.files.sections import read_sections
from edgeplace.files.tables import read_table
from edgeplace.files.units import is_unit
from edgeplace.files.variables import plain_values
from edgeplace.files.workbooks import only_table, open_workbook, sheet_scores
from edgeplace.models.errors import InputError, about, shown
from edgeplace.models.network_input import GAINS, MAX_ACCESS_POINTS


def read_workbook(path: FilePath, changes: dict[str, Any]) -> Given:
    """The table of users, with what the sheets that are named after a section or a gain add."""
    with open_workbook(path) as sheets:
        scores = sheet_scores(sheets, likeness)
        whole = [title for title in scores if _has_both_gains(sheets[title]())]
        sections, gains = {}, {}
        remarks: list[str] = []
        for title in [title for title in scores if title not in whole and len(scores) > 1]:
            section = known_section(title)
            key = known_key(title) or known_key(f"{title} gain")
            with about(f"sheet {title!r}"):
                if key in GAINS and not whole:
                    matrix = read_matrix(sheets[title](), Wanted(key, named=True), path)
                    gains[key] = matrix.arrays(())[""]
                    del scores[title]
                elif section == "users":
                    scores[title] = likeness(list(islice(sheets[title]().rows, HEAD)), KEYS)
                elif section and (values := _section(sheets[title](), section, remarks)):
                    sections[section] = values
                    del scores[title]
        beside = read_sections(sections, overridden(changes))
        beside.values.update(_gains(gains, beside))
        if gains and not any(scores.values()):
            return beside._replace(remarks=remarks + [f"sheet {t!r} is not read" for t in scores])
        users = sheets[only_table(path, scores)]()
        given = read_table(users, changes, beside._replace(remarks=remarks))
        given.values.update(_gains(gains, beside, given.values.get("name", ())))
        return given


def _gains(sheets: dict[str, Matrix], beside: Given, users: Any = ()) -> dict[str, Any]:
    """The matrices in the order of the users' and access points' names, or else of the first."""
    gains = {}
    for key, matrix in sheets.items():
        rows, columns = matrix.orders_like(next(iter(sheets.values())))
        if sorted(matrix.row_names) == sorted(users) and users:
            rows = order_like(matrix.row_names, users)
        if sorted(matrix.headings) == sorted(sites := beside.values.get("access_point_name", ())):
            columns = order_like(matrix.headings, sites)
        gains[key] = reordered(matrix.values, rows, columns)
    return plain_values(gains, from_matlab=not beside.network)


def _has_both_gains(sheet: Sheet) -> bool:
    """Whether this is the table of users, whatever its sheet is called."""
    rows = islice(sheet.rows, HEAD)
    titles = ([cell for cell in cells if "link" in cell.lower()] for _, cells in rows)
    return any({heading(title).key for title in row} >= set(GAINS) for row in titles)


def _section(sheet: Sheet, section: str, remarks: list[str]) -> dict[str, Any]:
    """The keys of a sheet, from its header or else from its first column."""
    rows = [cells for _, cells in islice(sheet.rows, MAX_ACCESS_POINTS + 2)]
    lines: Any = max(list(zip_longest(*rows, fillvalue="")), rows, key=_count_keys)
    if not _count_keys(lines):
        return {}
    values: dict[str, Any] = {}
    for title, *cells in lines:
        key, unit, meant, _ = heading(title)
        if meant or key in values:
            cure = f"did you mean {meant!r}?" if meant else "it is given twice, so remove one"
            raise InputError(f"cannot use the key {shown(title)}; {cure}")
        if key is None:
            if squash(title) not in ("", "key", "parameter"):
                remarks.append(f"{shown(title)} is no key of the {section}, and is ignored")
            continue
        if key not in TEXT_KEYS:
            if len(cells) > 1 and cells[-1] and is_unit(key, cells[-1]):
                unit = cells.pop()
            bare = [bool((number := numeral(cell)) and not number.unit) for cell in cells]
            cells = [f"{c} {unit}" if b else c for c, b in zip(cells, bare, strict=True)]
        values[key] = cells[0] if len(cells) == 1 else cells
    return values


def _count_keys(lines: Any) -> int:
    return sum(heading(line[0]).key is not None for line in lines)
