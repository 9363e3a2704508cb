"""The regression objects. They turn statements into calls of the library, and print."""
