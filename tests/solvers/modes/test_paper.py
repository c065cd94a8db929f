"""The paper's problem as modes, against the hand derivation.

For a longer run:  PYTHONPATH=tests python tests/solvers/modes/test_paper.py FIRST_SEED COUNT
"""

import sys
import warnings
from collections import Counter

import numpy as np
import pytest

import edgeplace
from gallery import example
from support import classes, varied, with_deadlines

paper = example("paper")


def drawn(seed):
    """Fields over up to six decades, or users from 20 m to 1 km; twins, holders and deadlines."""
    rng = np.random.default_rng([seed, 7])
    users = rng.integers(1, 11)
    with warnings.catch_warnings(action="ignore"):
        if seed % 2:
            cell = varied(seed, users, rng.choice([0.5, 1, 2, 3]))
        else:
            near, far = np.sort(20 * 50 ** rng.random(2)) if seed % 4 else (20, 1000)
            cell = edgeplace.generate(users, seed, distance=near, max_distance=far, tasks="unequal")
        if rng.random() < 0.2:
            cell = cell.select(np.arange(users) // 3 * 2)
        if rng.random() < 0.2:
            cell = cell.replace(has_program=rng.random(users) < 0.3)
        if rng.random() < 0.4:
            low = rng.choice([0.5, 0.7, 0.9, 1, 2])
            cell = with_deadlines(cell, seed, low, 1.4 * low, rng.choice([0.5, 1]))
    return cell


def verdict(cell):
    found, exact = edgeplace.solve(paper(cell)), edgeplace.solve(cell)
    if found.infeasible or exact.infeasible:
        if found.infeasible == exact.infeasible:
            return "right"
        return "stopped" if found.status == "failed" and not found.infeasible else "wrong"
    too_high = found.lower_bound is not None and found.lower_bound > exact.cost * (1 + 1e-8)
    if too_high or found.cost < exact.cost * (1 - 1e-6):
        return "wrong"
    if found.status != "optimal":
        return "stopped"
    return "right" if found.cost <= exact.cost * (1 + 1e-6) else "wrong"


@pytest.mark.parametrize("first", range(0, 100, 20))
def test_the_optimum_is_that_of_the_derivation(first):
    assert {seed: verdict(drawn(seed)) for seed in range(first, first + 20)} == dict.fromkeys(
        range(first, first + 20), "right"
    )


def test_an_inaccurate_run_gives_no_bound_above_the_optimum():
    """At an SNR of 1e-4 the cost is flat in the band, and the first run ends far from the best."""
    assert verdict(drawn(100137)) == "right"


@pytest.mark.parametrize(("users", "kinds"), [(12, 1), (100, 1), (100, 3), (60, 5)])
def test_identical_users_close_in_a_few_nodes(users, kinds):
    cell = classes(users, kinds, growing=True)
    found = edgeplace.solve(paper(cell))
    assert found.status == "optimal" and found.iterations < 60
    assert found.cost == pytest.approx(edgeplace.solve(cell).cost, rel=1e-6)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    verdicts = Counter()
    for seed in range(first, first + count):
        verdicts[outcome := verdict(drawn(seed))] += 1
        if outcome != "right":
            print(seed, outcome, flush=True)
    print(dict(verdicts))
