"""The Pyomo model. `model` holds the paper's problem, and `network` makes blocks of its parts."""
