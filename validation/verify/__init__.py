"""The certificate checker. It uses no solver: `balls` is the mathematics, `verdict` the logic."""
