"""`audit`, and the counterexamples that it saves."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edgeplace.files.overwriting import guard_output
from edgeplace.files.paths import FilePath, as_path
from edgeplace.files.saving import save
from edgeplace.models.errors import InputError, require
from edgeplace.models.progress import Progress, silent

if TYPE_CHECKING:
    from edgeplace.validation.audit.report import Audit, Example


def audit(
    *, out: FilePath | None = None, seed: int = 0, force: bool = False, progress: Progress = silent
) -> "Audit":
    """Test the paper's derivations, symbolically and against CVXPY and Pyomo.

    Each counterexample is in the report as an instance. Given the folder `out`, it is also saved
    there, and the report has the commands that show it. A file of the same name that is no such
    instance is replaced only with `force`.
    """
    require("sympy", "audit")
    from edgeplace.validation.audit.claims import audit_claims

    if out is None:
        return audit_claims(seed, progress)
    folder = as_path(out)
    if folder.is_file():
        raise InputError(f"{out}: is a file; give a folder for the counterexamples")
    report = audit_claims(seed, progress)
    claims = (
        replace(claim, examples=tuple(_saved(example, folder, force) for example in claim.examples))
        for claim in report.claims
    )
    return replace(report, claims=tuple(claims))


def _saved(example: "Example", folder: Path, force: bool) -> "Example":
    file = guard_output(folder / f"{example.name}.toml", "counterexample", force)
    save(example.instance, file)
    # A name that starts with a dash would be read as an option.
    word = shlex.quote(f"./{file}" if str(file).startswith("-") else str(file))
    commands = tuple(command.replace("FILE", word) for command in example.commands)
    return replace(example, file=file, commands=commands)
