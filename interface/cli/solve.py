"""`edgeplace solve`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

import edgeplace
from edgeplace.cli.model_option import Model, load_problem
from edgeplace.cli.options import Force, Gap, InstanceFile, Json, ResultFile, Settings, TimeLimit
from edgeplace.cli.output import progress_display, show, warn
from edgeplace.files.overwriting import guard_output
from edgeplace.files.paths import as_path
from edgeplace.files.saving import RESULT_FORMATS, check_format
from edgeplace.models.errors import InputError, about
from edgeplace.plots import check_plot_path
from edgeplace.solvers.catalogue import PLACERS
from edgeplace.solvers.methods import check_call


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    file: InstanceFile,
    method: Annotated[str, _option("M", f"One of {', '.join(PLACERS)}.")] = "exact",
    time_limit: TimeLimit = None,
    gap: Gap = None,
    out: ResultFile = None,
    certificate: Annotated[
        Path | None,
        _option("OUT", "Write a proof of optimality or infeasibility (.json); needs exact."),
    ] = None,
    plot: Annotated[Path | None, _option("OUT", "Draw the solution (.png, .pdf, .svg).")] = None,
    seed: Annotated[
        int | None, _option("N", "gibbs, swarm, random: seed of the random draws.")
    ] = None,
    evaluations: Annotated[
        int | None, _option("N", "gibbs, swarm: placements to try. Default: 2000.")
    ] = None,
    step: Annotated[float | None, _option("C", "admm: the step size c. Default: 2.")] = None,
    frequency_unit: Annotated[
        float | None, _option("HZ", "admm: the unit of edge frequency. Default: 1e9.")
    ] = None,
    max_iterations: Annotated[
        int | None, _option("N", "admm: the most iterations. Default: 1000.")
    ] = None,
    unicast_power: Annotated[
        str | None, _option("P", "independent: full (p_0 each, the default) or split (p_0 / K).")
    ] = None,
    model: Model = None,
    settings: Settings = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Choose the placement and its resources, by one method.

    The default method proves its answer. At the time limit, or on Ctrl-C, a search returns its
    best answer so far. The exit status is 1 if there is no allocation, as when nothing can meet
    the deadlines.

    \b
    Example:
      edgeplace solve cell.toml --certificate proof.json --plot cell.png
      edgeplace solve cell.toml --method admm --out result.csv
      edgeplace solve cell.toml --model mine.py:battery --set budget=0.3
    """
    options: dict[str, Any] = {
        "time_limit": time_limit,
        "gap": gap,
        "seed": seed,
        "evaluations": evaluations,
        "step": step,
        "frequency_unit": frequency_unit,
        "max_iterations": max_iterations,
        "unicast_power": unicast_power,
    }
    options = {key: value for key, value in options.items() if value is not None}
    if out:
        check_format(out, RESULT_FORMATS)
    if plot:
        check_plot_path(plot)
    if certificate:
        _check_certificate(certificate, method, out)
    for path, kind in ((out, "result"), (certificate, "certificate"), (plot, "picture")):
        if path:
            guard_output(path, kind, force, file)
    instance = load_problem(file, settings, model)
    with progress_display() as progress, about(file):
        if certificate:
            check_call(method, instance, options)
            result, proof = edgeplace.certify(instance, progress=progress, **options)
        else:
            result = edgeplace.solve(instance, method, progress=progress, **options)
    try:
        if out:
            edgeplace.save(result, out)
        if certificate and (result.status != "failed" or result.infeasible):
            edgeplace.save(proof, certificate)
        elif certificate:
            warn(f"{certificate} was not written, as the search ended before it proved anything")
        if plot and result.status != "failed":
            edgeplace.plot(instance, result, plot)
        elif plot:
            warn(f"{plot} was not written, as there is no allocation to draw")
    finally:  # the answer outlives a file that cannot be written
        show(result, as_json)
    raise typer.Exit(1 if result.status == "failed" else 0)


def _check_certificate(certificate: Path, method: str, out: Path | None) -> None:
    if method != "exact":
        raise InputError(f"{method} gives no certificate; use --method exact")
    if certificate.suffix.lower() != ".json":
        raise InputError(f"{certificate}: a certificate is JSON; give a name that ends in .json")
    if out and os.path.realpath(as_path(out)) == os.path.realpath(as_path(certificate)):
        raise InputError(f"{out} is given for both --out and --certificate; give each its own name")
