"""`allocate`. The table of methods is in `solvers.methods`."""

from edgeplace.solvers.methods import allocate

__all__ = ["allocate"]
