"""What a family declares: the responses that it takes, its parameters, and its weights."""

import math
from collections.abc import Callable, Mapping
from dataclasses import field, replace
from typing import Literal

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.data.text_format import label_of
from bayesx.model.links import Link
from bayesx.model.priors.hyperprior import Hyperprior, NormalOnLink
from bayesx.model.special import is_whole


@frozen
class Support:
    """The kind of response that a family describes, and its valid values."""

    kind: Literal[
        "continuous",
        "counts",
        "successes",
        "nominal",
        "choices",
        "ordinal",
        "events",
        "transitions",
    ]
    """Choices are nominal categories whose covariates may have a value for each category."""
    description: str
    contains: Callable[[Floats, Floats], Bools]
    """Takes the responses and the weights, and tells which rows are valid."""
    outcomes: Literal["one", "two", "shares"] = "one"
    """How many variables make up the response. Shares are two or more, and add up to 1."""

    @property
    def is_timed(self) -> bool:
        """Whether the response ends a time at risk, so that the predictors are log hazards."""
        return self.kind in ("events", "transitions")


REAL = Support("continuous", "a number", lambda y, w: np.ones(len(y), bool))
POSITIVE = Support("continuous", "above 0", lambda y, w: y > 0)
NOT_NEGATIVE = Support("continuous", "0 or more", lambda y, w: y >= 0)
PROPORTIONS = Support("continuous", "between 0 and 1, and neither", lambda y, w: (y > 0) & (y < 1))
COUNTS = Support("counts", "a whole count, 0 or more", lambda y, w: (y >= 0) & is_whole(y))
NOMINAL = Support("nominal", "a category's code, a whole number", lambda y, w: is_whole(y))
ORDINAL = replace(NOMINAL, kind="ordinal")


@stored("parameter")
@frozen
class Parameter:
    """A named parameter of the response's distribution. It has a predictor, or is constant."""

    name: str
    link: Link
    source: Literal["predictor", "sampled", "moments", "known"] = "predictor"
    """A constant is sampled under its hyperprior, estimated by moments, or known."""
    value: float = math.nan
    """Where a constant starts, and where a known one stays."""
    hyperprior: Hyperprior | None = None
    """The prior of a constant, unless the family has its own `log_prior`."""
    role: Literal["dispersion", "error variance", "other"] = "other"
    """Scores and weights are proportional to 1 / dispersion. An error variance is the dispersion
    of a response that is its predictor plus a normal error. Either is the first constant."""
    title: str = ""
    """What tells the terms of its predictor from those of the others, such as `category 2`."""
    has_ridge: bool = False
    """Whether the likelihood levels off as the first predictor rises and link(value) falls."""
    spread: float = 1.0
    """About how widely its predictor may vary. It is 1 unless the predictor has a unit."""
    unit: float = 1.0
    """The variance to which the priors of its predictor are relative, beside the family's."""

    @property
    def weak_prior(self) -> NormalOnLink | None:
        """The prior that also holds for a predictor, where a flat one would leave no posterior."""
        return self.hyperprior if isinstance(self.hyperprior, NormalOnLink) else None


def levelling_off(name: str, link: Link, centre: float, deviation: float = 3.0) -> Parameter:
    """Returns a parameter whose likelihood stays above 0 at an infinite predictor.

    A flat prior would then leave no posterior, so it has a wide normal one around `centre`.
    """
    return Parameter(name, link, hyperprior=NormalOnLink(centre, deviation))


@stored("categories")
@frozen(eq=False)
class Categories:
    """The outcomes of a categorical response, which is coded by its position among them."""

    levels: Floats
    """Their codes in the data. The last is the base, whose probability the others leave."""
    labels: tuple[str, ...]
    """The texts for the codes 1, 2, ..., if the response is a text."""

    @property
    def names(self) -> list[str]:
        return [label_of(code, self.labels) for code in self.levels]


WeightMeaning = Literal["precisions", "trials", "group sizes", "frequencies"]


@stored("weighting")
@frozen
class Weighting:
    """What the weight of a row stands for."""

    meaning: WeightMeaning = "frequencies"
    counts_copies: bool = False
    """Whether the model asks for frequencies. Otherwise the sample size counts the rows."""

    def split(self, w: Floats | float) -> tuple[Floats | float, Floats | float]:
        """Returns how many observations a row stands for, and the weight of each of them."""
        return (w, 1.0) if self.meaning == "frequencies" else (1.0, w)

    def observations(self, w: Floats) -> float:
        """Returns the sample size of rows with these positive weights."""
        return float(w.sum()) if self.counts_copies else len(w)


@frozen
class Responses:
    """What a family is told of the rows that are fitted, and a place for its remarks on them."""

    y: Floats
    w: Floats
    weighting: Weighting
    notes: list[str]
    labels: tuple[str, ...]
    """The texts of a response that is a text."""
    left_sides: tuple[str, ...]
    """The left-hand side of each equation."""
    links: Mapping[str, Link] = field(default_factory=dict)
    """The links that replace the usual ones, by parameter."""
    unit_power: float = 1.0

    def unit(self, variance: float) -> float:
        """Returns what priors are relative to, for a predictor of a response with this variance."""
        return variance**self.unit_power

    @property
    def row_weight(self) -> float:
        """The mean precision of one observation, to which priors of a scale are relative."""
        return float(self.w.mean()) if self.weighting.meaning == "precisions" else 1.0
