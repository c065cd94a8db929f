"""`plot`: one solution, drawn in the way that its kind of problem declares."""

from os import PathLike
from typing import Any

from matplotlib.figure import Figure

from edgeplace.models.errors import InputError
from edgeplace.models.kinds import kind_of, named
from edgeplace.models.outcome import Outcome
from edgeplace.plots import check_plot_path
from edgeplace.plots.canvas import save
from edgeplace.solvers.catalogue import ALLOCATORS


def plot(instance: Any, result: Outcome, path: str | PathLike[str] | None = None) -> Figure:
    """Draw who is local and what each user gets.

    Up to 30 users get a bar each, and more a dot at their two gains. A network is drawn as a map
    if it has positions, and otherwise as the load and the prices of each access point. An episode
    is drawn as users against slots, and a model of modes as each user's cost and variables. The
    figure is returned, and saved too if `path` is given: a .png, .pdf or .svg file.
    """
    _check(instance, result)
    if path is not None:
        check_plot_path(path)
    given = " for this placement" if result.method in ALLOCATORS else ""
    title = (
        f"{result.method}: {result.status}{given}, {kind_of(instance).cost_name} {result.cost:.6g}"
    )
    drawn: tuple[Figure, list[Any]] = named(kind_of(instance).picture)(instance, result, title)
    figure, entries = drawn
    figure.legend(handles=entries, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    if path is not None:
        save(figure, path)
    return figure


def _check(problem: Any, result: object) -> None:
    if not isinstance(result, Outcome) or not hasattr(problem, "kind"):
        raise InputError("plot takes an instance and then its result: plot(instance, result)")
    if result.infeasible:
        raise InputError("the result is that nothing is feasible, so there is nothing to draw")
    if result.status == "failed":
        raise InputError(f"{result.method} found no allocation, so there is nothing to draw")
    solved = result._instance
    if solved.users != problem.users:
        raise InputError(
            f"the result has {solved.users:,} users and the instance {problem.users:,}; "
            "give the instance that was solved"
        )
    ours, theirs = kind_of(problem), kind_of(solved)
    if ours.fields(problem)[0] != theirs.fields(solved)[0]:
        raise InputError(f"the result is of {solved!r}; give the problem that was solved")
    if ours.choices_count(problem) < theirs.choices_count(solved):
        raise InputError("the result has more access points; give the network that was solved")
