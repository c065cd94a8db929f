"""File formats: what users save and type, read into SI numbers, and written back."""
