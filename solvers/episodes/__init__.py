"""The methods for episodes: the optimum in hindsight, and policies that see one slot."""
