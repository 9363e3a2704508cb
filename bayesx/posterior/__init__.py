"""A fitted model from any engine, and what follows from it."""
