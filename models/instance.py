"""The data of problem (P1): one access point and its users, in SI units."""

from dataclasses import dataclass

from edgeplace.models.deployment import Deployment
from edgeplace.models.keys import INSTANCE_KEYS, KEYS, USER
from edgeplace.models.labels import user_label
from edgeplace.models.tabular import Table, user_table

_SYSTEM_KEYS = tuple(key for key in INSTANCE_KEYS if USER not in KEYS[key].axes)


@dataclass(frozen=True, init=False, eq=False, repr=False, kw_only=True)
class Instance(Deployment):
    """One problem. Build it from the keys of an instance file, as keywords with SI numbers.

    Each per-user key takes one value for everyone or one value per user. Only the two gains are
    required, and the downlink's only if someone lacks the program.
    """

    kind = "cell"
    axes = (USER,)
    key_names = INSTANCE_KEYS

    program_size: float
    uplink_bandwidth: float
    downlink_bandwidth: float
    broadcast_power: float
    edge_capacity: float
    downlink_share: float = 1.0  # its one service has the whole downlink
    access_point_name: None = None

    def tables(self) -> list[Table]:
        columns = self._frame_data()
        columns.pop("name", None)
        shared = [[key, _shown(getattr(self, key))] for key in _SYSTEM_KEYS]
        shared += [[key, _shown(v[0].item())] for key, v in columns.items() if v.min() == v.max()]
        differing = {key: v for key, v in columns.items() if v.min() < v.max()}

        def row(k: int) -> list[str]:
            return [user_label(self.name, k), *(_shown(v[k].item()) for v in differing.values())]

        return [
            Table(f"Instance of {self.users:,} users, in SI units", ["key", "value"], shared),
            user_table("", ["user", *differing], self.users, row),
        ]

    def __repr__(self) -> str:
        return f"<Instance of {self.users:,} users>"


def _shown(value: float | bool) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:.4g}"
