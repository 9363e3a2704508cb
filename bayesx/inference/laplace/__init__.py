"""The engine of nested Laplace approximations."""
