"""Bayesian structured additive regression in the BayesX command language.

The public interface is the `bayesx` command and its language. Every submodule is internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
