"""Testing a user's own function against the optimum, on ordinary and extreme instances."""

from edgeplace.validation.grade.functions.allocator import check_allocator
from edgeplace.validation.grade.functions.placer import check_placer

__all__ = ["check_allocator", "check_placer"]
