"""The CVXPY model. `model` holds the mathematics, and `resources` puts it together for a solver."""
