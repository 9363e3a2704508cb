"""The REML engine."""
