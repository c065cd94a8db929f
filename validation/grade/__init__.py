"""Checking someone else's work: an answer, predictions for a data set, or a function."""
