"""`ModeModel`: the modes, and what ties the users together."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.answers import cells, is_whole
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.conic.pickling import Picklable
from edgeplace.models.errors import InputError, shown, unknown
from edgeplace.models.keys import USER
from edgeplace.models.modes import admission
from edgeplace.models.modes.mode import Chosen, Mode, as_constraints, as_expression, variables_of

GAP, TIME_LIMIT = 1e-6, 60.0  # the defaults of a search
MAX_MODES, MAX_SHARED = 100, 20
MAX_CHOICES = 50_000  # users times modes


class Decision(NamedTuple):
    """An answer to a `ModeModel`."""

    mode: Ints  # each user's, by its number
    values: Mapping[str, Floats]  # by the variable's name


class ModeModel(Picklable):
    """Give each user one of the `modes`, so that the sum of all costs is least.

    `modes` maps names to `Mode`s. The model's `constraints` and `cost` tie the users together:
    budgets, and limits or fees on `mode.chosen`. They may bring variables of their own, boolean
    and integer ones too.

        cpu = cp.Variable(3, name="cpu")
        edge = Mode(cp.multiply([1e9, 2e9, 4e9], cp.inv_pos(cpu)))
        model = ModeModel({"edge": edge, "local": Mode([1, 2, 4])}, [cp.sum(cpu) <= 5e9])
        edgeplace.solve(model).mode
    """

    kind = "modes"
    name = None  # the users have numbers only
    features: frozenset[str] = frozenset()

    def __init__(
        self, modes: Mapping[str, Mode], constraints: Iterable[Any] = (), cost: Any = 0
    ) -> None:
        self.modes = _as_modes(modes)
        self.mode_names = tuple(self.modes)
        self.constraints, self.cost = as_constraints(constraints), as_expression(cost)
        self.users = _count_users(self.modes)
        for name, mode in self.modes.items():
            admission.check_mode(name, mode, self.users)
        admission.check_coupling(self)

        in_modes = variables_of(x for mode in self.modes.values() for x in mode.variables())
        self.own = [variable for variable in in_modes if variable.shape]
        self.shared = [variable for variable in in_modes if not variable.shape]
        if len(self.shared) > MAX_SHARED:
            raise InputError(
                f"the modes share {len(self.shared):,} scalars; the limit is {MAX_SHARED}. "
                "For a variable of each user's own, use one cp.Variable(users)"
            )
        everywhere = variables_of([*in_modes, self.cost, *self.constraints])
        self.variables = {x.name(): x for x in everywhere if not isinstance(x, Chosen)}
        names = Counter(x.name() for x in everywhere if not isinstance(x, Chosen))
        if repeated := [name for name, count in names.items() if count > 1]:
            raise InputError(
                f"two variables are named {repeated[0]!r}; give each its own name, "
                "or use one variable in several modes"
            )
        if "mode" in names:
            raise InputError("a variable is named 'mode', as each user's choice is; rename it")

    def named_variables(self) -> list[str]:
        """The names of the variables that were given one. CVXPY's own differ from run to run."""
        return [name for name, x in self.variables.items() if name != f"var{x.id}"]

    def users_of(self, mode: Ints) -> dict[int, Bools]:
        """For each user's own variable, by its id: the users whose mode has it."""
        used = {variable.id: np.zeros(self.users, bool) for variable in self.own}
        for number, each in enumerate(self.modes.values()):
            for variable in each.variables():
                if variable.shape:
                    used[variable.id] |= mode == number
        return used

    @property
    def allowed(self) -> Bools:
        """K x M: who may take which mode."""
        masks = (True if mode.allowed is None else mode.allowed for mode in self.modes.values())
        return np.column_stack([np.full(self.users, mask) for mask in masks])

    @np.errstate(all="ignore")
    def check_data(self) -> None:
        """Refuse numbers that cannot be solved for. A parameter may have changed since the last."""
        for (name, mode), allowed in zip(self.modes.items(), self.allowed.T, strict=True):
            for where, piece in admission.pieces(name, mode):
                admission.check_data(where, piece, allowed)
            for variable in mode.variables():
                if not variable.shape and not np.isfinite(admission.limits_of(variable)).all():
                    raise InputError(
                        f"{variable.name()} in mode {name!r} is a scalar, so all users share it, "
                        "and it needs finite bounds, as in cp.Variable(bounds=[0, 10])"
                    )
        for where, piece in admission.pieces(None, self):
            admission.check_data(where, piece)

    def as_modes(self, given: Any) -> Ints:
        """Each user's mode as a number, from K names or numbers, or from one name for everyone."""
        if given is None:
            raise InputError("mode is missing; give a list with each user's mode", key="mode")
        modes = [given] * self.users if isinstance(given, str) else cells("mode", given)
        if len(modes) != self.users:
            message = f"mode has {len(modes):,} entries; give {self.users:,}, one for each user"
            raise InputError(message, key="mode")
        return np.array([self._number(k, mode) for k, mode in enumerate(modes)], np.int64)

    def _number(self, user: int, mode: Any) -> int:
        if isinstance(mode, str) and mode in self.modes:
            return self.mode_names.index(mode)
        if is_whole(mode) and 0 <= round(mode) < len(self.modes):
            return round(float(mode))
        error = unknown("mode", mode.item() if isinstance(mode, np.generic) else mode, self.modes)
        raise InputError(f"user {user} has the {error}", key="mode", at={USER: user})

    def assign(self, decision: Decision | None) -> None:
        """Set `.value` of each variable and of each mode's `chosen`."""
        for name, variable in self.variables.items():
            variable.save_value(None if decision is None else np.array(decision.values[name]))
        for number, mode in enumerate(self.modes.values()):
            if mode.users:
                mode.chosen.save_value(
                    None if decision is None else 1.0 * (decision.mode == number)
                )

    def __repr__(self) -> str:
        return f"<ModeModel of {self.users} users: {', '.join(self.mode_names)}>"


def _as_modes(modes: Any) -> dict[str, Mode]:
    if not isinstance(modes, Mapping) or not modes:
        raise InputError(f'modes is {shown(modes)}; give a dict such as {{"local": Mode(cost)}}')
    first_names: dict[int, str] = {}
    for name, mode in modes.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"a mode is named {shown(name)}; give its name as text")
        if not isinstance(mode, Mode):
            raise InputError(f"mode {name!r} is {shown(mode)}; give a Mode(cost, constraints)")
        if (first := first_names.setdefault(id(mode), name)) != name:
            raise InputError(f"modes {first!r} and {name!r} are one object; make a Mode for each")
    return dict(modes)


def _count_users(modes: Mapping[str, Mode]) -> int:
    """K, as most of the modes have it, so that a message names the odd one."""
    counts = Counter(mode.users for mode in modes.values() if mode.users)
    if not counts:
        raise InputError(
            f"the cost of mode {next(iter(modes))!r} has no entry for each user; "
            "give K entries, as in np.full(users, cost)"
        )
    users = counts.most_common(1)[0][0]
    if len(modes) > MAX_MODES or users * len(modes) > MAX_CHOICES:
        raise InputError(
            f"the model has {users:,} users and {len(modes):,} modes; the limit is {MAX_MODES} "
            f"modes, and {MAX_CHOICES:,} for users times modes"
        )
    return users
