"""Hyperparameters, and what an engine may ask of their priors."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import fields
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options
from bayesx.base.stored import stored
from bayesx.model.links import LOG, Link


class Conjugate(NamedTuple):
    """The density variance^-(shape + 1) exp(-rate / variance), which allows exact draws."""

    shape: float
    rate: float


@frozen
class Hyperprior(ABC):
    """The prior of one hyperparameter, or of a constant parameter of a family.

    A subclass is a frozen dataclass of numbers. It needs `log_density`; one that a formula can
    choose also needs a `name`, a line of `help`, its `options` and `from_options`.
    """

    name: ClassVar[str]
    help: ClassVar[str]
    options: ClassVar[tuple[Option, ...]] = ()
    is_on_deviation: ClassVar[bool] = False
    """Whether it is stated for the effect's standard deviation, for which penalties are scaled."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            stored(f"hyperprior {cls.name}")(cls)

    @classmethod
    def from_options(cls, options: Options, unit: float) -> Self:
        """Reads a term's options. They are stated for a predictor whose variance unit is `unit`."""
        return cls()

    @abstractmethod
    def log_density(self, value: float) -> float:
        """Returns the log density, up to a constant. For a variance, `value` is the variance."""

    def describe(self) -> str:
        """Returns the prior in words, for summaries."""
        settings = ", ".join(f"{each.name}={getattr(self, each.name):.4g}" for each in fields(self))
        return f"{getattr(self, 'name', 'prior')}({settings})"

    @property
    def conjugate(self) -> Conjugate | None:
        """The same density as an inverse gamma, if it is one. Engines use it only to be faster."""
        return None

    def require_proper_posterior(self, rank: int, label: str) -> None:  # noqa: B027
        """Raises an error if the variance of so many increments would have no posterior."""

    def log_density_on_link(self, link: Link, eta: float) -> float:
        """Returns the log density of eta = link(value)."""
        at = np.asarray(eta)
        return float(
            self.log_density(float(link.inverse(at))) + np.log(link.inverse_derivative(at))
        )


@stored("normal on a link")
@frozen
class NormalOnLink(Hyperprior):
    """A normal prior for link(value), whichever the link is."""

    centre: float
    deviation: float

    def log_density(self, value: float) -> float:
        """Returns the log density of a value that is on the link's scale already."""
        return -(((value - self.centre) / self.deviation) ** 2) / 2

    def log_density_on_link(self, link: Link, eta: float) -> float:
        return self.log_density(eta)

    def describe(self) -> str:
        return f"normal on its link, mean {self.centre:.4g}, sd {self.deviation:.4g}"


@stored("hyperparameter")
@frozen
class Hyperparameter:
    """One of the numbers on which the precision of a Gaussian prior depends.

    Engines move theta = link(value). The value of a variance tau^2 is its smoothing parameter,
    lambda = scale / tau^2, where the scale is the error variance or else 1.
    """

    name: str
    value: float
    """Where it starts, and where it stays if it is fixed."""
    hyperprior: Hyperprior | None
    """Only a fixed hyperparameter may have none."""
    role: Literal["variance", "relative variance", "scale", "other"] = "variance"
    """What the hyperprior is the prior of: tau^2; tau^2 / scale; or the value itself. A `scale`
    belongs to a prior of known variance: engines keep it equal to the scale, which it cancels."""
    link: Link = LOG
    fixed: bool = False
    axis: str = ""
    """The covariate along which it acts, if the term has a variance for each."""
    multipliers: tuple[str, ...] = ()
    """The slopes that it concerns, if the term has several. The intercept's name is empty."""
    as_deviation: bool = False
    """Whether a variance is quoted as a standard deviation."""
    is_stated: bool = False
    """Whether the user has asked for its prior, which then counts under REML too."""
    reach: float = 10.0
    """How far REML may move one that is no variance from its start, on the scale of its link."""

    @property
    def is_variance(self) -> bool:
        return self.role != "other"

    def log_prior(self, theta: float, scale: float) -> float:
        """Returns the log prior density of theta, given the scale."""
        assert self.hyperprior is not None
        if self.role == "other":
            return self.hyperprior.log_density_on_link(self.link, theta)
        log_scale = math.log(scale) if self.role == "variance" else 0.0
        return self.hyperprior.log_density_on_link(LOG, log_scale - theta)

    def reported(self, values: Floats, scale: Floats | float) -> Floats:
        """Turns values into what people quote: the variance in place of lambda."""
        return scale / values if self.is_variance else values
