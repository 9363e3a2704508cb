"""Penalised quasi-likelihood: Fisher scoring in turn with REML steps on its working model."""

import math
from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, listing
from bayesx.inference.latent.collapse import refuse_collapse
from bayesx.inference.latent.hazard_scoring import equations_of
from bayesx.inference.latent.identification import check_equations
from bayesx.inference.latent.marginal import Curvature, RestrictedLikelihood
from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.inference.latent.scoring import require_scoring
from bayesx.inference.reml.leverage import Leverage, needs_leverage
from bayesx.inference.reml.settings import RemlSettings
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.model import Model
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.terms.term import Term

_WIDEST_RATIO = 1e11
"""Beyond this ratio of a penalty to X'WX, or the reverse, rounding takes over."""
_WIDEST_AT_START = 1e5
"""Far beyond it the likelihood is so flat that rounding hides its slope."""
_WIDEST_SCALE = 100.0
_COSTLY, _SHORT_STEP = 5000, 0.5
"""With so many coefficients, the curvature is only updated while short steps keep halving."""
_PATIENCE = 25
"""After so many iterations, steps that turn back are damped."""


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


class RemlIteration:
    """The state of the iteration: the coefficients, theta and the scale."""

    def __init__(self, model: Model, settings: RemlSettings) -> None:
        require_scoring(model)
        self.settings, self.family = settings, model.family
        self.equations = equations = equations_of(model)
        self.coefficients = equations.start()
        self.at = equations.evaluate(self.coefficients)
        self.gram = equations.information(self.at, cautious=True)
        check_equations(equations, self.gram)
        self._units = np.sqrt(np.abs(self.gram.diagonal()) / self.gram[0, 0])
        """Each coefficient's size in the predictor, so that no covariate's unit matters."""

        self.prior = prior = JointPrior([placed.part for placed in equations.placed])
        self.system = PenalisedSystem(prior.entries, prior.constraints, settings.factorisation)
        members = prior.hyperparameters
        self.hyperparameters = JointHyperprior(members)
        self.owners = [each for each in equations.placed for _ in each.part.term.hyperparameters]
        """The part of each hyperparameter."""
        terms = [placed.part.term for placed in self.owners]
        self.theta = self.hyperparameters.theta(np.array(list(map(_start, terms, members))))
        self.held = np.array([each.fixed for each in members], bool)
        self.is_variance = np.array([each.is_variance for each in members], bool)
        self.stopped = np.zeros(len(members), bool)
        self._curvature: Curvature | None = None
        self._last_step = math.inf
        stated = (j for j, each in enumerate(members) if each.is_stated)
        self._with_hyperprior = [j for j in stated if not self.held[j]]
        self.known_scale: float | None = 1.0
        if dispersion := self.family.dispersion:
            self.known_scale = dispersion.value if dispersion.source == "known" else None
        self.scale = self.known_scale or self.at.pearson / equations.observations
        self.is_scale = np.array([each.role == "scale" for each in members], bool)
        self.theta[self.is_scale] = math.log(self.scale)
        self.held[self.is_scale] = self.known_scale is not None
        self.low, self.high = self._bounds()
        free_variance = self.is_variance & ~self.held & ~self.is_scale
        margin = np.where(free_variance, math.log(_WIDEST_RATIO / _WIDEST_AT_START), 0)
        self.theta = np.clip(self.theta, self.low + margin, self.high - margin)
        self._first_theta = self.theta
        self._leverage = Leverage(equations) if needs_leverage(model) else None

    def _bounds(self) -> tuple[Floats, Floats]:
        """Returns the range of theta. A lambda's lies around where its penalty equals X'WX."""
        penalties = self.prior.unit_diagonals()
        information = (penalties != 0) @ self.gram.diagonal() + 1e-300
        balance = np.log(information) - np.log(penalties.sum(axis=1))
        middle = np.where(self.is_variance & ~self.held & ~self.is_scale, balance, self.theta)
        others = [each.reach for each in self.hyperparameters.members]
        reach = np.where(self.is_variance, math.log(_WIDEST_RATIO), others)
        reach[self.is_scale], reach[self.held] = _WIDEST_SCALE, 0
        return middle - reach, middle + reach

    @property
    def weights(self) -> Floats:
        """The weights of the prior's matrices at theta."""
        return self.prior.weights(self.hyperparameters.values(self.theta))

    def working_model(self, fresh: bool, cautious: bool = False) -> RestrictedLikelihood:
        """Returns the linear mixed model at the coefficients. `fresh` renews its weights."""
        has_fixed_weights = self.family.error_variance is not None
        at = self._leverage.adjusted(self.at) if self._leverage else self.at
        if fresh and not has_fixed_weights:
            self.gram = self.equations.information(at, cautious)
        if not (fresh and has_fixed_weights):
            self.system.set_gram(self.gram)
        return RestrictedLikelihood(
            self.system,
            self.prior,
            self.hyperparameters,
            self._with_hyperprior,
            self.coefficients,
            self.equations.gradient(at),
            self.at.pearson if self.known_scale is None else 0.0,
            self.equations.observations,
            self.known_scale,
            next(iter(np.flatnonzero(self.is_scale & ~self.held).tolist()), None),
        )

    def solved_model(self, fresh: bool) -> RestrictedLikelihood:
        """Returns the working model, solved at the present theta."""
        working = self.working_model(fresh)
        if math.isfinite(working.objective(self.theta)):
            return working
        if self.equations.model.follow_up:
            working = self.working_model(True, cautious=True)
            if math.isfinite(working.objective(self.theta)):
                return working
        if divergence := self.equations.divergence(self.at):
            raise BayesXError(divergence, "Or give the baseline fewer knots.")
        if not self.equations.model.follow_up:
            refuse_collapse(self.family, self.at.information[0, 0])
        raise BayesXError(
            "the penalised equations are singular, or the data leave no error variance",
            "Look for terms that nearly repeat each other, and for an extreme lambdastart.",
        )

    def move_coefficients(self, goal: Floats) -> float:
        """Moves as far as the penalised likelihood does not fall. Returns the share of the way."""
        start, step, before = (
            self.coefficients,
            goal - self.coefficients,
            self.at.log_likelihood.sum(),
        )
        pull = self.system.penalty_times(self.weights, step)  # whole penalties would round badly
        for length in 0.5 ** np.arange(40):
            at = self.equations.evaluate(trial := start + length * step)
            gain = at.log_likelihood.sum() - before - length * pull @ (start + trial) / 2
            if self._leverage:
                gain += np.sum(self._leverage.scores * (at.eta - self.at.eta))
            if gain >= -1e-10 * abs(before):
                self.coefficients, self.at = trial, at
                return length
        return 0

    def _improved_theta(self, working: RestrictedLikelihood) -> Floats:
        settings, low, is_variance = self.settings, self.low, self.is_variance & ~self.is_scale
        if settings.maxvar:
            least = np.maximum(low, math.log(working.scale / settings.maxvar))
            low = np.where(is_variance & ~self.held, least, low)
        least_edf = np.where(is_variance, settings.lowerlim, -np.inf)
        working.curvature = self._curvature
        theta, self.stopped = working.improve(
            np.maximum(self.theta, low), low, np.maximum(self.high, low), least_edf
        )
        step, self._last_step = self._last_step, np.abs(theta - self.theta).max()
        is_close = self._last_step < min(_SHORT_STEP, step / 2)
        self._curvature = working.curvature if is_close and self.system.size > _COSTLY else None
        return theta

    def retire_spent_terms(self) -> None:
        """Removes the variance of terms that have none to speak of, and other hyperparameters.

        A correlation near 1 would let such a term keep a large constant, which no row can tell
        from the intercept, but which would widen the intercept's interval.
        """
        if self.is_variance.all():
            return
        (working := self.solved_model(True)).gradient()
        theta, is_spent = (
            self.theta.copy(),
            self.stopped & (np.abs(working.edf) < self.settings.lowerlim),
        )
        for place in self.prior.places:
            if (
                not (is_variance := self.is_variance[place]).all()
                and is_spent[place][is_variance].all()
            ):
                theta[place] = np.where(is_variance, self.high[place], self._first_theta[place])
        if (theta != self.theta).any():
            self.theta = theta
            self.move_coefficients(self.solved_model(True).coefficients)

    def run(self, report: Callable[[str], None] = lambda _: None) -> tuple[int, str]:
        """Returns the number of iterations, and what went wrong, if anything."""
        settings, last_step = self.settings, np.zeros(len(self.theta))
        damping, change, last_move = 1.0, math.inf, 0 * self.coefficients
        for iteration in range(1, settings.maxit + 1):
            working, before = self.solved_model(iteration > 1), self.coefficients
            settled = self.family.error_variance or change < 0.3 or iteration > 8
            if settled and len(self.theta):
                step = self._improved_theta(working) - self.theta
                if iteration > _PATIENCE and step @ last_step < 0:
                    damping *= 0.7
                last_step, self.theta = step, self.theta + damping * step
                if damping < 1:
                    working.objective(self.theta)
            self.scale, eta = working.scale, self.at.eta
            goal = working.coefficients
            if iteration > _PATIENCE and (self._units**2 * (goal - before)) @ last_move < 0:
                goal = (goal + before) / 2  # the expected information is too small: it overshoots
            factored_at = self.at
            if self.move_coefficients(goal) < 1e-4:
                if self.family.support.kind == "ordinal":
                    return iteration, "no step raises the likelihood, as the thresholds would cross"
                return iteration, "no step raises the likelihood"
            if self._leverage:
                self._leverage.renew(self.system, factored_at)
            change = float(np.sqrt(np.mean((self.at.eta - eta) ** 2) / self.scale))
            last_move = self.coefficients - before
            moved = np.linalg.norm(self._units * last_move)
            relative = moved / (np.linalg.norm(self._units * before) + math.sqrt(self.scale))
            if relative > settings.maxchange:
                limit = f"maxchange={settings.maxchange:g}"
                return iteration, f"the coefficients changed by more than {limit}"
            largest = max(relative, np.abs(last_step).max(initial=0))
            report(f"iteration {iteration}, change {largest:.1g} (to reach {settings.eps:g})")
            if settled and largest <= settings.eps:
                return iteration, ""
        moving = np.flatnonzero(np.abs(last_step) > settings.eps)
        labels = dict.fromkeys(self.owners[j].part.term.label for j in moving)
        what = f"the variance of {listing(labels)}" if labels else "the coefficients"
        return settings.maxit, f"{what} did not converge in maxit={settings.maxit} iterations"
