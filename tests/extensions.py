"""A hyperprior, families and terms that are not part of the product, for testing that it can grow.

The half-t prior and the exponential family are taken from docs/architecture.md.
"""

import re
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from bayesx.base.options import Option
from bayesx.base.stored import stored
from bayesx.model.bases.indicators import CodeBasis
from bayesx.model.families import FAMILIES
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.parameters import REAL, Parameter
from bayesx.model.links import FISHER_Z, IDENTITY, LOG
from bayesx.model.priors import HYPERPRIORS
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.priors.hyperprior import Hyperparameter, Hyperprior
from bayesx.model.terms import PENALISED
from bayesx.model.terms.term_type import TermType
from tests.support import ROOT


def _from_the_manual(name):
    """The class of the snippet that defines it."""
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    snippets = re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    (snippet,) = (text for text in snippets if f"class {name}(" in text)
    scope = {"__name__": __name__}
    exec(snippet.partition("# The line in the registry")[0], scope)
    return scope[name]


HalfStudent, Exponential = _from_the_manual("HalfStudent"), _from_the_manual("Exponential")


@dataclass(frozen=True)
class LogNormalPrior(Hyperprior):
    name = "test: log-normal"
    sd: float

    def log_density(self, value):
        return -np.log(value) - np.log(value) ** 2 / (2 * self.sd**2)


class LocationScale(Distribution):
    """A normal response whose standard deviation may have a predictor."""

    name, help, support = "locationscale", "normal, with mu and sigma", REAL
    has_information = True
    declared = Parameter("mu", IDENTITY), Parameter("sigma", LOG, hyperprior=LogNormalPrior(1.0))

    @classmethod
    def guess(cls, y, w):
        return y.mean(), y.std()

    def log_density(self, y, mu, sigma):
        return -(((y - mu) / sigma) ** 2) / 2 - np.log(sigma * np.sqrt(2 * np.pi))

    def derivative(self, by, y, mu, sigma):
        return (y - mu) / sigma**2 if by == "mu" else ((y - mu) ** 2 / sigma**2 - 1) / sigma

    def information(self, mu, sigma):
        return [[1 / sigma**2, 0], [0, 2 / sigma**2]]

    def distribution_function(self, y, mu, sigma):
        return special.ndtr((y - mu) / sigma)

    def draw(self, rng, mu, sigma):
        return rng.normal(mu, sigma)

    def expectation(self, mu, sigma):
        return mu


@dataclass(frozen=True)
class Lkj(Hyperprior):
    """(rho + 1) / 2 is Beta(3, 3)."""

    name = "test: LKJ"

    def log_density(self, value):
        return 2 * np.log1p(-(value**2))


@stored("test: correlated pairs")
@dataclass(frozen=True, kw_only=True, eq=False)
class CorrelatedPairs(GaussianPrior):
    """Each group's two effects have two variances and a correlation."""

    def weights(self, values):
        first, second, rho = values
        return np.array([first, second, -rho * np.sqrt(first * second)]) / (1 - rho**2)

    def log_determinant(self, values):
        first, second, rho = values
        return self.size / 2 * np.log(first * second / (1 - rho**2))


def _slopes(request):
    groups = sparse.eye_array(len(request.values))
    patterns = [[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]
    prior = CorrelatedPairs(
        hyperparameters=(
            request.variance(),
            request.variance("slope variance"),
            Hyperparameter("correlation", 0.0, Lkj(), "other", FISHER_Z),
        ),
        matrices=tuple(sparse.kron(sparse.csr_array(each), groups, "csr") for each in patterns),
        null_space=np.empty((2 * len(request.values), 0)),
    )
    return request.term(CodeBasis(request.values), prior)


def _contrasts(request):
    """Random effects around the means 1, 2, ..., whose deviations add up to 0."""
    size = len(request.values)
    prior = request.penalty(
        sparse.eye_array(size, format="csr"),
        np.empty((size, 0)),
        mean=np.arange(1.0, size + 1),
        constraints=sparse.csr_array(np.ones((1, size))),
    )
    return request.term(CodeBasis(request.values), prior)


TERM_TYPES = (
    TermType(
        "slopes",
        "a correlated random intercept and slope",
        _slopes,
        (Option("on", "variable", "the variable of the slope"),),
        "groups",
        has_level=False,
        further_multipliers=lambda options: [options.word("on")],
    ),
    TermType(
        "contrasts",
        "effects with a mean and a constraint",
        _contrasts,
        (),
        "groups",
        has_level=False,
    ),
)


def register(patch):
    """Each addition is one entry in one registry."""
    patch.setitem(HYPERPRIORS, HalfStudent.name, HalfStudent)
    for family in (Exponential, LocationScale):
        patch.setitem(FAMILIES, family.name, family)
    for kind in TERM_TYPES:
        patch.setitem(PENALISED, kind.name, kind)
