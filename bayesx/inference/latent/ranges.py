"""Where the search for the hyperparameters starts, and how far it may go."""

import math

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.inference.latent.scoring import ScoringEquations
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.terms.term import Term

_WIDEST_RATIO = 1e11
"""Beyond this ratio of a penalty to X'WX, or the reverse, rounding takes over."""
_WIDEST_AT_START = 1e5
"""Far beyond it the likelihood is so flat that rounding hides its slope."""
_WIDEST_SCALE = 100.0


def _start(term: Term, hyperparameter: Hyperparameter) -> float:
    """Returns a hyperparameter's first value. Functions start smooth, and fields rough."""
    if not hyperparameter.is_variance:
        return hyperparameter.value
    if given := term.options.values.get("lambdastart") or term.options.values.get("lambda"):
        return given
    if hyperparameter.as_deviation:
        return hyperparameter.value
    if term.timed:
        return 1000.0
    varying_spline = term.multiplier_name and isinstance(term.basis, BSplineBasis)
    return 0.1 if varying_spline or term.basis.has_remainder else 10.0


class Ranges:
    """The range of a lambda lies around the value at which its penalty equals X'WX."""

    def __init__(
        self,
        equations: ScoringEquations,
        prior: JointPrior,
        information: Floats,
        scale: float,
        holds_scale: bool,
    ) -> None:
        """`information` is the diagonal of X'WX."""
        members, self._places = prior.hyperparameters, prior.places
        parts = (placed.part for placed in equations.placed)
        self.terms = [part.term for part in parts for _ in part.term.hyperparameters]
        """The term of each hyperparameter."""
        values = [
            each.value if each.fixed else _start(term, each)
            for term, each in zip(self.terms, members, strict=True)
        ]
        theta = JointHyperprior(members).theta(np.array(values))
        self.held = np.array([each.fixed for each in members], bool)
        self.is_variance = np.array([each.is_variance for each in members], bool)
        self.is_scale = np.array([each.role == "scale" for each in members], bool)
        theta[self.is_scale], self.held[self.is_scale] = math.log(scale), holds_scale

        penalties = prior.unit_diagonals()
        balance = np.log((penalties != 0) @ information + 1e-300) - np.log(penalties.sum(axis=1))
        is_free = self.is_variance & ~self.held & ~self.is_scale
        middle = np.where(is_free, balance, theta)
        reach = np.where(self.is_variance, math.log(_WIDEST_RATIO), [x.reach for x in members])
        reach[self.is_scale], reach[self.held] = _WIDEST_SCALE, 0
        self.low, self.high = middle - reach, middle + reach
        margin = np.where(is_free, math.log(_WIDEST_RATIO / _WIDEST_AT_START), 0)
        self.start = np.clip(theta, self.low + margin, self.high - margin)

    def retired(self, theta: Floats, is_spent: Bools) -> Floats:
        """Removes the variance of terms that have none to speak of, and other hyperparameters.

        A correlation near 1 would let such a term keep a large constant, which no row can tell
        from the intercept, but which would widen the intercept's interval.
        """
        theta = theta.copy()
        for place in self._places:
            is_variance = self.is_variance[place]
            if not is_variance.all() and is_spent[place][is_variance].all():
                theta[place] = np.where(is_variance, self.high[place], self.start[place])
        return theta
