"""The methods side by side: their times, as ratios within one run, and the heuristics' gaps."""
