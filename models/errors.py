"""One exception for each kind of failure that is the caller's to mend."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from numbers import Real
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the cause and says what to do.

    Where it is about one value, `key` names that, and `at` gives its number along each axis, as in
    `{"user": 3}`. `place` is the file or other source that the message starts with.
    """

    def __init__(
        self, *message: object, key: str | None = None, at: Mapping[str, int] | None = None
    ) -> None:
        super().__init__(*message)
        self.key, self.at, self.place = key, dict(at or {}), ""

    @property
    def user(self) -> int | None:
        """The number of the user that the error is about, if there is one."""
        return self.at.get("user")


class InputWarning(UserWarning):
    """Input that is legal but probably not what was meant."""


class MissingDependencyError(ImportError):
    """An optional package is not installed. The message gives the command that brings it."""


@contextmanager
def about(source: object) -> Iterator[None]:
    """Put the name of a file, or of another source, before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        placed = InputError(f"{source}: {error}", key=error.key, at=error.at)
        placed.place = str(source)
        raise placed from None


def require(module: str, extra: str) -> ModuleType:
    """Import an optional package, or name the extra that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = "python-flint" if module == "flint" else module.partition(".")[0]
        raise MissingDependencyError(
            f"{package} is not installed; run: pip install {package}, "
            f'or in the edgeplace checkout: pip install ".[{extra}]"'
        ) from error


def shortened(text: object, limit: int = 80) -> str:
    """Text for a message, cut after about `limit` characters, between words or numbers."""
    whole = str(text)
    if len(whole) <= limit:
        return whole
    # The word at the cut is finished, unless it is too long to be a word or a number.
    rest = re.match(r"(?:[^\s,]|,(?=\d{3}\b)){0,40}(?=[\s,]|$)", whole[limit : limit + 200])
    end = limit + (rest.end() if rest else 0)
    return whole if end == len(whole) else f"{whole[:end].rstrip()} ..."


def shown(value: object, limit: int = 40) -> str:
    """A value as a message quotes it: its `repr`, on one line and shortened."""
    return shortened(re.sub(r"\n *", " ", repr(value)[: limit + 1000]), limit)


def unknown(kind: str, given: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest as a suggestion."""
    names = list(known)
    close = get_close_matches(str(given).lower(), names, n=1)
    advice = f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(names)}"
    return InputError(f"unknown {kind} {shown(given, 60)}; {advice}")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int, refused unless it is a whole number in range."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} is {value!r}; give a whole number")
    number: int = value.__index__()
    if number < least or (most is not None and number > most):
        allowed = f"at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} is {number}; give a whole number, {allowed}")
    return number


def positive_number(name: str, value: object) -> float:
    """`value` as a float, refused unless it is positive and finite."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}; give a positive number")
    return float(value)


def relative_gap(value: object) -> float:
    """`value` as a float, refused unless it is a gap that double precision can show."""
    if not (isinstance(value, Real) and 1e-12 <= float(value) < 1):
        raise InputError(f"gap is {value!r}; give a relative gap from 1e-12 to below 1")
    return float(value)


def check_tolerance(tolerance: object) -> None:
    """Refuse what is not a relative tolerance."""
    real = isinstance(tolerance, Real) and not isinstance(tolerance, bool)
    if not (real and 1e-12 <= tolerance < math.inf):  # type: ignore[operator]
        raise InputError(f"tolerance is {shown(tolerance)}; give a number from 1e-12, such as 1e-4")
