"""`grade` and `audit`, with the files that they read and write."""

import os
import shlex
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edgeplace.files.documents import read_json
from edgeplace.files.instances import save
from edgeplace.files.text import FilePath
from edgeplace.models.errors import InputError, about, require
from edgeplace.models.instance import Instance, as_instance
from edgeplace.models.progress import Progress, silent
from edgeplace.validation.grading import Grade, grade_submission
from edgeplace.validation.submission import read_submission

if TYPE_CHECKING:
    from edgeplace.validation.paper.report import Audit, Example


def grade(
    instance: Instance, answer: Any, *, tolerance: float = 1e-5, progress: Progress = silent
) -> Grade:
    """Judge an answer: its feasibility, its true cost and its gap to the optimum.

    `answer` is the path of a JSON, .mat or .npz file, a Result, a mapping with `local` and perhaps
    the allocation, or just a placement. A limit exceeded by no more than the relative `tolerance`
    counts as met, since files hold rounded digits.
    """
    instance = as_instance(instance)
    is_file = isinstance(answer, str | os.PathLike) and answer not in ("none", "all")
    content = _read_answer(Path(answer)) if is_file else answer
    with about(answer) if is_file else nullcontext():
        submission = read_submission(instance, content)
    return grade_submission(instance, submission, tolerance, progress)


def audit(*, out: FilePath | None = None, seed: int = 0, progress: Progress = silent) -> "Audit":
    """Test the paper's derivations, symbolically and against CVXPY and Pyomo.

    Each counterexample is in the report as an instance. Given the folder `out`, it is also saved
    there, and the report has the commands that show it.
    """
    require("sympy", "audit")
    from edgeplace.validation.paper.claims import audit_claims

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


def _read_answer(path: Path) -> Any:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".toml"):
        raise InputError(f"{path}: an answer is JSON, .mat or .npz; save it in one of those")
    if path.suffix.lower() not in (".mat", ".npz"):
        return read_json(path)
    from edgeplace.datasets.arrays import ArrayFile

    file = ArrayFile(path)
    with about(path):
        arrays: dict[str, Any] = {name: file[name] for name in file.shapes}
    structs = [array for array in arrays.values() if array.dtype.names and array.size == 1]
    if len(arrays) == len(structs) == 1:  # save("answer.mat", "answer")
        arrays = {name: structs[0][name].item() for name in structs[0].dtype.names}
    return {
        name: array.squeeze().tolist() if hasattr(array, "squeeze") else array
        for name, array in arrays.items()
    }
