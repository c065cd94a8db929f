"""A model function: the user's own, from an instance and keywords of its own to a `ModeModel`."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from edgeplace.models.errors import InputError, shown
from edgeplace.models.kinds import KINDS

ModelFunction = Callable[..., Any]


def require_function(model: ModelFunction | None) -> None:
    """Refuse a `model` that is given but cannot be called."""
    if model is not None and not callable(model):
        raise InputError(
            f"model is {shown(model)}; give a function that takes an instance and returns a "
            "ModeModel, uncalled"
        )


def own_keywords(model: ModelFunction | None) -> tuple[str, ...]:
    """The names of its arguments after the instance. What is no function is refused."""
    if model is None:
        return ()
    require_function(model)
    others = list(inspect.signature(model).parameters.values())[1:]
    return tuple(p.name for p in others if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))


def with_keywords(
    model: ModelFunction | None, options: Mapping[str, Any]
) -> tuple[ModelFunction | None, dict[str, Any]]:
    """The function with those options filled in that are its own, and the other options."""
    own = {key: options[key] for key in own_keywords(model) if key in options}
    rest = {key: value for key, value in options.items() if key not in own}
    return partial(model, **own) if model and own else model, rest


def build(model: ModelFunction | None, instance: Any) -> Any:
    """The problem to solve: the function's model of the instance, or else the instance itself."""
    if model is None:
        return instance
    require_function(model)
    name = getattr(getattr(model, "func", model), "__name__", "the model function")
    try:
        inspect.signature(model).bind(instance)
    except TypeError as error:
        raise InputError(f"{name} cannot be called with an instance: {error}") from None
    problem = model(instance)
    if getattr(type(problem), "kind", None) not in KINDS:
        raise InputError(f"{name} returned {shown(problem)}; return a ModeModel")
    return problem
