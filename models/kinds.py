"""The kinds of problem. `check`, `grade`, `label` and `sweep` know a problem only through this."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, NamedTuple

import numpy as np

from edgeplace.models.errors import InputError, shown
from edgeplace.models.outcome import Answer, Outcome

# Each name gives where its `Kind` is, which is imported only when a problem of that kind is met.
KINDS = {
    "cell": "models.deployment_kinds:CELL",
    "network": "models.deployment_kinds:NETWORK",
    "episode": "models.episodes.kind:KIND",
    "modes": "models.modes.kind:KIND",
}

Values = dict[str, np.ndarray]  # an answer, or a part of one, by the names of its fields


class Default(float):
    """An argument's default for one cell, where another kind of problem has its own."""


class Field(NamedTuple):
    """One array of an answer."""

    name: str
    axes: tuple[str, ...]  # from the table of keys; none for an array that is of no user
    shape: tuple[int, ...]
    dtype: type = float
    choice: bool = False  # whether it is part of the placement, rather than a resource
    labels: tuple[str, ...] = ()  # what each of its numbers stands for, as the names of modes do


@dataclass(frozen=True)
class Violation:
    """A broken constraint."""

    constraint: str
    user: int | None  # one that breaks it; None for a shared budget
    excess: float  # relative to the limit; infinite where a user is left without a resource
    detail: str


class Kind(ABC):
    """One kind of problem.

    A problem has `kind`, its name in `KINDS`; `users`, their number; `name`, their names or None;
    and `features`, the keys beyond the paper that it uses. A *placement* is the `Values` of the
    choices, in the order of `fields`. The kind's methods are in `solvers/catalogue.py`.
    """

    name: ClassVar[str]
    noun: ClassVar[str]  # for messages, as in "a network"
    cost_name: ClassVar[str] = "cost"  # for a picture's title
    problem: ClassVar[type]  # its class; if that is `Keyed`, it gives the keys and their axes
    defaults: ClassVar[Mapping[str, float]] = {"gap": 1e-6, "time_limit": 60.0}  # of a search
    allocator: ClassVar[str] = "closed-form"  # the default method of `allocate`
    rounding: ClassVar[float] = 1e-8  # how far the cost of a feasible answer may be below a bound
    solved_in_batches: ClassVar[bool] = False  # whether compiled code takes many rows at once
    # These are in the layers above, so they are named as `named` takes them.
    checks: ClassVar[str]  # (runner) -> the sections of `check`'s report
    picture: ClassVar[str]  # (problem, result, title) -> a figure and its legend's entries
    player: ClassVar[str] = ""  # (problem, function) -> Answer, if a user's function is a policy

    @abstractmethod
    def fields(self, problem: Any) -> tuple[Field, ...]:
        """The arrays of an answer: first the choices, and then the resources."""

    @abstractmethod
    def result(self, problem: Any, method: str, answer: Answer, seconds: float = 0.0) -> Outcome:
        """A method's answer, with its cost recomputed from the problem's own equations."""

    def values(self, result: Any) -> Values:
        """Every field of a result that has an allocation."""
        return {field.name: getattr(result, field.name) for field in self.fields(result._instance)}

    def placement(self, result: Any) -> Values:
        """The choices of a result that has an allocation."""
        values = self.values(result)
        return {f.name: values[f.name] for f in self.fields(result._instance) if f.choice}

    def reported(self, problem: Any, placement: Values) -> dict[str, Any]:
        """A placement as a result's attributes give it, with labels in place of their numbers."""
        labels = {field.name: field.labels for field in self.fields(problem)}
        return {
            name: tuple(labels[name][n] for n in choice) if labels[name] else choice
            for name, choice in placement.items()
        }

    def choices_count(self, problem: Any) -> int:
        """Among how many choices each entry of a placement is."""
        return len(self.fields(problem)[0].labels) or 2

    def by_name(self, problem: Any, answer: Any) -> Any:
        """An answer that has its fields by name. A placement on its own becomes a mapping."""
        first = self.fields(problem)[0].name
        if not isinstance(answer, Mapping):
            if hasattr(answer, first) and np.ndim(answer) != 1:  # a Series has a method `mode`
                return answer
            answer = {first: answer}
        return {key: list(v) if isinstance(v, Iterator) else v for key, v in answer.items()}

    @abstractmethod
    def read_placement(self, problem: Any, answer: Any, numbers: bool = False) -> Values:
        """The choices in a mapping or an object that has them by name, however they are written.

        With `numbers`, a list that could be a mask or user numbers is user numbers.
        """

    def given_placement(self, problem: Any, choice: Any, access_point: Any = None) -> Values:
        """The placement in the arguments of `allocate`. One with an obstacle is refused."""
        if access_point is not None:
            raise InputError(f"{self.noun} has no access_point; leave it out")
        placement = self.read_placement(problem, {self.fields(problem)[0].name: choice})
        if obstacles := self.obstacles(problem, placement):
            raise InputError(obstacles[0].detail)
        return placement

    @abstractmethod
    def read_resources(self, problem: Any, answer: Any, placement: Values) -> Values | None:
        """The resources in such an answer, or None if it gives none. Gaps become NaN."""

    def obstacles(self, problem: Any, placement: Values) -> list[Violation]:
        """The choices that no resources make good, such as a link that is out of reach."""
        return []

    @abstractmethod
    def violations(self, problem: Any, values: Values, tolerance: float) -> list[Violation]:
        """Every constraint that a whole answer breaks by more than the relative tolerance."""

    @abstractmethod
    def cost(self, problem: Any, values: Values) -> float:
        """The cost of a whole answer that is feasible within a tolerance."""

    def hints(self, problem: Any, values: Values) -> list[str]:
        """Likely mistakes in a whole answer, such as a wrong unit."""
        return []


def kind_of(problem: object) -> Kind:
    """The kind of a problem. Anything else is refused."""
    name = getattr(type(problem), "kind", None)
    if not isinstance(name, str) or name not in KINDS:
        advice = "read a file with edgeplace.load"
        if callable(problem):
            advice = "call a model function with an instance first"
        raise InputError(f"{shown(problem)} is not an instance or another problem; {advice}")
    kind: Kind = named(KINDS[name])
    return kind


@cache
def named(place: str) -> Any:
    """The object at "module:name" in this package, which is imported now."""
    module, _, name = place.partition(":")
    return getattr(import_module(f"edgeplace.{module}"), name)
