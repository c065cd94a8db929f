"""Solving a `ModeModel`: the convex hull of each choice of mode, and a search over it."""
