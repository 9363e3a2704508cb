"""What an engine may ask of a response distribution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.frozen import frozen
from bayesx.base.options import Options
from bayesx.base.stored import stored
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.likelihood import Likelihood
from bayesx.model.families.parameters import (
    Categories,
    Parameter,
    Responses,
    Support,
    Weighting,
    WeightMeaning,
)
from bayesx.model.links import LogitLink, LogLink


class Intervals(NamedTuple):
    """`copies` latent utilities of row `row` are known to lie between `lower` and `upper`."""

    row: Ints
    copies: Floats
    lower: Floats
    upper: Floats


class LatentUtilities(NamedTuple):
    """How a categorical response arises from continuous ones that are not observed."""

    form: Literal["normal", "logistic", "largest"]
    """One utility with such an error falls in an interval; or the largest normal one wins."""
    preferred: bool = False
    """Whether the family is meant to be sampled through them."""


@frozen(eq=False)
class Family(ABC):
    """A distribution for the response y, given weights w, predictors eta and constants psi.

    `eta[k]` is the predictor of the k-th parameter that has one, and `psi[j]` is the j-th constant.
    Methods work row by row and broadcast: y and w may be columns, with `eta[k]` and `psi[j]`
    holding one draw to a column. Derivatives have the shape of `eta`.

    A family that is given by its density in its own parameters is easier written as a
    `Distribution`. One that is written in terms of eta can be faster and more accurate.
    """

    name: ClassVar[str]
    help: ClassVar[str]
    support: ClassVar[Support]
    uses: ClassVar[tuple[str, ...]] = ()
    """Which of FAMILY_OPTIONS it reads."""
    weights_are: ClassVar[WeightMeaning] = "frequencies"
    is_confounded_in_tail: ClassVar[bool] = False
    """Whether a tail of the posterior ties predictors together that are apart at the mode."""
    has_information: ClassVar[bool] = True
    """Whether `fisher` is exact, as scoring needs it to be."""
    is_smooth: ClassVar[bool] = True
    """Whether the log-likelihood has the exact derivatives that Laplace's method needs."""
    has_common_effects: ClassVar[bool] = False
    """Whether its predictors share effects, so that they have to be fitted together."""
    latent_utilities: ClassVar[LatentUtilities | None] = None
    role_of_predictor: ClassVar[str] = ""
    """A sentence on how eta gives the probabilities, where no link says that."""
    ratios_are: ClassVar[str] = ""
    """What the exponential of an effect is, where the links do not tell."""
    is_working: ClassVar[bool] = False
    """Whether the likelihood only serves to estimate a quantile, and describes no new response."""

    parameters: tuple[Parameter, ...]
    weighting: Weighting
    categories: Categories | None = None
    unit: float = 1.0
    """The variance to which the priors of the terms' variances are relative."""

    def __init_subclass__(cls) -> None:
        """A form that shares its `name` with another is stored under its own `stored_as`."""
        if name := vars(cls).get("stored_as") or vars(cls).get("name"):
            stored(f"family {name}")(cls)

    @classmethod
    @abstractmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        """Returns the family with its parameters declared. `options` holds FAMILY_OPTIONS."""

    @classmethod
    def optional_predictors(cls) -> tuple[str, ...]:
        """Returns the parameters that are constant unless a further equation names them."""
        return ()

    @classmethod
    def parameter_names(cls) -> tuple[str, ...]:
        """Returns the names of all parameters, if those are known before the data are."""
        return ()

    # ---- The parameters ----

    @cached_property
    def predicted(self) -> tuple[Parameter, ...]:
        """The parameters that have a predictor. The first locates the response."""
        return tuple(each for each in self.parameters if each.source == "predictor")

    @cached_property
    def constants(self) -> tuple[Parameter, ...]:
        return tuple(each for each in self.parameters if each.source != "predictor")

    @cached_property
    def positions(self) -> list[int]:
        """For each predictor, the position of its parameter."""
        return [j for j, each in enumerate(self.parameters) if each.source == "predictor"]

    @cached_property
    def start(self) -> Floats:
        """The value of psi from which engines start."""
        return np.array([each.value for each in self.constants], float)

    @cached_property
    def dispersion(self) -> Parameter | None:
        return next((each for each in self.constants if each.role != "other"), None)

    @cached_property
    def error_variance(self) -> Parameter | None:
        """If there is one, the likelihood is quadratic in eta and cross-products say everything."""
        return next((each for each in self.constants if each.role == "error variance"), None)

    @property
    def estimation(self) -> str:
        """The source that the constants share: sampled, moments or known."""
        return self.constants[0].source if self.constants else "known"

    def prior_scale(self, psi: Floats) -> Floats:
        """Returns the variance by which the precision of every Gaussian prior is divided."""
        return psi[0] if self.error_variance else np.ones(psi.shape[1:])

    def prefix(self, equation: int) -> str:
        """Returns what goes before the labels of one predictor's terms."""
        title = self.predicted[equation].title
        return f"{title}: " if title else ""

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The variables of a response that has several. They are the first predictors' titles."""
        return ()

    @property
    def tags(self) -> list[str] | None:
        """What tells each predictor's files and columns apart. None stands for their numbers."""
        return None

    def ratio_name(self, equation: int) -> str:
        """Returns what the exponential of a linear effect is, if it has a plain meaning."""
        parameter, kind = self.predicted[equation], self.support.kind
        if self.support.is_timed:
            return "hazard ratio"
        if isinstance(parameter.link, LogLink):
            return "rate ratio" if kind == "counts" and not equation else "ratio"
        return "odds ratio" if type(parameter.link) is LogitLink else self.ratios_are

    def unit_of(self, equation: int) -> float:
        """Returns the variance to which the priors of one predictor's variances are relative."""
        return self.unit * self.predicted[equation].unit

    def parameter_values(self, eta: Floats, psi: Floats) -> dict[str, Floats]:
        """Returns the parameters that a prediction reports beside the mean, by their columns."""
        return {}

    def with_dispersion(self, value: float) -> Self:
        """Returns the family with its dispersion, if it has one, known to be `value`."""
        parameters = tuple(
            replace(each, source="known", value=value) if each is self.dispersion else each
            for each in self.parameters
        )
        return replace(self, parameters=parameters)

    def with_all_predictors(self) -> Family:
        """Returns the form in which thresholds or other constants have predictors, if any."""
        return self

    def to_free(self, psi: Floats) -> Floats:
        """Returns psi in coordinates in which it is unconstrained."""
        return np.array([each.link(x) for each, x in zip(self.constants, psi, strict=True)])

    def from_free(self, free: Floats) -> Floats:
        pairs = zip(self.constants, free, strict=True)
        return np.array([each.link.inverse(x) for each, x in pairs])

    def log_prior(self, free: Floats) -> float:
        """Returns the log prior density of the unconstrained coordinates. It is flat by default."""
        return sum(
            each.hyperprior.log_density_on_link(each.link, x)
            for each, x in zip(self.constants, free, strict=True)
            if each.hyperprior
        )

    def describe_prior(self, constant: Parameter) -> str:
        """Returns a constant's prior in words. A family with its own `log_prior` overrides this."""
        return constant.hyperprior.describe() if constant.hyperprior else "flat on its link"

    def moment_estimate(self, y: Floats, w: Floats, eta: Floats) -> Floats:
        """Returns psi, for a family whose constants are estimated by moments."""
        raise NotImplementedError

    def reported(
        self, psi: Floats, intercepts: Floats, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Returns what is reported of the draws of psi, by name and with one draw to a row."""
        return {each.name: x[:, None] for each, x in zip(self.constants, psi, strict=True)}

    # ---- The response ----

    def coded(self, y: Floats, w: Floats) -> Floats:
        """Returns the response as the other methods take it."""
        return y

    def single_response(self, y: Floats, w: Floats) -> Floats:
        """From a row's coded response, returns that of each observation for which it stands."""
        return y

    def reported_response(self, y: Floats) -> Floats:
        """Returns the response on the scale of `mean`."""
        return y

    def estimated_mean(self, y: Floats, w: Floats) -> Floats:
        """Returns what each row alone says of `mean`."""
        return self.reported_response(y)

    # ---- The distribution ----

    @abstractmethod
    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Returns each row's log density, less the constants that `omitted` gives."""

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        """Returns the terms of the log density that the usual deviance leaves out."""
        return 0 * y

    @abstractmethod
    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        """Returns the log-likelihood where the mean is the response."""

    @abstractmethod
    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Returns the derivative of the log-likelihood by each predictor."""

    @abstractmethod
    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Returns minus the second derivative of the log-likelihood by each predictor."""

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Returns the expectation of `weight` where that is simple, and else `weight` itself."""
        return self.weight(y, w, eta, psi)

    def fisher(
        self, y: Floats, w: Floats, eta: Floats, psi: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Returns the log-likelihood, the scores, and the information by pair of predictors.

        The default holds for predictors that carry no information on each other.
        """
        given = y, w, eta, psi
        information = np.eye(len(eta))[:, :, None] * self.scoring_weight(*given)
        return self.log_likelihood(*given), self.score(*given), information

    def difference(self, k: int, eta: Floats) -> Floats:
        """Returns the step over which the score of predictor k is differenced."""
        return 1e-5 * self.predicted[k].spread + 1e-9 * np.abs(eta)

    def observed_information(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Returns minus the second derivatives of the log-likelihood, by pair of predictors."""
        if len(eta) == 1:
            return self.weight(y, w, eta, psi)[None]
        information = np.empty((len(eta), *eta.shape))
        for k in range(len(eta)):
            step = np.zeros(eta.shape)
            step[k] = self.difference(k, eta[k])
            down, up = (self.score(y, w, eta + change, psi) for change in (-step, step))
            information[k] = (down - up) / (2 * step[k])
        return (information + information.swapaxes(0, 1)) / 2

    def expected_information(self, w: Floats, eta: Floats, psi: Floats) -> Floats | None:
        """Returns the information by pair of predictors, if a sampler may move them together."""
        return None

    def mean(self, eta: Floats, psi: Floats, w: Floats | float = 1.0) -> Floats:
        """Returns the mean of a response of weight w, with an axis for the outcomes in front.

        That axis has one entry; or each category's probability, or each transition's hazard.
        The default holds if the first parameter is the mean.
        """
        return self.predicted[0].link.inverse(eta[:1])

    @abstractmethod
    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Returns the probability of a coded response that is at most y."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Draws coded responses."""

    # ---- Help for the engines ----

    @abstractmethod
    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        """Returns where the intercept of one predictor starts."""

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        """Returns -1 or 1 where the likelihood keeps rising as a predictor goes to that infinity.

        It is 0 in the other rows. Separation is sought along these sides.
        """
        return np.zeros(len(y))

    def joint_open_sides(self, y: Floats) -> Floats | None:
        """Returns `open_sides` for a move of all predictors by the same amount, if it has any."""
        return None

    @property
    def ridge(self) -> tuple[int, ...]:
        """The predictors along any curved ridge: that of a shape, then those that follow it."""
        return ()

    def on_ridge(self, equation: int, eta: Floats) -> Floats:
        """Returns, up to a constant, where the earlier predictors of the ridge put a later one."""
        raise NotImplementedError

    @property
    def needs_sandwich(self) -> bool:
        """Whether the spread of the draws is to be corrected for a working likelihood."""
        return False

    def doubts(self, eta: Floats, psi: Floats) -> list[str]:
        """Returns the reasons to doubt a fit with these estimates."""
        return []

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return Likelihood(self, y, w)

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity | None:
        """Names the compiled density, if there is one. `precision` is each observation's weight."""
        return None

    def density_constants(self, free: Floats) -> Floats:
        """Returns the parameters of that density that have no predictor, with a column for each
        class of rows. `free` is psi as `to_free` gives it."""
        return free[:, None]

    def poisson_form(self, y: Floats, w: Floats) -> tuple[Floats, Floats] | None:
        """Returns counts c and exposures e, if the log-likelihood is c eta - e exp(eta).

        Rows can then be pooled by adding them up.
        """
        return None

    def intervals(self, y: Floats, w: Floats, psi: Floats) -> Intervals:
        """Returns where the utilities lie, for a family with normal or logistic ones."""
        raise NotImplementedError

    def mixing_moments(self, y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats] | None:
        """Returns the mean and the variance of each row's latent factor, if that is reported."""
        return None
