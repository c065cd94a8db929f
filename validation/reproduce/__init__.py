"""Section V: its experiments, and its statements tested against their outcome."""
