"""The list of claims, and the run that checks them all."""

from collections.abc import Callable
from functools import cache

from edgeplace.models.progress import Progress
from edgeplace.validation.audit import closed_forms, convergence, deadlines, duality, monotonicity
from edgeplace.validation.audit.equivalence import equivalence
from edgeplace.validation.audit.projection import step_2
from edgeplace.validation.audit.report import Audit, Claim
from edgeplace.validation.audit.samples import draw_samples
from edgeplace.validation.cases.families import generator


def audit_claims(seed: int, progress: Progress) -> Audit:
    """Check each claim, in the paper's order within each section, and then ours."""
    # A stream for each use, so that one that draws more does not change the others' instances.
    general, equal, states, scenario, cycles, steps, slack = generator(seed).spawn(7)
    samples = cache(lambda: draw_samples(general))
    equal_users = cache(lambda: monotonicity.draw_equal_users(equal))
    runs = cache(lambda: convergence.run_scenario(scenario))
    timed = cache(lambda: deadlines.with_deadlines(slack, samples()))
    tests: list[Callable[[], Claim]] = [
        lambda: closed_forms.equation_16(samples()),
        lambda: duality.convexity(samples()),
        lambda: duality.strong_duality(samples()),
        lambda: closed_forms.proposition_3_1(samples()),
        lambda: closed_forms.proposition_3_2(samples()),
        lambda: closed_forms.proposition_3_3(samples()),
        lambda: monotonicity.corollary_3_1(equal_users()),
        lambda: monotonicity.proposition_3_4(equal_users()),
        lambda: equivalence(samples()),
        lambda: step_2(states, samples()),
        lambda: convergence.convergence(cycles, runs()),
        lambda: convergence.insensitivity(steps, runs()),
        lambda: deadlines.offloading(timed()),
        lambda: deadlines.local(timed()),
    ]
    claims = []
    for done, test in enumerate(tests):
        progress("checking the claims", done, len(tests))
        claims.append(test())
    return Audit(seed, all(claim.verdict != "inconclusive" for claim in claims), tuple(claims))
