"""Sending a model that holds CVXPY's variables to another process."""

from typing import Any

from cvxpy.lin_ops.lin_utils import ID_COUNTER


class Picklable:
    """CVXPY tells variables apart by a number, and another process counts from 1 again.

    So the count travels with the model, and later variables there get higher numbers.
    """

    def __getstate__(self) -> tuple[dict[str, Any], int]:
        return vars(self), ID_COUNTER.count

    def __setstate__(self, state: tuple[dict[str, Any], int]) -> None:
        vars(self).update(state[0])
        ID_COUNTER.count = max(ID_COUNTER.count, state[1])
