"""The `edgeplace` program: its commands, and how an error becomes an exit status."""

import errno
import sys
import warnings
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from edgeplace.cli.output import warn
from edgeplace.models.errors import InputError, MissingDependencyError
from edgeplace.models.tabular import printable

COMMANDS = (
    *("check", "solve", "allocate", "generate", "export", "verify"),
    *("grade", "audit", "reproduce", "sweep", "label", "bench"),
)


class _Command(TyperCommand):
    """A command whose help is never wrapped at a hyphen, as in pyomo-highs or --time-limit."""

    def get_help(self, ctx: Any) -> str:
        def glued(text: str) -> str:
            return text.replace("-", "\u2011")  # the non-breaking hyphen

        formatter = ctx.make_formatter()
        write_text, write_list = formatter.write_text, formatter.write_dl
        formatter.write_text = lambda text: write_text(glued(text))
        formatter.write_dl = lambda rows: write_list([(term, glued(text)) for term, text in rows])
        self.format_help(ctx, formatter)
        return str(formatter.getvalue()).replace("\u2011", "-").rstrip("\n")


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name in COMMANDS:
    app.command(name, cls=_Command)(import_module(f"edgeplace.cli.{name}").command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"edgeplace {version('edgeplace')}")
        raise typer.Exit


@app.callback()
def _program(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """AI service placement in mobile edge computing, solved three independent ways.

    Exit status: 0 done, 1 a check failed or no answer was found, 2 bad input.

    \b
    Example:
      edgeplace generate --users 10 --seed 1 --out cell.toml
      edgeplace check cell.toml
    """


def _print_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(message)


def main(arguments: list[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    if hasattr(sys.stdout, "reconfigure"):  # a name may be in a script that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _print_warning
        try:
            app(arguments, prog_name="edgeplace")
        except (InputError, MissingDependencyError) as error:
            print(f"error: {printable(str(error))}", file=sys.stderr)
            sys.exit(2)
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            advice = "; make room there and in the temporary folder, then try again" if full else ""
            print(f"error: {printable(str(error))}{advice}", file=sys.stderr)
            sys.exit(1)
