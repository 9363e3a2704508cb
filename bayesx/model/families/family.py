"""What an engine may ask of a response distribution."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.options import Options
from bayesx.base.resources import deferred
from bayesx.data.text_format import label_of

ALL_METHODS = frozenset({"mcmc", "reml", "selection"})
FAR = 1e6
"""Stands for infinity as an interval's end."""
Weighting = Literal["precisions", "trials", "group sizes", "frequencies"]
"""What the weight of a row stands for."""
compiled_forms = deferred("bayesx.model.families.forms")


@dataclass(frozen=True)
class Responses:
    """The responses and weights of the rows that are fitted, and a place for remarks on them."""

    y: Floats
    w: Floats
    notes: list[str] = field(default_factory=list)
    weighting: Weighting = "frequencies"

    @property
    def row_weight(self) -> float:
        """The mean precision of one observation, to which priors of a scale are relative."""
        return float(self.w.mean()) if self.weighting == "precisions" else 1.0


class Intervals(NamedTuple):
    """`copies` latent utilities of row `row` are known to lie between `lower` and `upper`."""

    row: Ints
    copies: Floats
    lower: Floats
    upper: Floats


class Family(ABC):
    """A distribution for the response y, given weights w, the predictor eta and parameters psi.

    Methods work row by row and broadcast, so that eta may have a column for each draw; psi[j] then
    has an entry for each. With several predictors, eta has one more axis in front.
    """

    name: ClassVar[str]
    help: ClassVar[str]
    support: ClassVar[str]
    """The valid responses, in words."""
    uses: ClassVar[tuple[str, ...]] = ()
    """Which of FAMILY_OPTIONS it reads."""
    quadratic: ClassVar[bool] = False
    """The log-likelihood is -w (y - eta)^2 / (2 psi[0]), so cross-products say everything."""
    pools: ClassVar[bool] = False
    """The log-likelihood is w (y eta - exp(eta)), so rows can be pooled by summing."""
    utility: ClassVar[Literal["normal", "logistic", "largest"] | None] = None
    """The latent form: a utility with such errors in an interval, or the largest normal one."""
    prefers_utilities: ClassVar[bool] = False
    methods: ClassVar[frozenset[str]] = frozenset({"mcmc"})
    """Which of mcmc, reml and selection are defined for it."""
    dispersed_by_scale: ClassVar[bool] = False
    """Scores and weights are proportional to 1 / psi[0]."""
    largest_predictor: ClassVar[float] = 30
    """Up to which responses can be simulated."""
    ordered: ClassVar[bool] = False
    timed: ClassVar[bool] = False
    """The predictor is a log hazard, and the model has a `follow_up`."""
    by_category: ClassVar[bool] = False
    """Covariates may have a value for each category."""
    continuous: ClassVar[bool] = False
    """The likelihood is a density, and not a probability."""

    weighting: Weighting = "frequencies"
    """The family's own reading of weights; or frequencies, if the model asks for those."""
    counts_copies = False
    """Whether the model asks for frequencies. Otherwise n counts the rows, as in BayesX."""
    categories: tuple[float, ...] = ()
    """For a multinomial family, the category of each predictor."""
    labels: tuple[str, ...] = ()
    """Of a response that is a text."""
    unit: float = 1.0
    """The variance to which the scale b of every inverse gamma prior is relative."""
    default_rate = 0.0
    """The b of a scale's inverse gamma prior, in the scale's units, if the user has not set it."""
    parameters: Floats = np.empty(0)
    """Where psi starts."""
    parameter_label = "scale"
    ridge = False
    """The likelihood levels off as eta rises and the first free parameter falls as much."""
    estimation: Literal["known", "sampled", "moments"] = "known"

    def __init__(self, options: Options, data: Responses) -> None:  # noqa: B027
        """`options` holds FAMILY_OPTIONS."""

    @classmethod
    def in_support(cls, y: Floats, w: Floats) -> Bools:
        return np.ones(len(y), bool)

    def prefix(self, equation: int) -> str:
        """What tells one predictor's labels from the others'."""
        if not self.categories:
            return ""
        return f"category {label_of(self.categories[equation], self.labels)}: "

    def coded(self, y: Floats) -> Floats:
        """The response as the other methods take it."""
        return y

    def coded_rows(self, y: Floats, w: Floats) -> Floats:
        """The same for rows with these weights, in families whose coding depends on them."""
        return self.coded(y)

    def single_response(self, y: Floats, w: Floats) -> Floats:
        """From a row's coded response, that of each observation for which the row stands."""
        return y

    def split_weights(self, w: Floats | float) -> tuple[Floats | float, Floats | float]:
        """How many observations a row stands for, and the weight of each of them."""
        return (w, 1.0) if self.weighting == "frequencies" else (1.0, w)

    def observations(self, w: Floats) -> float:
        """The n of a scale's estimate and of the criteria, for rows with these positive weights."""
        return float(w.sum()) if self.counts_copies else len(w)

    # ---- The likelihood ----

    @abstractmethod
    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """With the constants that BayesX includes in its deviance."""

    @abstractmethod
    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        """The log-likelihood where the mean is the response."""

    @abstractmethod
    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """The derivative of the log-likelihood by eta."""

    @abstractmethod
    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Minus its second derivative."""

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        """What `log_likelihood` lacks of the log density."""
        return 0 * y

    def reported_response(self, y: Floats) -> Floats:
        """On the scale of the mean."""
        return y

    def estimated_mean(self, y: Floats, w: Floats) -> Floats:
        """What one row alone says of `mean`."""
        return self.reported_response(y)

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """The weight of Fisher scoring: the expectation of `weight`, where that is simple."""
        return self.weight(y, w, eta, psi)

    def bind(self, y: Floats, w: Floats) -> Bound:
        """Families override this to do once what does not change."""
        return Bound(self, y, w)

    @abstractmethod
    def mean(self, eta: Floats, psi: Floats) -> Floats:
        """The mean of a response of weight 1; or the probability of each category but the base."""

    def mean_at(self, w: Floats | float, eta: Floats, psi: Floats) -> Floats:
        """The mean of a response of weight w, for the families in which that matters."""
        return self.mean(eta, psi)

    def tabulated_mean(self, w: Floats | float, eta: Floats, psi: Floats) -> Floats:
        """What BayesX's files of fitted values call mu."""
        return self.mean_at(w, eta, psi)

    @abstractmethod
    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats: ...

    @abstractmethod
    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        """Where the intercept starts."""

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        """-1 or 1 where the likelihood keeps rising as eta goes to that infinity, else 0."""
        return np.zeros(len(y))

    def intervals(self, y: Floats, w: Floats, psi: Floats) -> Intervals:
        """For families with a normal or logistic utility."""
        raise NotImplementedError

    # ---- Categorical families, with a predictor for each category or threshold ----

    def fisher(self, y: Floats, w: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's log-likelihood, its scores, and its matrix of Fisher information."""
        raise NotImplementedError

    def probabilities(self, eta: Floats) -> Floats:
        """Of all categories but the base."""
        raise NotImplementedError

    # ---- The parameters besides the predictor ----

    def with_scale(self, scale: float) -> Family:
        """The family with its scale, if it has one, known."""
        known = copy.copy(self)
        if self.dispersed_by_scale:
            known.parameters, known.estimation = np.array([scale]), "known"
        return known

    def to_free(self, psi: Floats) -> Floats:
        """Coordinates in which psi is unconstrained."""
        return np.log(psi)

    def from_free(self, free: Floats) -> Floats:
        return np.exp(free)

    def log_prior(self, free: Floats) -> float:
        """The prior density of the free coordinates."""
        return 0.0

    def moment_estimate(self, y: Floats, w: Floats, eta: Floats) -> Floats:
        """For estimation by moments."""
        raise NotImplementedError

    def reported(self, psi: Floats, const: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """The draws of psi under the names of their files; one draw to a row in the result."""
        return {"scale": psi[0][:, None]} if len(psi) else {}

    def mixing_moments(self, y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats] | None:
        """Where it is to be reported: mean and variance of a row's latent factor, given y."""
        return None


class Evaluable(Protocol):
    def evaluate(self, eta: Floats, /) -> tuple[float, Floats]:
        """The log-likelihood, and each cell's score."""


class Bound:
    """The likelihood of given responses, as a function of one predictor."""

    offset: Floats | float = 0.0
    """What to add to the predictor, so that the function is the same whatever the others are."""

    def __init__(self, family: Family, y: Floats, w: Floats) -> None:
        self.family, self.y, self.w = family, y, w
        self.psi = family.parameters

    def hold(self, etas: Floats, equation: int, psi: Floats) -> None:
        """Fixes the parameters, and all predictors but one."""
        self.psi = psi

    def rows(self, eta: Floats) -> Floats:
        """Each row's log-likelihood, up to what does not depend on this predictor or on psi."""
        return self.family.log_likelihood(self.y, self.w, eta, self.psi)

    def form(self) -> Evaluable | None:
        """For families with one of the compiled forms: that, for what is held now."""
        return None

    def evaluate(self, eta: Floats) -> tuple[float, Floats]:
        """The sum of `rows`, and each row's score."""
        form = self.form()
        return form.evaluate(eta) if form else self.interpreted(eta)

    def interpreted(self, eta: Floats) -> tuple[float, Floats]:
        """`evaluate`, where there is no compiled form."""
        return self.rows(eta).sum(), self.family.score(self.y, self.w, eta, self.psi)

    def weights(self, eta: Floats) -> Floats:
        return self.family.weight(self.y, self.w, eta, self.psi)

    def scoring_weights(self, eta: Floats) -> Floats:
        return self.family.scoring_weight(self.y, self.w, eta, self.psi)


def log_mean_ratio(y: Floats, w: Floats, offset: Floats) -> float:
    """The intercept of a Poisson model that has only an offset."""
    return float(np.log(w @ y / (w @ np.exp(offset - offset.max()))) - offset.max())


def x_log_x(x: Floats) -> Floats:
    return x * np.log(np.where(x > 0, x, 1))


def is_whole(x: Floats) -> Bools:
    return x == np.rint(x)


def log_gamma(x: Floats) -> Floats:
    from scipy.special import gammaln  # not at start-up

    return gammaln(x)
