"""Branch and bound on the problem's structure. docs/exact.md explains it; start at `search`."""
