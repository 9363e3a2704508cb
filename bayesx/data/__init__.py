"""Tables: reading, writing, expressions and descriptive statistics."""
