"""`audit`, and the counterexamples that it saves."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edgeplace.files.saving import save
from edgeplace.files.text import FilePath
from edgeplace.models.errors import InputError, require
from edgeplace.models.progress import Progress, silent

if TYPE_CHECKING:
    from edgeplace.validation.audit.report import Audit, Example


def audit(*, out: FilePath | None = None, seed: int = 0, progress: Progress = silent) -> "Audit":
    """Test the paper's derivations, symbolically and against CVXPY and Pyomo.

    Each counterexample is in the report as an instance. Given the folder `out`, it is also saved
    there, and the report has the commands that show it.
    """
    require("sympy", "audit")
    from edgeplace.validation.audit.claims import audit_claims

    if out is None:
        return audit_claims(seed, progress)
    if Path(out).is_file():
        raise InputError(f"{out}: is a file; give a folder for the counterexamples")
    report = audit_claims(seed, progress)
    claims = (
        replace(claim, examples=tuple(_saved(example, Path(out)) for example in claim.examples))
        for claim in report.claims
    )
    return replace(report, claims=tuple(claims))


def _saved(example: "Example", folder: Path) -> "Example":
    file = folder / f"{example.name}.toml"
    save(example.instance, file)
    # A name that starts with a dash would be read as an option.
    word = shlex.quote(f"./{file}" if str(file).startswith("-") else str(file))
    commands = tuple(command.replace("FILE", word) for command in example.commands)
    return replace(example, file=file, commands=commands)
