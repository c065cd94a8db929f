"""`solve`. The table of methods is in `solvers.methods`."""

from edgeplace.solvers.methods import solve

__all__ = ["solve"]
