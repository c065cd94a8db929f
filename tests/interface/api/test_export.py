"""Exported models, read back by SCIP."""

import math
import re

import pyomo.environ as pyo
import pyscipopt
import pytest

import edgeplace
from edgeplace.models import placement_model
from support import stored

CELL = edgeplace.generate(users=3, seed=1, uplink_bandwidth="0.2 MHz")


def read_back(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/gap": 1e-6, "limits/time": 60, "nlp/disable": True})
    scip.optimize()
    assert scip.getStatus() in ("optimal", "gaplimit")
    return scip.getObjVal()


def test_the_optimum_of_the_file_is_the_cost(tmp_path):
    path = edgeplace.export(CELL, tmp_path / "model.nl")
    assert read_back(path) == pytest.approx(edgeplace.solve(CELL).cost, rel=1e-5)
    assert list(tmp_path.iterdir()) == [path]
    assert "#local[2]" in path.read_text()


@pytest.mark.parametrize(
    "problem",
    [CELL.replace(deadline=12), stored("network-with-deadlines").select([0, 1, 3])],
    ids=["deadlines", "network"],
)
def test_deadlines_and_networks(problem, tmp_path):
    optimum = edgeplace.solve(problem, "exhaustive").cost
    assert read_back(edgeplace.export(problem, tmp_path / "m.nl")) == pytest.approx(
        optimum, rel=1e-5
    )


def test_a_users_units_and_objective_survive_and_the_model_is_left_alone(tmp_path):
    m = placement_model(CELL)
    m.used = pyo.Var(bounds=(0, 2e10))
    m.meter = pyo.Constraint(expr=m.used == sum(m.edge_frequency.values()))
    m.tied = pyo.Constraint(expr=sum(m.local.values()) <= m.used / 1e10)
    m.late = pyo.Constraint(expr=(0, 1e-12 * m.time[0], 9e-12))
    m.trivial = pyo.Constraint(rule=lambda m: pyo.Constraint.Feasible)
    m.objective.set_value(m.cost + 0.5 * sum(m.local.values()) + m.used / 1e11 + 7)
    before = [str(c.expr) for c in m.component_data_objects((pyo.Constraint, pyo.Objective))]
    path = edgeplace.export(m, tmp_path / "model.nl")
    assert [
        str(c.expr) for c in m.component_data_objects((pyo.Constraint, pyo.Objective))
    ] == before
    ours = edgeplace.solve(CELL, "pyomo-highs", model=m)
    assert read_back(path) == pytest.approx(ours.objective, rel=1e-5)


def test_a_model_that_is_not_convex_is_written_for_a_global_solver(tmp_path):
    m = placement_model(CELL)
    m.apart = pyo.Constraint(expr=m.offloads[0] * m.offloads[1] + m.local[2] <= 0)
    best = min(edgeplace.allocate(CELL, local).cost for local in ([0], [1], [0, 1]))
    assert read_back(edgeplace.export(m, tmp_path / "m.nl")) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    ("suffix", "text"), [(".gms", "USING minlp"), (".bar", "BINARY_VARIABLES")]
)
@pytest.mark.parametrize("problem", [CELL, stored("out-of-reach")])
def test_gams_and_baron(problem, suffix, text, tmp_path, capfd):
    for _ in range(2):  # an earlier export is replaced
        written = edgeplace.export(problem, tmp_path / f"model{suffix}").read_text()
    assert text in written and "log(" in written
    assert capfd.readouterr() == ("", "")


def test_what_cannot_be_written_is_refused_and_leaves_nothing(tmp_path):
    m = placement_model(CELL)
    m.odd = pyo.Constraint(expr=pyo.floor(m.time[0]) <= 3)
    for given, name, message in [
        (CELL, "model.lp", ".nl, .gms, .bar"),
        ("cell.toml", "model.nl", "not an instance"),
        (pyo.ConcreteModel(), "model.nl", "placement_model"),
        (m, "model.bar", "BARON.*floor"),
    ]:
        with pytest.raises(edgeplace.InputError, match=message):
            edgeplace.export(given, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_command_replaces_another_kind_of_file_only_by_force(cli, tmp_path):
    file, out = tmp_path / "cell.toml", tmp_path / "notes.nl"
    edgeplace.save(CELL, file)
    out.write_text("mijn notities")
    refused = cli("export", file, "--out", out)
    assert (refused.status, out.read_text()) == (2, "mijn notities") and "--force" in refused.err
    assert cli("export", file, "--out", out, "--force").status == 0
    assert cli("export", file, "--out", out, "--set", "task_size=1e6", "--json").json["users"] == 3
    smaller = edgeplace.solve(CELL.replace(task_size=1e6))
    assert read_back(out) == pytest.approx(smaller.cost, rel=1e-5)


def awkward_model():
    """With no value at 0 or at 1, and with names that GAMS or BARON does not take."""
    m = placement_model(CELL)
    for name in ("free", "Free", "débit", "速度", "x" * 80, "x" * 81, "2nd", "MODELSTAT", "exp"):
        m.add_component(name, pyo.Var(bounds=(None, 9)))
    added = list(m.component_data_objects(pyo.Var, descend_into=False))[-9:]
    m.model_ = pyo.Constraint(expr=sum(added) >= 1)
    m.sum = pyo.Constraint(expr=pyo.log(m.free - 2) + pyo.sqrt(m.Free - m.free - 1) >= -1)
    m.sum_hi = pyo.Constraint(["a b", "a_b"], rule=lambda m, _: m.exp / m.local[0] <= 5)
    return m


@pytest.mark.parametrize("build", [lambda: placement_model(stored("out-of-reach")), awkward_model])
def test_a_gams_file_has_legal_names_and_a_start(build, tmp_path):
    m = build()
    text = edgeplace.export(m, tmp_path / "m.gms").read_text(encoding="ascii")
    assert all(variable.value is None for variable in m.component_data_objects(pyo.Var))
    names = re.findall(r"^\t([^;\n]+)", text, re.M)
    assert len({name.lower() for name in names}) == len(names) > 50
    own = set(names) - {"GAMS_OBJECTIVE"}
    assert all(re.fullmatch(r"[a-zA-Z]\w*_(_lo|_hi)?", name) and len(name) < 64 for name in own)
    start = {name: float(x) for name, x in re.findall(r"^(\w+)\.l = (.*);", text, re.M)}
    start |= {"log": math.log, "sqrt": math.sqrt, "power": math.pow, "GAMS_OBJECTIVE": 0}
    equations = re.findall(r"^\w+\.\. (.*) =[el]= (.*) ;", text, re.M)
    assert len(equations) == text.count(".. ") > 50
    assert all(math.isfinite(eval(side, start)) for sides in equations for side in sides)


def test_baron_and_ampl_files_have_a_start_too(tmp_path):
    text = edgeplace.export(awkward_model(), tmp_path / "m.bar").read_text(encoding="ascii")
    declared = re.findall(r"\w+", " ".join(re.findall(r"^\w*VARIABLES (.*);", text, re.M)))
    started = re.findall(r"^(\w+): ", text.partition("STARTING_POINT")[2], re.M)
    assert sorted(started) == sorted(declared) and all(name.endswith("_") for name in declared)
    assert len({name.lower() for name in declared}) == len(declared)
    text = edgeplace.export(awkward_model(), tmp_path / "m.nl").read_text(encoding="ascii")
    assert f"\nx{text.splitlines()[1].split()[0]}\t" in text  # a value for each variable


def test_a_constraint_that_has_no_value_anywhere_is_named(tmp_path):
    m = placement_model(CELL)
    m.never = pyo.Constraint(expr=pyo.log(-1 - m.time[0]) >= 0)
    with pytest.warns(edgeplace.InputWarning, match="no start .* never"):
        edgeplace.export(m, tmp_path / "m.gms")
