"""The hand derivation. The CVXPY and Pyomo routes import nothing from here."""
