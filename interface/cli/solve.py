"""`edgeplace solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import edgeplace
from edgeplace.cli.options import Gap, InstanceFile, Json, Settings, TimeLimit
from edgeplace.cli.output import progress_display, show
from edgeplace.models.errors import InputError, about
from edgeplace.plots import check_plot_path
from edgeplace.solvers.methods import PLACERS, check_call


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    file: InstanceFile,
    method: Annotated[str, _option("M", f"One of {', '.join(PLACERS)}.")] = "exact",
    time_limit: TimeLimit = None,
    gap: Gap = None,
    certificate: Annotated[
        Path | None, _option("OUT", "Write a proof of optimality (.json); needs the method exact.")
    ] = None,
    plot: Annotated[Path | None, _option("OUT", "Draw the solution (.png, .pdf, .svg).")] = None,
    seed: Annotated[int | None, _option("N", "gibbs, swarm: seed of the random draws.")] = None,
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
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Choose the placement and its resources, by one method.

    The default method proves its answer. At the time limit, or on Ctrl-C, a search returns its
    best answer so far.

    \b
    Example:
      edgeplace solve cell.toml --certificate proof.json --plot cell.png
      edgeplace solve cell.toml --method admm --json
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
    if plot:
        check_plot_path(plot)
    if certificate:
        _check_certificate_path(certificate, file, method)
    instance = edgeplace.load(file, settings)
    with progress_display() as progress, about(file):
        if certificate:
            check_call(method, instance, options)
            result, proof = edgeplace.certify(instance, progress=progress, **options)
        else:
            result = edgeplace.solve(instance, method, progress=progress, **options)
    try:
        if certificate:
            edgeplace.save(proof, certificate)
        if plot and result.status != "failed":
            edgeplace.plot(instance, result, plot)
    finally:  # the answer outlives a file that cannot be written
        show(result, as_json)
    raise typer.Exit(1 if result.status == "failed" else 0)


def _check_certificate_path(certificate: Path, file: Path, method: str) -> None:
    if method != "exact":
        raise InputError(f"{method} gives no certificate; use --method exact")
    if certificate.suffix.lower() != ".json":
        raise InputError(f"{certificate}: a certificate is JSON; give a name that ends in .json")
    if certificate.resolve() == file.resolve():
        raise InputError(f"{certificate} is the instance itself; give the certificate another name")
    if certificate.is_file() and b"uplink_gain" in certificate.read_bytes():
        raise InputError(f"{certificate} holds an instance; give the certificate another name")
