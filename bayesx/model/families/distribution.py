"""Families that are given by a density in their own parameters. The links do the rest."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.model.families.conditional import ConditionalLikelihood
from bayesx.model.families.family import Family
from bayesx.model.families.likelihood import Likelihood
from bayesx.model.families.outcomes import outcomes_of
from bayesx.model.families.parameters import Parameter, Responses
from bayesx.model.links import Link
from bayesx.model.special import moments

_OF_OTHER_FORMS = "distopt", "zipdistopt", "constscale", "scale", "scalegamma"
"""These options would define another model, so a NOTE that they have no effect is not enough."""
_SIMULATIONS = 32


class Distribution(Family):
    """A subclass lists its parameters in `declared`, and gives the abstract functions below.

    They take the parameters' values in that order, as arrays that broadcast. Where weights are
    precisions or trials, the observation's own weight follows. Each outcome's equation is that of
    one of the first parameters. The others are constant, unless an equation has their name on the
    left.
    """

    has_information = False
    declared: ClassVar[tuple[Parameter, ...]]
    links: ClassVar[Mapping[str, Link]] = {}
    """The links of the first parameter among which the option `link` chooses."""
    restated: ClassVar[Mapping[str, tuple[str, Link]]] = {}
    """For a parameter that the functions take in another form: that form's name and link."""
    mu_is_mean: ClassVar[bool] = True
    """Whether a parameter that is called mu is the mean of the response."""

    @classmethod
    @abstractmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        """Returns a rough estimate of each parameter, from which the engines start."""

    @abstractmethod
    def log_density(self, y: Floats, *values: Any, **named: Any) -> Floats: ...

    @abstractmethod
    def derivative(self, by: str, y: Floats, *values: Any, **named: Any) -> Floats:
        """Returns the derivative of the log density by the parameter of that name."""

    @abstractmethod
    def distribution_function(self, y: Floats, *values: Any, **named: Any) -> Floats:
        """Returns P(Y <= y), for any real y. Several outcomes get that of each on its own."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, *values: Any, **named: Any) -> Floats:
        """Draws responses. The values all have the same shape."""

    @abstractmethod
    def expectation(self, *values: Any, **named: Any) -> Floats:
        """Returns the mean of the response. Several outcomes have an axis in front."""

    # ---- What a subclass may add ----

    def information(self, *values: Any, **named: Any) -> Sequence[Sequence[Floats | float]]:
        """Returns the matrix of Fisher information, in a family that `has_information`."""
        raise NotImplementedError

    @classmethod
    def declared_for(cls, data: Responses) -> tuple[Parameter, ...]:
        return cls.declared

    @classmethod
    def variances(cls, y: Floats, w: Floats) -> list[float]:
        """Returns the variance of each outcome, on the scale of the parameter that locates it."""
        return [moments(outcome, w)[1] for outcome in outcomes_of(y)]

    # ---- The parameters ----

    @classmethod
    def parameter_names(cls) -> tuple[str, ...]:
        return tuple(each.name for each in cls.declared)

    @classmethod
    def optional_predictors(cls) -> tuple[str, ...]:
        outcomes = {"one": 1, "two": 2, "shares": len(cls.declared)}[cls.support.outcomes]
        return cls.parameter_names()[outcomes:]

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        options.forbid(_OF_OTHER_FORMS, f"to this form of family={cls.name}")
        return cls(cls.parameters_for(data), data.weighting)

    @classmethod
    def parameters_for(cls, data: Responses) -> tuple[Parameter, ...]:
        optional, parameters = cls.optional_predictors(), []
        outcomes = [name for name in data.left_sides[1:] if name not in optional]
        titles = [data.left_sides[0], *outcomes] if outcomes else [""]
        for name, values in zip([data.left_sides[0], *outcomes], outcomes_of(data.y), strict=True):
            if np.ptp(values) == 0:
                cause = f"the response {name} is constant"
                raise BayesXError(cause, "Check the variable and the if condition.")
        guesses, variances = cls.guess(data.y, data.w), cls.variances(data.y, data.w)
        for j, declared in enumerate(cls.declared_for(data)):
            each = replace(declared, link=data.links.get(declared.name, declared.link))
            eta = _start(each.name, cls.restated.get(each.name, ("", each.link))[1], guesses[j])
            if j < len(titles):
                each = replace(each, title=titles[j])
            elif each.name in data.left_sides[1:]:
                each = replace(each, title=each.name)
            else:
                each = replace(each, source="sampled", value=float(each.link.inverse(eta)))
            if j < len(titles) and each.link.has_unit:
                variance = variances[j] / float(each.link.inverse_derivative(eta)) ** 2
                each = replace(each, spread=variance**0.5, unit=data.unit(variance))
            parameters.append(each)
        return tuple(parameters)

    def with_all_predictors(self) -> Self:
        parameters = (
            each
            if each.source == "predictor"
            else replace(each, source="predictor", title=each.name)
            for each in self.parameters
        )
        return replace(self, parameters=tuple(parameters))

    @property
    def outcomes(self) -> tuple[str, ...]:
        optional = self.optional_predictors()
        return tuple(
            each.title for each in self.parameters if each.title and each.name not in optional
        )

    @property
    def tags(self) -> list[str]:
        return [f"_{each.title}" if each.title else "" for each in self.predicted]

    @cached_property
    def stated(self) -> list[tuple[str, Link]]:
        """Each parameter's name and link, in the form in which the functions take it."""
        return [self.restated.get(each.name, (each.name, each.link)) for each in self.parameters]

    @property
    def second_scale(self) -> float:
        """The factor that takes the second parameter's predictor to the log of its stated form."""
        restated = self.restated.get(self.declared[1].name)
        return 1 / float(restated[1](np.array(np.e))) if restated else 1.0

    def _on_links(self, eta: Sequence[Floats] | Floats, psi: Floats) -> list[Floats]:
        predictors, constants = iter(eta), iter(psi)
        return [
            next(predictors) if each.source == "predictor" else each.link(next(constants))
            for each in self.parameters
        ]

    def arguments(
        self, w: Floats | float, eta: Sequence[Floats] | Floats, psi: Floats
    ) -> list[Any]:
        """Returns what the functions of a subclass take."""
        pairs = zip(self.stated, self._on_links(eta, psi) if len(psi) else eta, strict=True)
        values = [link.inverse(x) for (_, link), x in pairs]
        if self.weights_are == "frequencies":
            return values
        return [*values, self.weighting.split(w)[1]]

    def copies(self, w: Floats) -> Floats | float:
        return self.weighting.split(w)[0]

    def parameter_values(self, eta: Floats, psi: Floats) -> dict[str, Floats]:
        """A prediction's `mu` is always the response's mean."""
        values = {}
        for each, x in zip(self.parameters, self._on_links(eta, psi), strict=True):
            if each.name != "mu" or not self.mu_is_mean:
                name = "param_mu" if each.name == "mu" else each.name
                values[name] = np.broadcast_to(each.link.inverse(x), eta.shape[1:])
        return values

    # ---- What follows from the density ----

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self.copies(w) * self.log_density(y, *self.arguments(w, eta, psi))

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return np.zeros(y.shape)

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        """Sets a lone parameter to y. With several parameters it is taken to be 0."""
        if len(self.parameters) > 1:
            return 0 * w
        return w * self.log_density(y, np.maximum(y, 1e-300))

    def score_of(self, k: int, y: Floats, w: Floats, eta: Floats, values: Sequence[Any]) -> Floats:
        """Returns the score of predictor k, which is `eta` and has led to `values`."""
        name, link = self.stated[self.positions[k]]
        return self.copies(w) * self.derivative(name, y, *values) * link.inverse_derivative(eta)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        values = self.arguments(w, eta, psi)
        return np.array([self.score_of(k, y, w, own, values) for k, own in enumerate(eta)])

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Takes central differences of the scores."""
        weights = np.empty(np.broadcast_shapes(eta.shape, np.shape(y)))
        for k in range(len(eta)):
            step = np.zeros(eta.shape)
            step[k] = self.difference(k, eta[k])
            down, up = (self.score(y, w, eta + change, psi)[k] for change in (-step, step))
            weights[k] = (down - up) / (2 * step[k])
        return weights

    def expected_information(self, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Returns the information by pair of predictors. Without a formula, it is simulated."""
        if self.has_information:
            information = self.information(*self.arguments(w, eta, psi))
            pairs = zip(self.positions, eta, strict=True)
            slopes = [(j, self.stated[j][1].inverse_derivative(own)) for j, own in pairs]
            matrix = [[information[j][k] * a * b for k, b in slopes] for j, a in slopes]
            return self.copies(w) * np.array(matrix)
        rng, total = np.random.default_rng(0), np.zeros((len(eta), *eta.shape))
        for _ in range(_SIMULATIONS):
            scores = self.score(self.simulate(rng, w, eta, psi), w, eta, psi)
            scores = np.where(np.isfinite(scores), scores, 0)  # a draw may underflow to a bound
            total += scores[:, None] * scores
        return total / (_SIMULATIONS * self.copies(w))

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return np.einsum("kk...->k...", self.expected_information(w, eta, psi))

    def fisher(
        self, y: Floats, w: Floats, eta: Floats, psi: Floats
    ) -> tuple[Floats, Floats, Floats]:
        given = y, w, eta, psi
        return (
            self.log_likelihood(*given),
            self.score(*given),
            self.expected_information(*given[1:]),
        )

    def mean(self, eta: Floats, psi: Floats, w: Floats | float = 1.0) -> Floats:
        mean = self.expectation(*np.broadcast_arrays(*self.arguments(w, eta, psi)))
        return mean if self.outcomes else mean[None]

    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self.distribution_function(y, *self.arguments(w, eta, psi))

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Where a link leaves the first parameter undefined, the response is missing."""
        first, *others = np.broadcast_arrays(*self.arguments(w, eta, psi))
        if not (undefined := np.isnan(first)).any():
            return self.draw(rng, first, *others)
        return np.where(undefined, np.nan, self.draw(rng, np.nan_to_num(first, nan=1), *others))

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        position = self.positions[equation]
        start = self.stated[position][1](np.asarray(self.guess(y, w)[position]))
        return float(start - np.average(offset, weights=w))

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return ConditionalLikelihood(self, y, w)


def _start(name: str, link: Link, guess: float) -> Floats:
    """Returns a guess on the scale of its link."""
    with np.errstate(all="ignore"):
        eta = np.asarray(link(np.asarray(guess, float)))
    if not np.isfinite(eta):
        cause = f"the responses suggest {name} = {guess:.4g}, which its link cannot give"
        raise BayesXError(cause, "Check the response, or choose another link or family.")
    return eta
