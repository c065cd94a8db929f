"""Methods that allocate resources for a given placement."""
