"""How a result reads: the verdict first, then the access points and the users."""

from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.keys import ACCESS_POINT
from edgeplace.models.labels import user_label
from edgeplace.models.outcome import Outcome
from edgeplace.models.tabular import MAX_USER_ROWS, Table

_BINDING = 1e-5  # relative; a numerical solver stops about this close to a deadline that binds


def result_tables(result: Any, instance: Deployment) -> list[Table]:
    """The readable form of a `Result` of this instance."""
    tables = [verdict_table(result, result.extensions)]
    if result.status == "failed":
        return tables
    if ACCESS_POINT in instance.axes:
        tables.append(_access_points(result, instance))
    return [*tables, _users(result, instance)]


def verdict_table(result: Outcome, extensions: tuple[str, ...] = ()) -> Table:
    """The status, the cost and the bound, with which the tables of any result begin."""
    if result.infeasible:
        notes = ["It is proved that no allocation meets the constraints."]
        if cause := result._cause or result.note:
            notes.append(cause[0].upper() + cause[1:].rstrip(".") + ".")
        return Table(f"{result.method}: infeasible", notes=[*notes, *_extensions(extensions)])
    if result.status == "failed":
        bound = [] if result.lower_bound is None else [f"lower bound {result.lower_bound:.12g}"]
        notes = [result.note, *bound, *_extensions(extensions)]
    else:
        values = _values(result, "objective" in extensions or result.objective != result.cost)
        notes = [*values, *_extensions(extensions), *filter(None, [result.note])]
    return Table(f"{result.method}: {result.status}", notes=notes)


def binding_deadlines(result: Any, instance: Deployment) -> Bools:
    """The users who finish just at their deadline."""
    return np.asarray(result.time >= instance.deadline * (1 - _BINDING))


def _values(result: Outcome, own_objective: bool) -> list[str]:
    minimised = f"{'objective' if own_objective else 'cost'} {result.objective:.12g}"
    if result.lower_bound is not None:
        gap, size = result.objective - result.lower_bound, abs(result.objective)
        minimised += f", lower bound {result.lower_bound:.12g}"
        # A user's own objective may be 0 or negative. Near 0, only the difference means anything.
        if not size or (own_objective and abs(gap) >= size):
            minimised += f", absolute gap {gap:.1e}"
        else:
            minimised += f", relative gap {gap / size:.1e}"
    return [minimised, f"cost {result.cost:.12g}"] if own_objective else [minimised]


def _extensions(names: tuple[str, ...]) -> list[str]:
    if not names:
        return []
    hidden = len(names) - MAX_USER_ROWS
    more = f" and {hidden:,} more" if hidden > 0 else ""
    return [f"Extensions of the model: {', '.join(names[:MAX_USER_ROWS])}{more}."]


def _access_points(result: Any, network: Any) -> Table:
    count, at, local = network.access_points, result.access_point, result.local
    offloading = np.bincount(at[~local], minlength=count)
    listening = np.bincount(at[local], minlength=count)
    uploaded = np.bincount(at, network.task_size * ~local, count)
    used = np.bincount(at, result.edge_frequency, count)
    columns = {
        "offload": [f"{users:,}" for users in offloading],
        "local": [f"{users:,}" for users in listening],
        "data (Mbit)": [f"{bits / 1e6:.4g}" for bits in uploaded],
        "CPU (GHz)": [f"{hertz / 1e9:.4g}" for hertz in used],
    }
    if prices := result.multipliers:
        columns["mu"] = [f"{mu:.4g}" for mu in np.broadcast_to(prices.bandwidth, count)]
        columns["nu (per Hz)"] = [f"{nu:.4g}" for nu in np.broadcast_to(prices.edge, count)]
    shown, notes = np.arange(count), []
    if count > MAX_USER_ROWS:
        shown = np.argsort(-offloading, kind="stable")[: MAX_USER_ROWS // 2]
        notes.append(
            f"These are the busiest of {count:,} access points; JSON has them all. "
            f"Nobody offloads to {np.count_nonzero(offloading == 0):,} of them."
        )
    away = np.count_nonzero(at != network.home)
    notes.append(f"Users who offload to another access point than their home: {away:,}.")
    rows = [
        [user_label(network.access_point_name, m), *(cells[m] for cells in columns.values())]
        for m in shown.tolist()
    ]
    return Table("", ["access point", *columns], rows, notes)


def _users(result: Any, instance: Deployment) -> Table:
    local, prices = result.local, result.multipliers
    binds = binding_deadlines(result, instance)
    shown = _of_each_kind(local, binds).tolist()
    frequency = result.local_frequency + result.edge_frequency
    columns = {
        "user": [user_label(result.name, k) for k in shown],
        "runs": ["local" if local[k] else "edge" for k in shown],
    }
    several = ACCESS_POINT in instance.axes
    if several:
        columns["at"] = [str(result.access_point[k]) for k in shown]
    columns |= {
        "share": ["-" if local[k] else f"{result.bandwidth_share[k]:#.4g}" for k in shown],
        "CPU (GHz)": [f"{frequency[k] / 1e9:#.4g}" for k in shown],
        "time (s)": [f"{result.time[k]:#.4g}" for k in shown],
        "energy (J)": [f"{result.energy[k]:#.4g}" for k in shown],
    }
    if instance.has_deadlines:
        limits = instance.deadline
        columns["deadline"] = [f"{limits[k]:#.4g}" if limits[k] < np.inf else "-" for k in shown]
        if prices:
            columns["eta"] = [f"{prices.deadline[k]:.3g}" if binds[k] else "-" for k in shown]
        else:
            columns["binds"] = ["yes" if binds[k] else "-" for k in shown]

    notes = []
    if hidden := len(local) - len(shown):
        notes.append(f"{hidden:,} more users are not shown; JSON has them all.")
    broadcast = "the longest broadcast" if several else "the broadcast"
    notes.append(
        f"{local.sum():,} of {len(local):,} users are local; "
        f"{broadcast} takes {result.broadcast_time:.4g} s."
    )
    if holders := np.count_nonzero(local & instance.has_program):
        notes.append(f"Local users who have the program already: {holders:,}.")
    if prices and not several:
        notes.append(f"Prices: mu {prices.bandwidth:.6g}, nu {prices.edge:.6g} per Hz.")
    if instance.has_deadlines:
        notes.append(_deadlines(result, instance, binds))
    notes.append(f"Iterations: {result.iterations:,}, in {result.seconds:.3g} s.")
    return Table("", list(columns), list(map(list, zip(*columns.values(), strict=True))), notes)


def _of_each_kind(local: Bools, binds: Bools) -> Ints:
    """The users to list: all, or of many the first few of each kind, with offloaders on top."""
    if len(local) <= MAX_USER_ROWS:
        return np.arange(len(local))
    kinds = [np.flatnonzero(runs & late) for runs in (~local, local) for late in (binds, ~binds)]
    firsts = [users[:MAX_USER_ROWS] for users in kinds]
    rank = np.concatenate([np.arange(len(users)) for users in firsts])
    in_turns = np.argsort(rank, kind="stable")[: MAX_USER_ROWS // 2]
    return np.concatenate(firsts)[np.sort(in_turns)]


def _deadlines(result: Any, instance: Deployment, binds: Bools) -> str:
    text = f"Deadlines that bind: {binds.sum():,} of {np.isfinite(instance.deadline).sum():,}."
    if result.multipliers and binds.any():
        eta = np.where(binds, result.multipliers.deadline, -np.inf)
        k = int(eta.argmax())
        text += (
            " Their price eta is the cost saved per second of extra time; the highest is "
            f"{eta[k]:.6g}, for user {user_label(result.name, k)}."
        )
    return text
