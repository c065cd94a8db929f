"""Methods that choose the placement."""
