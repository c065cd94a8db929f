"""The CVXPY model. `model` holds the mathematics; the rest prepares it for a solver."""
