"""(P1) and (P2) are the same problem."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from edgeplace.solvers.methods import allocate
from edgeplace.validation.audit import printed as paper
from edgeplace.validation.audit.algebra import is_positive, is_zero, numeric, values_at
from edgeplace.validation.audit.report import Claim, check_claim, symbolic
from edgeplace.validation.audit.samples import CONIC, Sample, sampled


def equivalence(samples: Sequence[Sample]) -> Claim:
    """They differ in three ways: the binaries, a free tau_0, and resources for every user."""
    local, offloading = paper.P2_COST.subs(paper.b, 1), paper.P2_COST.subs(paper.b, 0)
    of_p1 = paper.OFFLOADING_COST.subs(paper.tau_u, paper.I_k / paper.RATE)
    same_terms = is_zero(local - paper.LOCAL_COST) and is_zero(offloading - of_p1)
    shortest = is_positive(local.diff(paper.tau_0)) and not offloading.has(paper.tau_0)
    weakest = is_positive(-paper.DOWNLOAD_TIME.diff(paper.h))
    unused = not local.has(paper.a, paper.f_c) and not offloading.has(paper.f_l)

    # Enumerating with CVXPY is slow, so take every third sample: one for each SNR.
    least = {id(sample): _least_cost_of_p1(sample) for sample in samples[::3]}
    enumerated = [sample for sample in samples[::3] if least[id(sample)] < math.inf]
    evidence = [
        symbolic("At b_k = 1 and at b_k = 0, (38a) has the two summands of (12a).", same_terms),
        symbolic(
            "(38a) rises with tau_0, so (38g) is tight; the download time falls with h_k, so it is "
            "tight at h_min, as in (1).",
            shortest and weakest,
        ),
        symbolic("No cost depends on a resource that only (P2) has, so those can be 0.", unused),
        sampled(
            "p2-objective",
            "At Pyomo's optimum, (38a) with the least tau_0 of (38g) equals (12a)",
            samples,
            lambda sample: abs(_cost_by_p2(sample) / sample.pyomo.cost - 1),
            1e-9,
        ),
        sampled(
            "p2-optimum",
            "Pyomo's optimum of (P2) equals that of (P1), from CVXPY on every placement",
            enumerated,
            lambda sample: abs(sample.pyomo.cost / least[id(sample)] - 1),
            2e-6,
        ),
    ]
    remark = (
        "A local user with a_k = 0 makes (38a) read 0 times infinity. Take that as 0; otherwise "
        "(P2) has the same infimum but does not attain it."
    )
    return check_claim("(P1) = (P2)", "both have the same optimum and placement", evidence, remark)


def _least_cost_of_p1(sample: Sample) -> float:
    """Infinite if CVXPY is not conclusive on some placement."""
    placements = product((False, True), repeat=sample.instance.users)
    results = [allocate(sample.instance, local, CONIC) for local in placements]
    conclusive = all(result.status == "optimal" for result in results)
    return min(result.cost for result in results) if conclusive else math.inf


def _cost_by_p2(sample: Sample) -> float:
    values = values_at(sample.instance, sample.pyomo)
    values[paper.tau_0] = numeric(paper.b * paper.DOWNLOAD_TIME, values).max()
    for resource in (paper.a, paper.f_c, paper.f_l):  # so that no bracket is infinite
        values[resource] = np.where(values[resource] > 0, values[resource], 1.0)
    return float(numeric(paper.P2_COST, values).sum())
