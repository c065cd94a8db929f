"""Data sets of proved optima: what they hold, how rows are labelled, how predictions score."""
