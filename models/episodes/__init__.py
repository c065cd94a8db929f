"""Episodes: the problem over the slots in which one version of the program is in use."""
