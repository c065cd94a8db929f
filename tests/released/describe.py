"""Describe the public interface of whichever edgeplace is installed, as one fact a line.

Run it with a release to take that release's snapshot: `python describe.py > 0.1.0.json`.
"""

import ast
import inspect
import io
import json
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import typer

import edgeplace
from edgeplace.cli.app import app, main
from edgeplace.solvers import methods

PACKAGES = ("models", "validation")
EQUATIONS = ("download_time", "uplink_rate", "total_cost", "evaluate")
# Each runs with --json, after those above it. The slow commands are read from their classes.
COMMANDS = {
    "generate": "generate --users 3 --seed 1 --out cell.json",
    "solve": "solve cell.json --certificate proof.json",
    "solve admm": "solve cell.json --method admm",
    "solve pyomo-highs": "solve cell.json --method pyomo-highs",
    "allocate": "allocate cell.json --local 1",
    "verify": "verify cell.json proof.json",
    "check": "check cell.json",
    "grade": "grade cell.json solve.out.json",
    "label": "label --users 3 --count 2 --workers 1 --out set.npz",
    "grade a data set": "grade set.npz predicted.npy",
    "generate a network": "generate --users 3 --access-points 2 --services 2 --seed 1 "
    "--set deadline=100 --out network.json",
    "solve a network": "solve network.json --certificate network-proof.json",
    "allocate a network": "allocate network.json --local 1 --access-point 0,0,1",
    "verify a network": "verify network.json network-proof.json",
    "check a network": "check network.json",
    "label networks": "label --users 3 --access-points 2 --count 2 --workers 1 --out networks.npz",
    "grade networks": "grade networks.npz predicted.npy",
    "sweep": "sweep --vary users=2,3 --methods exact,greedy --draws 2 --workers 1",
}
MEMBERS = """users access_points services home download_time replace select draw to_dict
    to_frame"""
REPORTS = ("audit", "reproduce", "bench", "validation.check_allocator", "validation.check_placer")
CONIC_PARTS = """cost time energy upload_time bandwidth_share edge_frequency local_frequency price
    problem"""
MINLP_PARTS = """users local time energy cost bandwidth_share edge_frequency local_frequency
    broadcast_time waiting_time local_time local_energy upload_time edge_time scaled reaches
    bandwidth_budget edge_budget frequency_limit bandwidth_switch edge_switch broadcast
    waits_for_all waits_for_itself local_delay local_consumption upload_rate edge_delay
    least_local_time least_upload_time least_edge_time reaches_local reaches_stronger holds_up
    total_waiting"""


def public_names():
    for prefix, package in [("", edgeplace), *((f"{p}.", getattr(edgeplace, p)) for p in PACKAGES)]:
        yield from ((prefix + name, getattr(package, name)) for name in package.__all__)
    for name in EQUATIONS:
        yield f"models.equations.{name}", getattr(edgeplace.models.equations, name)


def parameters(name, function):
    """How each argument can be passed, and its default."""
    facts, required = {}, []
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            facts[f"{name}({p.kind.description})"] = True
            continue
        if p.kind is not p.KEYWORD_ONLY:
            facts[f"{name}(argument {position})"] = p.name
        if p.kind is not p.POSITIONAL_ONLY:
            facts[f"{name}({p.name}=)"] = True
        if p.default is p.empty:
            required.append(p.name)
        else:
            facts[f"{name}({p.name}) defaults to"] = getattr(p.default, "__name__", repr(p.default))
    return facts | {f"{name} requires": required}


def signatures():
    facts = {}
    for name, thing in public_names():
        facts[name] = True
        if inspect.isclass(thing) and issubclass(thing, BaseException):
            facts |= {f"{name} is a {base.__name__}": True for base in thing.__mro__[1:]}
        elif callable(thing) and name != "Result":  # a result is returned, never built
            facts |= parameters(name, thing)
    for name in ("Instance", "Network", "Result", "Scenario"):
        kind = getattr(edgeplace, name)
        facts |= {f"{name}.{field.name}": True for field in fields(kind)}
        for member in MEMBERS.split():
            if inspect.isfunction(found := getattr(kind, member, None)):
                facts |= parameters(f"{name}.{member}", found)
            elif found is not None:
                facts[f"{name}.{member}"] = True
    return facts


def options():
    facts = {}
    for method in methods.PLACERS | methods.ALLOCATORS:
        facts[f"{method} is for"] = "solve" if method in methods.PLACERS else "allocate"
        taken = inspect.signature(methods._function(method)).parameters
        for option in methods.options_of(method):
            default = taken[option].default
            facts[f"{method}: {option}"] = getattr(default, "__name__", repr(default))
    return facts


def flags():
    facts, program = {}, typer.main.get_command(app)
    for name, command in {"edgeplace": program, **program.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        facts |= {f"{name} argument {at}": True for at in range(len(arguments))}
        facts[f"{name} requires"] = [
            f"argument {arguments.index(p)}" if p in arguments else p.opts[0]
            for p in command.params
            if p.required
        ]
        for p in command.params:
            if p not in arguments:
                kind = "a switch" if p.is_flag else "repeated" if p.multiple else "one value"
                for flag in p.opts + p.secondary_opts:
                    facts[f"{name} {flag}"] = f"{kind}, by default {p.default}"
    return facts


def paths(data, prefix):
    """The keys of JSON data, at every depth."""
    if isinstance(data, list):
        for item in data:
            yield from paths(item, f"{prefix}[]")
    elif isinstance(data, dict):
        for key, item in data.items():
            yield f"{prefix}.{key}"
            yield from paths(item, f"{prefix}.{key}")


def declared_paths(hint, prefix):
    """The keys that a dataclass of this type gives, at every depth."""
    if is_dataclass(hint) and hint is not edgeplace.Instance:
        hints = get_type_hints(hint)
        for name in (field.name for field in fields(hint) if not field.name.startswith("_")):
            yield f"{prefix}.{name}"
            yield from declared_paths(hints[name], f"{prefix}.{name}")
    for inner in get_args(hint):
        yield from declared_paths(inner, prefix)


def returned(function):
    """A function's return type, which its module may import only for type checkers."""
    imported = {}
    for node in ast.walk(ast.parse(inspect.getsource(inspect.getmodule(function)))):
        if isinstance(node, ast.ImportFrom):
            exec(ast.unparse(node), imported)
    return get_type_hints(function, localns=imported)["return"]


def keys():
    found = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        np.save("predicted.npy", np.zeros((2, 3)))
        for name, command in COMMANDS.items():
            printed = io.StringIO()
            with redirect_stdout(printed), redirect_stderr(io.StringIO()), suppress(SystemExit):
                main([*command.split(), "--json"])
            Path(f"{name}.out.json").write_text(printed.getvalue())
            found += paths(json.loads(printed.getvalue()), name)
        for file in ("cell.json", "proof.json", "network.json", "network-proof.json"):
            found += paths(json.loads(Path(file).read_text()), file)
        for file in ("set.npz", "networks.npz"):
            with np.load(file) as arrays:
                found += (f"{file}.{key}" for key in arrays)
            found += paths(edgeplace.load_dataset(file).metadata, f"{file}.metadata")
    gains = {key: np.full((2, 3), 1e-12) for key in ("uplink_gain", "downlink_gain")}
    found += (f"solve_many.{key}" for key in edgeplace.solve_many(**gains).to_arrays())
    allocated = edgeplace.allocate_many(np.zeros((2, 3), bool), **gains)
    found += (f"allocate_many.{key}" for key in allocated.to_arrays())
    names = dict(public_names())
    for name in REPORTS:
        found += declared_paths(returned(names[name]), name)
    return dict.fromkeys(found, True)


def draws():
    """A seed gives the same instance."""
    facts = {}
    choices = [{}, {"tasks": "unequal"}, {"distance": 50, "max_distance": 200}]
    choices += [{"correlation_model": model} for model in ("amplitude", "mixed")]
    for choice in choices:
        cell = edgeplace.generate(users=3, seed=7, **choice)
        for key in ("uplink_gain", "downlink_gain", "workload"):
            facts[f"{key} with {choice}"] = " ".join(f"{x:.12e}" for x in getattr(cell, key))
    choices = [{"min_deadline": 5, "max_deadline": 20}, {"access_points": 3, "services": 2}]
    choices += [{"sites": [(0, 0), (400, 100)]}, {"access_points": 2, "tasks": "unequal"}]
    for choice in choices:
        drawn = edgeplace.generate(users=3, seed=7, **choice)
        for key, values in drawn.to_dict()["users"].items():
            facts[f"{key} with {choice}"] = " ".join(f"{x:.12e}" for x in np.ravel(values))
    return facts


def components():
    """The parts of the two models that the manual tells users to write constraints on."""
    cell = edgeplace.generate(users=3)
    conic, minlp = edgeplace.models.ResourceModel(cell, [0]), edgeplace.models.placement_model(cell)
    found = [f"ResourceModel.constraints[{name}]" for name in conic.constraints]
    found += (f"ResourceModel.{name}" for name in CONIC_PARTS.split() if hasattr(conic, name))
    found += (f"placement_model.{name}" for name in MINLP_PARTS.split() if hasattr(minlp, name))
    network = edgeplace.generate(users=3, access_points=2, services=2, deadline=100)
    conic = edgeplace.models.ResourceModel(network, [0])
    found += (f"ResourceModel of a network: constraints[{name}]" for name in conic.constraints)
    minlp = edgeplace.models.placement_model(network)
    found += (f"placement_model of a network: {name}" for name in minlp.component_map())
    return dict.fromkeys(found, True)


PARTS = {part.__name__: part for part in (signatures, options, flags, keys, draws, components)}

if __name__ == "__main__":
    snapshot = {name: part() for name, part in PARTS.items()}
    snapshot["signatures"] = {k: v for k, v in snapshot["signatures"].items() if "._" not in k}
    json.dump(snapshot, sys.stdout, indent=0)
