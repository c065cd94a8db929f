"""`solve_many` and `allocate_many`: many instances as arrays in memory."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.files.binding import in_index_order
from edgeplace.files.datasets.given import (
    as_matrix,
    as_number,
    count_rows,
    first_row,
    has_rows,
    matched,
    take_rows,
    user_labels,
    warn_of_unit_mistakes,
)
from edgeplace.files.formats.frames import index_of
from edgeplace.files.plausibility import unit_mistake
from edgeplace.files.problems import build
from edgeplace.files.settings import parse_settings
from edgeplace.models.batch import Arrays, Batch, row_of
from edgeplace.models.errors import InputError, InputWarning, about, relative_gap, whole_number
from edgeplace.models.keys import GAINS
from edgeplace.models.kinds import kind_of
from edgeplace.models.labels import has_labels
from edgeplace.models.placements import as_access_points, as_placement
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.methods import check_limit
from edgeplace.validation.label import placements
from edgeplace.validation.label.chunks import installed_versions
from edgeplace.validation.label.dataset import Dataset
from edgeplace.validation.label.in_memory import Allocations, in_parts
from edgeplace.validation.label.rows import allocate_rows, solve_rows
from edgeplace.validation.label.schema import Schema

_GAP = 1e-9  # that of `solve` in one cell


def solve_many(
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    slots: int | None = None,
    workers: int | None = None,
    progress: Progress = silent,
    **keys: Any,
) -> Dataset:
    """The proved optima of N instances, with the same numbers as N calls of `solve`.

    `keys` are those of an instance. Any numeric one may have a row for each instance, in SI units:
    N x K for a user's key, and N x 1 for a key of the system. Gains that are N x K x M make
    networks; with `slots`, they are N x T x K and make episodes. `gap` and `time_limit` hold for
    each row.
    """
    keys = matched(keys)
    columns = user_labels(keys.get("uplink_gain"))
    batch = _batch(keys, {}, slots)
    schema, time_limit = Schema.for_batch(batch), as_number(time_limit)
    default_gap = kind_of(batch.first).defaults.get("gap", _GAP)
    gap = relative_gap(default_gap if gap is None else as_number(gap))
    if time_limit is not None:
        check_limit("time_limit", time_limit)
    metadata = {
        **schema.describe(len(batch)),
        **dict.fromkeys(("channels", "scenario", "seed")),
        "gap": gap,
        "time_limit": time_limit,
        "versions": dict(installed_versions()),
        "shared": schema.shared(batch.first),
    }
    if len(columns) == schema.users:
        metadata["columns"] = columns
    job = partial(solve_rows, gap=gap, time_limit=time_limit)
    return Dataset.of(in_parts(job, batch, schema, workers, partial(progress, "solving")), metadata)


def allocate_many(
    local: ArrayLike,
    *,
    access_point: ArrayLike | None = None,
    slots: int | None = None,
    workers: int | None = None,
    progress: Progress = silent,
    **keys: Any,
) -> Allocations:
    """The best resources and the cost of N placements, as from N calls of `allocate`.

    `local` is N x K, with 1 or True for a local user, or one placement for all the instances.
    `keys` are as in `solve_many`. Without rows, or with gains of 1 x K x M, they describe one
    instance that all the placements share. In a network, `access_point` says where each user
    offloads to. A placement that misses a deadline or uses a link of gain 0 is marked `infeasible`.
    """
    keys = matched(keys | {"local": local, "access_point": access_point})
    given = {key: keys.pop(key, None) for key in ("local", "access_point")}
    rows = {}
    for key, value in given.items():
        if has_rows(value, key, slots):
            with about(key):
                rows[key] = as_matrix(_in_row_order(key, value, keys), key, slots)
    batch = _batch(keys, rows, slots)
    schema = Schema.for_batch(batch)
    placed = _placements(batch, schema, given, rows)
    found = in_parts(allocate_rows, batch, schema, workers, partial(progress, "allocating"), placed)
    return Allocations.of(found, schema)


def _placements(batch: Batch, schema: Schema, given: dict[str, Any], rows: Arrays) -> Arrays:
    """A placement for each row, from the arrays that have rows, or from one that all share."""
    first: Any = batch.first
    shape = schema.shape("local", len(batch))
    for key, array in rows.items():
        if array.shape[1:] != shape[1:] or len(array) not in (1, len(batch)):
            wanted = " x ".join(map(str, shape))
            raise InputError(f"{key} has the shape {array.shape}; give {wanted}")
    if "local" in rows:
        with about("local"):
            local = placements.as_local(schema, rows["local"])
    elif schema.slots:
        local = kind_of(first).given_placement(first, given["local"])["local"]
    else:
        local = as_placement(first, given["local"])
    local = np.broadcast_to(local, shape)
    if given["access_point"] is None:
        return {"local": local}
    chosen = rows.get("access_point")
    if chosen is None:
        chosen = as_access_points(first, np.asarray(local.all(axis=0)), given["access_point"])
    with about("access_point"):
        chosen = placements.as_access_points(schema, np.broadcast_to(chosen, shape), (), local)
    return {"local": local, "access_point": chosen}


def _in_row_order(name: str, frame: Any, keys: dict[str, Any]) -> Any:
    """Beside instances without such labels, an index that numbers the rows sorts them."""
    instances = [value for value in keys.values() if has_rows(value) and len(value) > 1]
    if not instances or not has_labels(frame):
        return frame
    if any(frame.index.equals(getattr(value, "index", None)) for value in instances):
        return frame
    order, caution = in_index_order(index_of(frame))
    if order is not None:
        caution = "the rows were sorted by their index; to keep their order, give .to_numpy()"
    if caution:
        warnings.warn(f"{name}: {caution}", InputWarning, stacklevel=3)
    return frame if order is None else frame.iloc[order]


def _batch(keys: dict[str, Any], placed: Arrays, slots: int | None) -> Batch:
    """The instances that these keys describe. If they are all one, the placements count them."""
    slots = None if slots is None else whole_number("slots", slots, 1)
    arrays = take_rows(keys, slots)
    if not arrays and not placed:
        raise InputError(
            "no array has a row for each instance; give uplink_gain and downlink_gain as N x K, "
            "or call solve or allocate for one instance"
        )
    count, users = count_rows(arrays, slots)
    if count == 1:
        count = max(map(len, placed.values()), default=1)
    users = max([users, *(array.shape[-1] for array in placed.values())])
    shared = parse_settings(keys)
    values = shared | row_of(arrays, 0)
    if users > 1 and "uplink_gain" in values and all(np.isscalar(values.get(g, 0)) for g in GAINS):
        values["uplink_gain"] = [values["uplink_gain"]] * users  # else nothing may tell K
    with first_row(arrays, shared, count):
        first, remarks = build(values, network=False, slots=bool(slots))
    if slots and first.slots != slots:
        raise InputError(f"slots is {slots}, but the keys have {first.slots} rows; change either")
    varying = {k: rows for k, rows in arrays.items() if len(rows) == count and k in first.key_names}
    batch = Batch(first, np.arange(count), **varying)
    batch.require_legal()
    warn_of_unit_mistakes(arrays, slots)
    unit_mistakes = (unit_mistake(key, value) for key, value in shared.items())
    for message in filter(None, [*remarks, *unit_mistakes]):
        warnings.warn(message, InputWarning, stacklevel=3)
    return batch
