"""Judging someone else's work: an answer, predictions for a data set, or a function."""
