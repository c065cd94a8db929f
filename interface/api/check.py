"""`check`."""

from edgeplace.validation.check import check

__all__ = ["check"]
