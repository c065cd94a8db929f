"""`solve_many` and `allocate_many`: many instances as arrays in memory."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.files.datasets.given import aligned, as_matrix, has_rows, take_rows, warn_of_slips
from edgeplace.files.frames import aligned_frames, frame_index, frame_names
from edgeplace.files.keys import PER_USER
from edgeplace.files.labels import Matrix, in_index_order
from edgeplace.files.plausibility import slip
from edgeplace.files.problems import build
from edgeplace.files.settings import parse_settings
from edgeplace.models.allocation import as_access_points, as_placement
from edgeplace.models.errors import InputError, InputWarning, about, relative_gap
from edgeplace.models.network import Network
from edgeplace.models.network_input import GAINS
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.methods import check_limit
from edgeplace.validation.label.chunks import installed_versions
from edgeplace.validation.label.dataset import Dataset, require_cells
from edgeplace.validation.label.in_memory import Allocations, allocate_all, solve_all
from edgeplace.validation.label.rows import Rows

_GAP, _NETWORK_GAP = 1e-9, 1e-6  # those of `solve`


def solve_many(
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress = silent,
    **keys: Any,
) -> Dataset:
    """The proved optima of N instances, with the same numbers as N calls of `solve`.

    `keys` are those of an instance. The gains, `task_size` and `deadline` may be N x K arrays in
    SI units; gains that are N x K x M make networks. `gap` and `time_limit` hold for each row.
    """
    rows = _rows(keys, {})
    if gap is None:
        gap = _NETWORK_GAP if isinstance(rows.first, Network) else _GAP
    gap = relative_gap(gap)
    if time_limit is not None:
        check_limit("time_limit", time_limit)
    metadata = {
        **rows.schema.describe(len(rows)),
        **dict.fromkeys(("channels", "scenario", "seed")),
        "gap": gap,
        "time_limit": time_limit,
        "versions": dict(installed_versions()),
        "shared": rows.shared(),
    }
    return Dataset.of(solve_all(rows, gap, time_limit, workers, progress), metadata)


def allocate_many(
    local: ArrayLike,
    *,
    access_point: ArrayLike | None = None,
    workers: int | None = None,
    progress: Progress = silent,
    **keys: Any,
) -> Allocations:
    """The best resources and the cost of N placements, as from N calls of `allocate`.

    `local` is N x K, with 1 or True for a local user, or one placement for all the instances.
    `keys` are as in `solve_many`; with no N x K array among them, they describe one instance that
    all the placements share. In a network, `access_point` says where each user offloads to.
    """
    placements = {}
    keys = aligned_frames(keys | {"local": local, "access_point": access_point})
    local, access_point = keys.pop("local"), keys.pop("access_point")
    for key, value in (("local", local), ("access_point", access_point)):
        if has_rows(value):
            with about(key):
                placements[key] = as_matrix(_in_row_order(key, value, keys), key, kinds="biuf")
    rows = _rows(keys, placements)
    shape = len(rows), rows.first.users
    for key, matrix in placements.items():
        if matrix.shape != shape:
            raise InputError(f"{key} has the shape {matrix.shape}; give {shape[0]} x {shape[1]}")
    if "local" in placements:
        flags = placements["local"]
        with about("local"):
            require_cells((flags == 0) | (flags == 1), flags, "give 1 for a local user, or else 0")
    else:
        flags = as_placement(rows.first, local)
    mask = np.broadcast_to(flags.astype(bool), shape)
    chosen = placements.get("access_point")
    if chosen is None and access_point is not None:
        chosen = as_access_points(rows.first, np.zeros(shape[1], bool), access_point)
    if chosen is not None:
        with about("access_point"):
            chosen = rows.access_points(mask, np.broadcast_to(chosen, shape))
    return allocate_all(rows, mask, chosen, workers, progress)


def _in_row_order(name: str, placements: Any, keys: dict[str, Any]) -> Any:
    """Beside instances without such labels, an index that numbers the rows sorts them."""
    instances = [value for value in keys.values() if has_rows(value)]
    if not instances or not hasattr(placements, "iloc"):
        return placements
    if any(placements.index.equals(getattr(value, "index", None)) for value in instances):
        return placements
    labels = Matrix(None, [], frame_index(placements), row_names=frame_names(placements))
    order, doubt = in_index_order(labels)
    if order is not None:
        doubt = "the rows were sorted by their index; to keep their order, give .to_numpy()"
    if doubt:
        warnings.warn(f"{name}: {doubt}", InputWarning, stacklevel=3)
    return placements if order is None else placements.iloc[order]


def _rows(keys: dict[str, Any], placements: dict[str, np.ndarray]) -> Rows:
    """The instances that these keys describe. If none has rows, the placements count them."""
    keys = {key: value for key, value in keys.items() if value is not None}
    varying = take_rows(keys)
    if not varying and not placements:
        raise InputError(
            "no array has a row for each instance; give uplink_gain and downlink_gain as N x K, "
            "or call solve or allocate for one instance"
        )
    shared = parse_settings(keys)
    lists = [shared[key] for key in PER_USER if isinstance(shared.get(key), list)]
    varying = aligned(varying, max(map(len, lists), default=1)) if varying else {}
    count, users = next(iter((varying or placements).values())).shape[:2]
    if all(isinstance(shared.get(key), float) for key in GAINS):
        shared["uplink_gain"] = [shared["uplink_gain"]] * users  # else nothing tells K
    values = shared | {key: rows[0] for key, rows in varying.items()}
    try:
        first, remarks = build(values, network=False)
    except InputError as error:
        raise InputError(f"row 0: {error}" if _blames(error, varying) else str(error)) from None
    rows = Rows.like(first, varying, np.arange(count))
    warn_of_slips(varying)
    slips = (slip(key, value) for key, value in shared.items())
    for message in filter(None, [*remarks, *slips]):
        warnings.warn(message, InputWarning, stacklevel=3)
    return rows


def _blames(error: InputError, varying: dict[str, np.ndarray]) -> bool:
    """Whether the error is about one of the arrays. Such a message starts with its key."""
    return str(error).startswith(tuple(f"{key} of " for key in varying))
