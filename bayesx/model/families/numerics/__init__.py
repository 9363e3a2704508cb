"""Special functions and compiled passes that the families use."""
