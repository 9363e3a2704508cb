"""A fit, its summaries and its files."""
