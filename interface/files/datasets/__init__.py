"""Data sets as files: the four formats, checkpoints, channel matrices and predictions."""
