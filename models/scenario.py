"""The random scenario of Section V: path loss, Rayleigh fading and a correlated downlink."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, unknown, whole_number
from edgeplace.models.instance import MAX_USERS, Floats, Instance

CORRELATION_MODELS = ("power", "amplitude", "mixed")
TASKS = ("equal", "unequal")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A distribution of instances, in SI units. The defaults are the paper's."""

    users: int = 10  # K
    distance: float | tuple[float, ...] = 150.0  # d_k, m: for everyone, or one per user
    max_distance: float | None = None  # if given, d_k is uniform from `distance` to this
    antenna_gain: float = 4.11  # G
    carrier_frequency: float = 915e6  # f_0, Hz
    path_loss_exponent: float = 3.4  # d_e
    fading: bool = True
    correlation: float = 0.75
    correlation_model: str = "power"  # what the correlation is of; see `_fading`
    tasks: str = "equal"  # "unequal" draws I_k uniformly between the next two
    min_task_size: float = 1e6
    max_task_size: float = 12e6
    settings: dict[str, Any] = field(default_factory=dict)  # any other key of an instance

    def __post_init__(self) -> None:
        whole_number("users", self.users, 1, MAX_USERS)
        if self.correlation_model not in CORRELATION_MODELS:
            raise unknown("correlation_model", self.correlation_model, CORRELATION_MODELS)
        if self.tasks not in TASKS:
            raise unknown("kind of tasks", self.tasks, TASKS)
        if not isinstance(self.fading, bool):
            raise InputError(f"fading is {self.fading!r}; give True or False")
        if not (isinstance(self.correlation, Real) and 0 <= self.correlation <= 1):
            raise InputError(f"correlation is {self.correlation!r}; give a number from 0 to 1")
        if np.shape(self.distance) not in ((), (self.users,)):
            raise InputError(f"give one distance, or one for each of the {self.users} users")
        for key in ("distance", "antenna_gain", "carrier_frequency", "path_loss_exponent"):
            self._require_positive(key)
        self._require_range("min_task_size", "max_task_size")
        if self.max_distance is not None:
            self._require_range("distance", "max_distance")
        if self.tasks == "unequal" and "task_size" in self.settings:
            raise InputError("unequal tasks are drawn; give min_task_size and max_task_size")

    def draw(self, seed: int, index: int = 0) -> Instance:
        """Draw number `index` of the seed's sequence.

        Each user has its own five random numbers, whatever the options. So a draw keeps its
        users when more are added, and its fading when any other parameter changes.
        """
        entropy = np.random.SeedSequence(whole_number("seed", seed, 0), spawn_key=(index,))
        uniform = np.random.default_rng(entropy).random((self.users, 5)).T
        distance = np.asarray(self.distance)
        if self.max_distance is not None:
            distance = distance + (self.max_distance - distance) * uniform[4]
        free_space = 3e8 / (4 * math.pi * self.carrier_frequency * distance)
        decades = math.log10(self.antenna_gain) + self.path_loss_exponent * np.log10(free_space)
        if np.abs(decades).max() > 30:
            raise InputError("the path loss is beyond 300 dB; check the distance and its exponent")
        mean_gain = self.antenna_gain * free_space**self.path_loss_exponent
        up, down = self._fading(uniform)
        drawn = {"uplink_gain": mean_gain * up, "downlink_gain": mean_gain * down}
        if self.tasks == "unequal":
            spread = self.max_task_size - self.min_task_size
            drawn["task_size"] = self.min_task_size + spread * uniform[3]
        return Instance(**(drawn | self.settings))

    def _fading(self, uniform: Floats) -> tuple[Floats, Floats]:
        """Power gains of the two links, relative to the path loss.

        The paper gives a correlation without saying of what. `power` takes it to be of the power
        gains and `amplitude` of the complex coefficients; both leave each link Rayleigh. `mixed`
        applies the usual mixing formula to the power gains themselves.
        """
        if not self.fading:
            return np.ones(self.users), np.ones(self.users)
        up, other = -np.log1p(-uniform[:2])
        rho = math.sqrt(self.correlation) if self.correlation_model == "power" else self.correlation
        rest = math.sqrt(1 - rho**2)
        if self.correlation_model == "mixed":
            return up, rho * up + rest * other
        phase = np.exp(2j * math.pi * uniform[2])
        return up, np.abs(rho * np.sqrt(up) + rest * np.sqrt(other) * phase) ** 2

    def _require_positive(self, key: str) -> None:
        value = np.asarray(getattr(self, key))
        if value.dtype.kind not in "iuf" or not (np.isfinite(value) & (value > 0)).all():
            raise InputError(f"{key} is {getattr(self, key)!r:.40}; give a positive number")

    def _require_range(self, low: str, high: str) -> None:
        self._require_positive(low)
        self._require_positive(high)
        if np.max(getattr(self, low)) > getattr(self, high):
            raise InputError(f"{low} exceeds {high}; swap or change them")
