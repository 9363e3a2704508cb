"""The Python interface. What `bayesx` itself exports is public."""
