"""Outer approximation: the master problem, the cutting planes, and the check of each point."""
