"""The cross-check of a `ModeModel`: the search against enumeration, and against a second solver."""

from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from edgeplace.models.errors import InputError
from edgeplace.models.kinds import Values
from edgeplace.models.modes.evaluation import TOLERANCE
from edgeplace.models.outcome import Outcome
from edgeplace.solvers.modes.cone_form import ConeForm
from edgeplace.validation.check import placers, routes
from edgeplace.validation.check.report import Finding, Sections
from edgeplace.validation.check.runs import Runner

MOST_ENUMERATED = 2**11  # choices of modes
MOST_USERS_FOR_SCS = 30  # it is a first-order method, and slow to reach six digits


def compare(runner: Runner) -> Sections:
    """Enumeration checks the hull and the branching, and a second solver checks the bounds."""
    model, kind = runner.problem, runner.kind
    runner = replace(runner, most_placements=MOST_ENUMERATED, accuracy=TOLERANCE)

    def placements(best: Any) -> list[Values]:
        return [kind.placement(best)] if best else []

    sections = routes.compare(runner, placements)
    findings = {finding.name: finding for finding in sections.optimizers}
    if findings["exact"].verdict == "skipped":  # a mistake in the model is an error, not a finding
        raise InputError(findings["exact"].reason)
    cones = ConeForm(model).program.cones
    second = "ecos" if find_spec("ecos") and not (cones.power or cones.psd) else "scs"
    # Without an answer there is nothing to allocate, so only a search can confirm that.
    if second == "ecos" or model.users <= MOST_USERS_FOR_SCS or sections.infeasible:
        name, again = f"exact with {second}", runner.solve("exact", solver=second)
        claims = {name: again} | ({sections.best.method: sections.best} if sections.best else {})
        for finding in placers.compare(claims, list(claims.values()), TOLERANCE):
            if finding.name == name or finding.verdict == "FAIL":
                findings[finding.name] = finding
        if sections.infeasible and isinstance(again, Outcome) and again.status != "failed":
            findings["exact"] = Finding("exact", "FAIL", f"it says infeasible, but {second} is not")
    if sections.best:  # leave the best answer in the model's variables
        runner.allocate(kind.allocator, kind.placement(sections.best))

    decided = {
        f.name for f in [*findings.values(), *sections.allocators] if f.verdict in ("pass", "FAIL")
    }
    conclusive = {
        "search": "exact" in decided,
        "second solver": bool(decided & {"ecos", "scs", f"exact with {second}"}),
    }
    if findings["exhaustive"].verdict != "skipped":
        conclusive["enumeration"] = "exhaustive" in decided
    return sections._replace(
        optimizers=list(findings.values()),
        conclusive=conclusive,
        parties=f"the search{', enumeration' * ('enumeration' in conclusive)} and a second solver",
        allocated="the optimal modes",
    )
