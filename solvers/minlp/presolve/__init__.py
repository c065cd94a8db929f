"""Bounds, scales and the normal form in which linear constraints reach a solver."""
