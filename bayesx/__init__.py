"""Bayesian structured additive regression in the BayesX command language.

    fit = bayesx.fit("cases ~ s(age) + (1 | clinic)", data, family="poisson")
    fit.summary(), fit.predict(data), fit.plot(), fit.report("cases.html")

The public interface is the `bayesx` command, its language, and the names in `__all__`. Every
submodule is internal. The names are imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayesx.api.fit import Fit
    from bayesx.api.fitting import compare, fit, load
    from bayesx.api.session import Session
    from bayesx.base.errors import BayesXError, BayesXWarning, DataError, ParseError, StoredFitError

__version__ = "0.1.0"
__all__ = [
    "BayesXError",
    "BayesXWarning",
    "DataError",
    "Fit",
    "ParseError",
    "Session",
    "StoredFitError",
    "__version__",
    "compare",
    "fit",
    "load",
]

_HOMES = {
    "Fit": "api.fit",
    "fit": "api.fitting",
    "load": "api.fitting",
    "compare": "api.fitting",
    "Session": "api.session",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'bayesx' has no attribute '{name}'")
    return getattr(import_module(f"bayesx.{_HOMES.get(name, 'base.errors')}"), name)


def __dir__() -> list[str]:
    """Lets help() and completion find the names that are not imported yet."""
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})


def load_ipython_extension(shell: object) -> None:
    import_module("bayesx.api.magic").register(shell)
