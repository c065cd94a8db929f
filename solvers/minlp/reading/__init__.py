"""From a Pyomo model to linear constraints and convex functions. `program` holds the result."""
