"""A fit's predictions, for its own rows and for new ones."""
