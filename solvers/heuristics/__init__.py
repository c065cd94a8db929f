"""The methods that prove nothing: heuristics and baselines, one in each file."""
