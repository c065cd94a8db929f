"""Testing a user's own function against the optimum, on ordinary and extreme instances."""

from edgeplace.validation.user_checks.allocator import check_allocator
from edgeplace.validation.user_checks.placer import check_placer

__all__ = ["check_allocator", "check_placer"]
