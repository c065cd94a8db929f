import numpy as np
import pytest

from edgeplace import allocate
from edgeplace.models.batch import Batch
from edgeplace.solvers.derivation.batch import allocate_batch
from support import assert_rows_equal, batch_of, cell, varied, with_deadlines


def assert_as_single_calls(batch):
    local = np.random.default_rng(0).random(batch.shape) < 0.3
    local[0], local[1] = True, False
    found = allocate_batch(batch, local)
    assert_rows_equal(found, [allocate(batch.instance(i), row) for i, row in enumerate(local)])
    return found


@pytest.mark.parametrize(("users", "decades"), [(1, 1), (10, 0.3), (10, 6), (150, 2)])
def test_every_field_varied(users, decades):
    assert_as_single_calls(batch_of([varied(seed, users, decades) for seed in range(30)]))


@pytest.mark.parametrize("shared", [cell(4), cell(4).replace(workload=5e9)])
def test_only_the_task_varies_and_its_array_is_transposed(shared):
    assert_as_single_calls(Batch(shared, task_size=np.arange(1e6, 13e6, 1e6).reshape(4, 3).T))


def test_deadlines_that_are_slack_binding_or_impossible():
    rows = [with_deadlines(cell(4, seed=s), s, 1, 1 + s, part=0.8) for s in range(30)]
    assert 0 < assert_as_single_calls(batch_of(rows)).infeasible.sum() < 28
