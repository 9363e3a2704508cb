"""The inverse gamma prior of a variance, with the density variance^-(a + 1) exp(-b / variance)."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, flag
from bayesx.model.links import LOG, Link
from bayesx.model.priors.hyperprior import Conjugate, Hyperprior


@frozen
class InverseGamma(Hyperprior):
    name = "invgamma"
    help = "inverse gamma with the parameters a and b"
    options = (
        Option(
            "a", "number", "Sets the shape of the variance's inverse gamma prior.", 0.001, low=-1
        ),
        Option(
            "b", "number", "Sets the scale of the variance's inverse gamma prior.", 0.001, low=0
        ),
        flag("uniformprior", "Puts a flat prior on the standard deviation instead."),
    )

    a: float
    b: float

    @classmethod
    def from_options(cls, options: Options, unit: float, names: Sequence[str] = "ab") -> Self:
        """Reads a and b from the two options `names`."""
        if options["uniformprior"]:
            options.forbid(names, "with uniformprior")
            return cls(-0.5, 0.0)
        return cls(options[names[0]], options[names[1]] * unit)

    def log_density(self, value: float) -> float:
        return -(self.a + 1) * np.log(value) - np.divide(self.b, value)

    def log_density_on_link(self, link: Link, eta: float) -> float:
        """On the log scale, the variance itself is not needed, and cannot overflow."""
        if link == LOG:
            return -self.a * eta - self.b * np.exp(-eta)
        return super().log_density_on_link(link, eta)

    def describe(self) -> str:
        if (self.a, self.b) == (-0.5, 0):
            return "flat on the sd"
        return f"inverse gamma, a={self.a:.4g}, b={self.b:.4g}"

    @property
    def conjugate(self) -> Conjugate:
        return Conjugate(self.a, self.b)

    def require_proper_posterior(self, rank: int, label: str) -> None:
        """With b = 0 the posterior is proper only for a < 0; and the data must outweigh a < 0."""
        if self.b == 0 and self.a >= 0:
            cause = f"with b=0 and a={self.a:g} the variance of {label} has no posterior"
            raise BayesXError(cause, "Use b > 0, or uniformprior.")
        if self.a < 0 and rank - 1 + 2 * self.a <= 0:
            cause = f"{label} has too few coefficients for a={self.a:g}"
            raise BayesXError(cause, "Use a proper prior, with a > 0.")
