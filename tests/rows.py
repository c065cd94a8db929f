"""Comparing data sets, interrupting their making, and a small model to label."""

from contextlib import suppress

import numpy as np

from edgeplace import label


def assert_same_rows(dataset, expected, rows=slice(None)):
    """These rows of `dataset` are all of `expected`, to the last bit."""
    for key, array in expected.to_arrays().items():
        np.testing.assert_array_equal(getattr(dataset, key)[rows], array, key, strict=True)


def begin(out, **options):
    """Leave a job unfinished after its first chunk."""

    def interrupt(text, done=0, total=None):
        if done:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        label(out, workers=1, progress=interrupt, **options)


def queue(cell, reward=0.0, seats=None, name="cpu"):
    """A user shares the edge CPU, computes at its own top speed, or gives up a task of a weak link.

    For given modes, the edge's users cost (sum of the square roots of their work)^2 / capacity.
    """
    import cvxpy as cp

    from edgeplace.models import Mode, ModeModel

    cpu, unnamed = cp.Variable(cell.users, name=name), cp.Variable(cell.users)
    edge = Mode(cp.multiply(cell.workload, cp.inv_pos(cpu)) - reward)
    local = Mode(unnamed - reward, [unnamed >= cell.workload / cell.max_frequency / 8])
    weak = cell.uplink_gain < np.median(cell.uplink_gain)
    modes = {"edge": edge, "local": local, "drop": Mode(np.zeros(cell.users), allowed=weak)}
    limits = [] if seats is None else [cp.sum(edge.chosen) <= seats]
    return ModeModel(modes, [cp.sum(cpu) <= cell.edge_capacity, *limits])
