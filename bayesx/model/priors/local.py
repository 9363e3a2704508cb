"""Priors under which each increment u of a term has a variance of its own, tau^2 / delta."""

from typing import TypeAlias

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored


@stored("increments")
@frozen
class Increments:
    """The penalty is matrix' diag(delta) matrix."""

    matrix: Sparse
    edges: Ints | None = None
    """Where there are more increments than dimensions: the two nodes that each of them joins."""
    edge_weights: Floats | None = None


@stored("t increments")
@frozen
class Student:
    """delta ~ Ga(nu / 2, nu / 2), which gives t-distributed increments (Lang, Brezger 2004)."""

    nu: float

    def describe(self) -> str:
        return f"t increments, nu={self.nu:g}"


@stored("dependent variances")
@frozen
class Volatility:
    """-log delta is a random walk with mean 0 and variance ~ IG(a, b) (Lang et al. 2002)."""

    order: int
    a: float
    b: float
    start: float

    def describe(self) -> str:
        return f"rw{self.order} of logarithms, with an inverse gamma, a={self.a:g}, b={self.b:g}"


@frozen
class Shrinkage:
    """beta ~ N(0, sigma^2 t) for each covariate. Every array has an entry for each."""

    names: tuple[str, ...]
    adaptive: bool
    """Whether each covariate has a shrinkage parameter of its own."""
    a: Floats
    b: Floats
    shrinkage: Floats
    """Where the shrinkage parameter starts."""
    fixed: Bools
    variance: Floats
    """The start value of t."""

    def describe(self) -> str:
        """Gives the prior of the first covariate, which the others share unless it is adaptive."""
        if self.fixed[0]:
            return f"shrinkage held at {self.shrinkage[0]:g}"
        return f"shrinkage from a gamma, a={self.a[0]:g}, b={self.b[0]:g}"


@stored("ridge")
@frozen
class Ridge(Shrinkage):
    """t = 1 / (2 s), with s ~ Ga(a, b)."""


@stored("lasso")
@frozen
class Lasso(Shrinkage):
    """t ~ Exp(rate s^2 / 2), with s^2 ~ Ga(a, b) (Park and Casella 2008)."""


@stored("spike and slab")
@frozen
class SpikeAndSlab(Shrinkage):
    """t = v t2: v is v1 with probability s, else v0; t2 ~ IG(a, b); s ~ Beta(aw, bw)."""

    v0: Floats
    v1: Floats
    aw: Floats
    bw: Floats
    included: Bools

    def describe(self) -> str:
        share = (
            f"held at {self.shrinkage[0]:g}"
            if self.fixed[0]
            else f"beta({self.aw[0]:g}, {self.bw[0]:g})"
        )
        slab = f"inverse gamma, a={self.a[0]:g}, b={self.b[0]:g}"
        return f"{self.v0[0]:g} or {self.v1[0]:g} times an {slab}; w {share}"


LocalPrior: TypeAlias = Student | Volatility | Shrinkage
