"""`--model FILE.py:NAME`: a model function from a file of the user's own."""

import ast
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from traceback import format_exception
from typing import Annotated, Any

import typer

import edgeplace
from edgeplace.files.paths import as_path
from edgeplace.models.errors import InputError, about, shortened, shown, unknown
from edgeplace.validation.model_functions import ModelFunction, build, own_keywords, with_keywords

_SENT = "<dynamic-code>"  # cloudpickle's name for the file of a function that it sent to a worker

Model = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="FILE.py:NAME",
        help="A model of your own: the function NAME in this file, which takes an instance and "
        "returns a ModeModel. --set gives its keywords.",
    ),
]


def load_model(
    text: str | None, settings: list[str] | None
) -> tuple[ModelFunction | None, list[str] | None]:
    """The function, with the settings that are its own keywords filled in, and the others."""
    if text is None:
        return None, settings
    function = _function(text)
    own, rest = {}, []
    for setting in settings or ():
        key, _, value = (part.strip() for part in setting.partition("="))
        if key in own_keywords(function):
            own[key] = literal(value)
        else:
            rest.append(setting)
    return with_keywords(function, own)[0], rest or None


def load_problem(file: Path, settings: list[str] | None, model: str | None) -> Any:
    """The problem in a file or, with `--model`, the function's model of it."""
    function, settings = load_model(model, settings)
    instance = edgeplace.load(file, settings)
    with users_code(model):
        return build(function, instance)


def literal(text: str) -> Any:
    """The number, list or switch that the text spells, or else the text."""
    if (word := text.strip().lower()) in ("true", "false", "none"):
        text = word.capitalize()
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError):
        return text


def _function(text: str) -> ModelFunction:
    written, _, name = text.rpartition(":")
    if not (written.endswith(".py") and name.isidentifier()):
        raise InputError(
            f"--model is {shown(text, 200)}; give a Python file and a function, as in mine.py:model"
        )
    path = as_path(written).resolve()
    if not path.is_file():
        raise InputError(f"{written}: there is no such file; check the path in --model")
    spec = spec_from_file_location(f"edgeplace_model_{path.stem.replace('.', '_')}", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = module_from_spec(spec)
    sys.path.append(str(path.parent))  # so that it can import the files beside it
    with users_code(text):
        spec.loader.exec_module(module)
    with about(written):
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        if name not in functions:
            own = [key for key, f in functions.items() if getattr(f, "__module__", "") == spec.name]
            raise unknown("function", name, own)
    function: ModelFunction = functions[name]
    return function


@contextmanager
def users_code(model: str | None) -> Iterator[None]:
    """An error in the file of `--model` becomes one line, and what it prints spoils no JSON."""
    if model is None:
        yield
        return
    written = model.rpartition(":")[0]
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Exception as error:
        # As text, the traceback includes that of a worker, and the place of a syntax error.
        text, file = "".join(format_exception(error)), re.escape(str(as_path(written).resolve()))
        lines = re.findall(rf'File "(?:{file}|{_SENT})", line (\d+)', text)
        if not lines:
            raise
        name = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{written}: line {lines[-1]}: {name}{shortened(error, 400)}") from None
