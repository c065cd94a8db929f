"""The CVXPY route. Nothing here uses the hand derivation."""
