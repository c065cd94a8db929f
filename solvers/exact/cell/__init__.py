"""The fast path for the paper's own problem, which has only two prices."""
