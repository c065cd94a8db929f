"""The options that describe a random scenario, for every command that draws from one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from edgeplace.cli.options import Settings


def _option(metavar: str, text: str, kind: type = str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text)]


_OPTIONS = {
    "users": _option("K", "Number of users. Default: 10, or the rows of --positions.", int),
    "distance": _option("D", "From the access point: one for all, or a list. Default: 150 m."),
    "max_distance": _option("D", "Draw each distance uniformly from --distance to this."),
    "antenna_gain": _option("G", "Linear, or in dBi. Default: 4.11."),
    "carrier_frequency": _option("F", "Default: 915 MHz."),
    "path_loss_exponent": _option("X", "Default: 3.4."),
    "fading": Annotated[
        bool | None,
        typer.Option("--fading/--no-fading", help="Rayleigh fading. Default: on."),
    ],
    "correlation": _option("R", "Between the two links, from 0 to 1. Default: 0.75."),
    "correlation_model": _option("M", "What is correlated: power (default), amplitude or mixed."),
    "tasks": _option("KIND", "equal (default), or unequal: drawn between the next two."),
    "min_task_size": _option("I", "Default: 1 Mbit."),
    "max_task_size": _option("I", "Default: 12 Mbit."),
    "min_deadline": _option("T", "Draw each user's deadline uniformly from this to the next."),
    "max_deadline": _option("T", "In s, ms, us or min. Default: no deadlines."),
    "access_points": _option("M", "Draw a network with this many, on a square grid.", int),
    "services": _option("S", "Draw a network in which each user needs one of these.", int),
    "spacing": _option("D", "Between neighbours on the grid. Default: 300 m."),
    "sites": _option("FILE", "A table of access points: x and y, or latitude and longitude."),
    "positions": _option("FILE", "A table of users, likewise. Default: drawn."),
    "radius": _option("R", "A link longer than this is out of reach. Default: none is."),
    "area": _option(
        "W,S,E,N", "Keep only the sites and positions in this rectangle, in their own units."
    ),
    "slots": _option("T", "Draw an episode of this many slots.", int),
    "request_rate": _option("P", "The probability of a task in a slot. Default: 1."),
    "fading_correlation": _option("R", "Of the channel from slot to slot. Default: 0."),
    "settings": Settings,
}


def with_scenario_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options in place of its parameter `scenario`.

    The command receives in `scenario` only those that were given, as keywords of `make_scenario`.
    """

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in _OPTIONS}
        given = {name: value for name, value in values.items() if value is not None}
        command(scenario=given, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.name == "scenario":
            parameters += [
                inspect.Parameter(name, keyword, default=None, annotation=annotation)
                for name, annotation in _OPTIONS.items()
            ]
        else:
            parameters.append(parameter.replace(kind=keyword))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
