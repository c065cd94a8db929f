"""The Python calls, in a file for each command."""
