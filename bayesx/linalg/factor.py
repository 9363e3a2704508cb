"""The factorisation interface, and the choice among its general implementations.

A precision matrix is Q = M0 + w1 M1 + ... + wd Md for fixed sparse symmetric matrices M and
changing weights w. Its pattern is analysed once; it is then refactored in place.
"""

import importlib
from typing import TYPE_CHECKING, Protocol

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.options import choice
from bayesx.linalg.arrow import ArrowAnalysis
from bayesx.linalg.storage import Entries

if TYPE_CHECKING:
    from bayesx.linalg.band import BandAnalysis
    from bayesx.linalg.cholmod import CholmodAnalysis
    from bayesx.linalg.small import SmallAnalysis
    from bayesx.linalg.supernodal import SupernodalAnalysis

LARGEST_SMALL = 2000
"""Beyond this many rows, no matrix counts as small."""
_QUICK_NANOSECONDS = 1e5
_ABSENT = "is not installed"
_METHODS_OF_05 = ("copy", "factor", "factorize", "get_perm", "logdet", "rcond", "solve")

FACTORISATION = choice(
    "factorisation",
    "Chooses the Cholesky factorisation. auto goes by the size of the matrices.",
    "auto",
    "cholmod",
    "band",
)


class Triangle(Protocol):
    """Q = R'R for a square matrix R."""

    def forward(self, vector: Floats) -> Floats:
        """Solves R' x = vector."""

    def backward(self, vector: Floats) -> Floats:
        """Solves R x = vector. Applied to white noise it gives a draw with precision Q."""


class Factor(Triangle, Protocol):
    def factorise(self, weights: Floats) -> float:
        """Factors Q and returns log det Q, or NaN if Q is not positive definite."""


class Analysis(Protocol):
    """What is known from the pattern alone."""

    name: str

    def factor(self, entries: Entries) -> Factor:
        """Returns a new factor for matrices that lie within the analysed pattern."""


def _cholmod_trouble() -> str | None:
    """Why scikit-sparse cannot be used, if it cannot."""
    try:
        cholmod = importlib.import_module("sksparse.cholmod")
    except ModuleNotFoundError:
        return _ABSENT
    except (ImportError, ValueError):  # it was built for another SuiteSparse, or another numpy
        return "cannot be loaded"
    factor = getattr(cholmod, "CholeskyFactor", None)
    if hasattr(cholmod, "analyze") or all(hasattr(factor, name) for name in _METHODS_OF_05):
        return None
    return "has neither the interface of 0.4 nor that of 0.5"


def cholmod_installed() -> bool:
    return _cholmod_trouble() is None


def _compiled_analysis(
    pattern: Sparse,
) -> "SmallAnalysis | SupernodalAnalysis | ArrowAnalysis | None":
    """Kernels can take a small factor, so it is preferred unless it is much slower."""
    from bayesx.linalg.small import SmallAnalysis

    small = SmallAnalysis.if_cheap(pattern) if pattern.shape[0] <= LARGEST_SMALL else None
    if small and small.nanoseconds < _QUICK_NANOSECONDS:
        return small
    if ArrowAnalysis.suits(pattern):
        return ArrowAnalysis(pattern.shape[0])

    from bayesx.linalg.supernodal import SupernodalAnalysis

    return SupernodalAnalysis.if_cheap(pattern, small.nanoseconds / 2 if small else None) or small


def analyse(pattern: Sparse, method: str = "auto") -> Analysis:
    """`auto` factors in compiled loops, and gives the largest matrices to CHOLMOD, if present."""
    compiled = _compiled_analysis(pattern) if method == "auto" else None
    return compiled or analyse_large(pattern, method)


def analyse_large(pattern: Sparse, method: str) -> "CholmodAnalysis | BandAnalysis":
    from bayesx.linalg.band import BandAnalysis

    if method == "band":
        return BandAnalysis(pattern)
    trouble = _cholmod_trouble()
    if trouble is None:
        from bayesx.linalg.cholmod import CholmodAnalysis

        return CholmodAnalysis(pattern)
    if method == "cholmod":
        raise BayesXError(
            f"factorisation=cholmod needs scikit-sparse, which {trouble}",
            "Install SuiteSparse and bayesx's cholmod extra, or leave the option out.",
        )
    analysis = BandAnalysis(pattern)
    if trouble != _ABSENT:
        analysis.name += f" (scikit-sparse {trouble}; install bayesx's cholmod extra)"
    return analysis


def nanoseconds(pattern: Sparse) -> float:
    """Roughly the time of one factorisation, by a model that ignores what is installed."""
    from bayesx.linalg.band import BandAnalysis

    compiled = _compiled_analysis(pattern)
    return compiled.nanoseconds if compiled else max(4e7, BandAnalysis(pattern).operations / 10)
