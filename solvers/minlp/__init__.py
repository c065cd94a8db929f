"""What the two Pyomo routes are made of. Nothing here uses the hand derivation."""
