"""How an answer to an exercise is judged, and what the student is told about it."""

import inspect
import math
import numbers
import reprlib
import sys
import traceback
from contextlib import contextmanager

import numpy as np


class Unanswered(Exception):
    """The student's function still returns None."""


class Wrong(Exception):
    """The answer is not right. The message says what is wrong, without giving the right value."""


class Attempt:
    """Calls the student's function, and remembers the last call so that it can be shown."""

    def __init__(self, function):
        self.function, self.last_call = function, ""

    def __call__(self, *arguments):
        if not callable(self.function):
            raise Wrong(f"The check needs your function itself, and got {show(self.function)}.")
        name = getattr(self.function, "__name__", "your function")
        shown = [text if len(text) <= 50 else "..." for text in map(show, arguments)]
        call = f"{name}({', '.join(shown)})"
        try:
            value = self.function(*arguments)
        except Wrong:  # from a function that the check handed to the student's
            self.last_call = f"{call} was stopped."
            raise
        except Exception as error:
            self.last_call = f"{call} raised an exception:"
            raise Wrong(_own_traceback(error)) from None
        if value is None and not self.last_call:
            raise Unanswered(f"{name} returned None")
        self.last_call = f"{call} returned {show(value)}"
        return value


@contextmanager
def judging(title, function, hint=""):
    """Give the block an `Attempt` at the function, and print the verdict when the block ends."""
    attempt = Attempt(function)
    try:
        yield attempt
    except Unanswered as reason:
        print(f"{title}: not answered yet ({reason})")
    except Wrong as fault:
        lines = [f"{title}: not right yet", attempt.last_call, str(fault), hint and f"Hint: {hint}"]
        print(*filter(None, lines), sep="\n")
    else:
        print(f"{title}: correct", attempt.last_call, sep="\n")


def require(condition, fault):
    if not condition:
        raise Wrong(fault)


def compare(value, expected, rtol=1e-4, atol=0.0):
    """Raise `Wrong` unless the numbers match.

    There is no absolute tolerance by default: a price per Hz is near 1e-11, and 0 would pass.
    """
    expected = np.squeeze(np.asarray(expected, float))
    value = as_numbers(value, expected.shape)
    if not np.allclose(value, expected, rtol, atol):
        raise Wrong(_slip(np.ravel(value), np.ravel(expected), rtol, atol))


def as_numbers(value, shape=()):
    """The answer as finite numbers of this shape. Otherwise raise `Wrong`, and say what it is."""
    wanted = f"{math.prod(shape)} numbers" if shape else "one number"
    try:
        entries = np.squeeze(np.array(value, object))
    except (TypeError, ValueError):
        raise Wrong(f"The answer should be {wanted}.") from None
    for entry in entries.flat:
        entry = entry.item() if isinstance(entry, np.ndarray) and entry.size == 1 else entry
        if not isinstance(entry, numbers.Real | np.bool_):
            raise Wrong(f"The answer should be {wanted}, but {_what_it_is(entry)}")
    require(entries.shape == shape, f"The answer should be {wanted}; its shape is {entries.shape}.")
    finite = all(abs(entry) <= sys.float_info.max for entry in entries.flat)
    require(finite, "It is not finite. Did a solve fail, or did you divide by 0?")
    return np.reshape([np.asarray(entry, float).item() for entry in entries.flat], shape)


def show(value):
    """A short form of an argument or an answer."""
    if isinstance(value, float | np.floating):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray | np.generic):
        return show(value.tolist())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show, value[:10]))}{', ...' if len(value) > 10 else ''}]"
    if inspect.isfunction(value):
        return value.__name__
    library = type(value).__module__.partition(".")[0]
    text = str(value) if library in ("cvxpy", "pyomo") else repr(value)
    return text if len(text) <= 120 else reprlib.repr(value)


def _what_it_is(entry):
    library = type(entry).__module__.partition(".")[0]
    if library == "cvxpy":
        return "it is a CVXPY object. After a solve, its number is in `.value`."
    if library == "pyomo":
        return "it is a Pyomo object. After a solve, `pyo.value(...)` gives its number."
    if isinstance(entry, numbers.Complex):
        return "it is complex. `lambertw` returns complex numbers, so take `.real`."
    if entry is None:
        return "it holds None. A variable has no value until a solve succeeds."
    return f"it holds a value of the type {type(entry).__name__}."


def _slip(value, expected, rtol, atol):
    """Name the slip of sign or of units that would explain all the wrong entries, if one does."""
    wrong = ~np.isclose(value, expected, rtol, atol)
    where = f"Counting from 0, the wrong entries are {show(np.flatnonzero(wrong))}. "
    where = where if value.size > 1 else ""
    with np.errstate(all="ignore"):
        ratios = value[wrong] / expected[wrong]
    size, flipped = abs(ratios[0]), ratios[0] < 0
    if 0 < size < np.inf and np.allclose(ratios, ratios[0], 2 * rtol, 0):
        for base, cause in [(1, ""), (np.log(2), "ln 2"), (1 / np.log(2), "1 / ln 2")]:
            power = np.round(np.log10(size / base))
            if np.isclose(size / base, 10.0**power, rtol, 0) and not (cause and power):
                slips = ["The sign is wrong."] if flipped else []
                if power:
                    slips.append(f"It is off by a factor of {10.0**power:g}: check the units.")
                if cause:
                    slips.append(
                        f"It is off by a factor of {cause}: check the units, bits or nats."
                    )
                if slips:
                    return where + " ".join(slips)
    return f"{where}The value is wrong, and not just by its sign or by a power of ten."


def _own_traceback(error):
    """The exception with the student's own lines, and without those of the check or a library."""
    calls = list(traceback.walk_tb(error.__traceback__))[1:]  # the first is `Attempt`'s
    in_notebook = [
        (frame, line) for frame, line in calls if frame.f_globals is calls[0][0].f_globals
    ]
    own = traceback.StackSummary.extract(in_notebook[-5:])
    lines = [f"  line {frame.lineno}, in {frame.name}: {frame.line}\n" for frame in own]
    return "".join(lines + traceback.format_exception_only(error)).rstrip()
