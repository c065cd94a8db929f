"""An answer for `grade`, from a DataFrame or any file that `--out` or another program wrote."""

from functools import partial
from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled, Order, in_index_order, order_like
from edgeplace.files.documents import read_json
from edgeplace.files.formats.sources import ARRAYS, TABLES, open_arrays, open_sheet
from edgeplace.files.formats.table import (
    COMPLETE,
    Labels,
    Row,
    Sheet,
    Table,
    cell_name,
    find_header,
    taken,
)
from edgeplace.files.keys import squash
from edgeplace.files.labels import Wanted
from edgeplace.files.matrices import DELIMITERS, numbers_in, read_matrix
from edgeplace.files.numerals import flag, numeral
from edgeplace.files.paths import is_path
from edgeplace.files.rows import without_units
from edgeplace.files.slots import find_pairs, label_columns, row_labels
from edgeplace.files.text import format_of
from edgeplace.models.errors import InputError, about
from edgeplace.models.keys import SLOT, USER
from edgeplace.models.kinds import Field, kind_of
from edgeplace.models.labels import is_numbering

_TEXTS = ("name", "method", "status", "note", "extensions")
_SHARED = ("method", "status", "note", "extensions", "cost", "objective", "infeasible")
_LOCAL = Field("local", (USER,), (0,), bool)


def read_answer(source: Any, problem: Any = None) -> Any:
    """A mapping with the keys of a result, or a placement on its own.

    The rows of a table are put in the order of the problem's users, and of its slots.
    """
    if not is_path(source):
        return _table(source, problem)
    suffix = format_of(source)
    if suffix == ".toml":
        raise InputError(
            f"{source}: an answer is JSON, a table, .mat, .npz or .npy; use one of those"
        )
    if suffix not in (*TABLES, ".parquet", *ARRAYS):
        return read_json(source)
    with about(source):
        return _arrays(*open_arrays(source)) if suffix in ARRAYS else _table(source, problem)


def _arrays(shapes: dict[str, Any], load: Any) -> Any:
    if list(shapes) in ([""], ["arr_0"]):  # the placement, or a record for each user
        only = load(next(iter(shapes)))
        return {key: only[key] for key in only.dtype.names} if only.dtype.names else only
    # The answer may be inside a struct, as after save("answer.mat", "answer").
    parts = {name: name.rpartition(".") for name in shapes}
    found = [s for s, _, leaf in parts.values() if squash(leaf) in ("local", "mode", "status")]
    inside = min(found, key=len, default="")

    def fields(struct: str) -> dict[str, Any]:
        names = {leaf: name for name, (outer, _, leaf) in parts.items() if outer == struct}
        return {leaf: load(name).squeeze().tolist() for leaf, name in names.items()}

    values = fields(f"{inside}.values".lstrip("."))
    return fields(inside) | ({"values": values} if values else {})


def _table(source: Any, problem: Any) -> Any:
    """A row for each user under a header; or without one, only the placement."""
    fields = kind_of(problem).fields(problem) if problem is not None else (_LOCAL,)
    choice = fields[0]
    score = partial(_score, fields=fields)

    def likeness(rows: list[Row]) -> int:
        return 10_000 * find_header(rows, score)[1] + numbers_in(rows)

    sheet = open_sheet(source, likeness, DELIMITERS.strip(" ") if choice.labels else DELIMITERS)
    position, found = find_header(sheet.head, score)
    if not found:
        return _placement(sheet, choice, problem, source)
    table = sheet.table(sheet.head[position], without_units(sheet.head, position))
    if sheet.frame and not len(table.rows):
        raise InputError("the table has no rows, like that of a failed result; grade the result")
    labels = label_columns(table.headings) if problem is not None else {}
    rows = _rows(table, labels, problem)

    by_name = {field.name: field for field in fields}
    answer: dict[str, Any] = {}
    for column, title in enumerate(table.headings):
        key, field = squash(title), by_name.get(title.strip())
        if title in answer:
            raise InputError(
                f"{cell_name(table.header[0], column)}: {title} is given twice; remove one"
            )
        if not key or column in labels.values():
            continue
        values = _values(table, column, field)
        if values and (key in _SHARED or (field and not field.shape)):
            answer[title] = values[0]
        else:
            positions = rows[0] if key == "name" and rows.ndim > 1 else rows
            answer[title] = np.array(values, object)[positions].tolist()
    return answer


def _score(cells: list[str], fields: tuple[Field, ...]) -> int:
    keys = {squash(cell[:100]) for cell in cells[:100]}
    known = {*_TEXTS, *_SHARED, *(squash(field.name) for field in fields)}
    return COMPLETE + len(keys & known) if keys & {fields[0].name, "status"} else 0


def _placement(sheet: Sheet, choice: Field, problem: Any, source: Any) -> Any:
    """One row or column of choices or, for an episode, a matrix with a row for each slot."""
    rows = [cells for _, cells in sheet.rows()]
    is_matrix = len(rows) > 1 and any(len(cells) > 1 for cells in rows)
    if SLOT in choice.axes and (is_matrix or sheet.frame):
        wanted = Wanted("local", ("local",), shape=choice.shape)
        matrix = read_matrix(sheet, wanted, source if is_path(source) else "")
        matrix = matrix.take(in_index_order(matrix.rows)[0])
        return matrix.take(_user_order(list(matrix.columns), problem), 1).values
    if sheet.frame:  # the grader says which key is misspelt
        return dict.fromkeys(sheet.frame.headings, ())
    if is_matrix:
        raise InputError(f"has no column {choice.name}; give a header, and a row for each user")
    return [_value(cell, sheet.delimiter, choice) for cells in rows for cell in cells]


def _rows(table: Table, labels: dict[str, int], problem: Any) -> np.ndarray:
    """The position of each user's row, for an episode in each slot."""
    titles = list(map(squash, table.headings))
    names = [table.names(at) for at, title in enumerate(titles) if title == "name"]
    if SLOT in getattr(problem, "axes", ()) and "slot" in labels:
        if "user" not in labels and not names:
            raise InputError("has the column slot but no column user; add one")
        user = labels["user"] if "user" in labels else titles.index("name")
        pairs = find_pairs(table, labels["slot"], user)
        users = [taken(each, pairs.rows[0]) for each in names] + [pairs.labels]
        return np.asarray(Labelled(pairs.rows).take(_user_order(users, problem), 1).values)
    # pandas writes its index without a heading.
    columns = [at for at, title in enumerate(titles) if not title or at == labels.get("user")]
    order = _user_order(row_labels(table, names, columns), problem)
    return np.arange(len(table.rows)) if order is None else np.array(order)


def _user_order(labels: list[Labels], problem: Any) -> Order:
    """Labels that only count the rows say nothing, and neither do names that stand in place."""
    labels = [each for each in labels if not is_numbering(list(each))]
    if not labels:
        return None
    names, count = list(getattr(problem, "name", None) or ()), len(labels[0])
    known = problem.labels(USER) if hasattr(problem, "labels") else [names, range(count)]
    distinct = set(names)
    moved = any(
        own != name and own in distinct for own, name in zip(labels[0], names, strict=False)
    )
    order = order_like(labels, [*known, range(1, count + 1)], "the answer", USER if moved else "")
    # The problem may come from a shuffled DataFrame, whose index has the same numbers.
    by_number = order_like(labels, [names, range(count)])
    if order and by_number and order != by_number:
        raise InputError(
            "the index may hold the users' numbers, or the labels of the problem's own table, "
            "which differ; keep the rows in the problem's order, or add the column name"
        )
    return order


def _values(table: Table, column: int, field: Field | None) -> list[Any]:
    cells = table.cells(column)
    if squash(table.headings[column]) in _TEXTS:
        return table.names(column)
    if isinstance(cells, np.ndarray):
        return list(cells.tolist())
    return [_value(cell, table.delimiter, field) for cell in table.names(column)]


def _value(cell: str, delimiter: str, field: Field | None) -> Any:
    """A flag or a number. Anything else stays text: a name, or a fault for the grader."""
    word = cell.strip().lower()
    if field and cell.strip() in field.labels:
        return cell.strip()
    if word in ("", "nan"):
        return None
    if word in ("true", "false") or (field and field.dtype is bool and flag(word) is not None):
        return flag(word)
    number = numeral(cell)
    if number is None or number.unit:
        return cell
    if len(number.readings) > 1 and (number.separators == "," or delimiter == ";"):
        return cell  # 1,000 or 1.000 may be a thousand or one
    value = float(number.plain)
    return int(value) if word.lstrip("-").isdecimal() else value
