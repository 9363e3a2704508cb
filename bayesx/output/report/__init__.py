"""A fit as a document in HTML: the report, and what a notebook shows of it."""
