"""Models that are one block, whose sweeps run in compiled code, many at a call."""
