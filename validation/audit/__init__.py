"""The audit of the paper's claims: the formulas as printed, and a file for each group of claims."""
