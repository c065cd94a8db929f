"""The instances on which `audit` and `grade` test formulas, and how a failing one is shrunk."""
