"""Penalised quasi-likelihood: Fisher scoring in turn with REML steps on its working model."""

import math
from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, listing
from bayesx.inference.latent.ascent import COSTLY, Memory
from bayesx.inference.latent.collapse import refuse_collapse
from bayesx.inference.latent.hazard_scoring import equations_of
from bayesx.inference.latent.identification import check_equations
from bayesx.inference.latent.marginal import RestrictedLikelihood
from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.inference.latent.ranges import Ranges
from bayesx.inference.latent.scoring import require_scoring
from bayesx.inference.reml.leverage import Leverage, needs_leverage
from bayesx.inference.reml.settings import RemlSettings
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.model.model import Model

_PATIENCE = 25
"""After so many iterations, steps that turn back are damped."""


class RemlIteration:
    """The state of the iteration: the coefficients, theta and the scale."""

    def __init__(self, model: Model, settings: RemlSettings) -> None:
        require_scoring(model)
        self.settings, self.family = settings, model.family
        self.equations = equations = equations_of(model, settings.threads)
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
        self.known_scale: float | None = 1.0
        if dispersion := self.family.dispersion:
            self.known_scale = dispersion.value if dispersion.source == "known" else None
        self.scale = self.known_scale or self.at.pearson / equations.observations
        self.ranges = ranges = Ranges(
            equations, prior, self.gram.diagonal(), self.scale, self.known_scale is not None
        )
        self.theta, self.stopped = ranges.start, np.zeros(len(members), bool)
        self._memory = Memory() if self.system.size > COSTLY else None
        stated = (j for j, each in enumerate(members) if each.is_stated)
        self._with_hyperprior = [j for j in stated if not ranges.held[j]]
        self._leverage = Leverage(equations) if needs_leverage(model) else None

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
            next(iter(np.flatnonzero(self.ranges.is_scale & ~self.ranges.held).tolist()), None),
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
        """Where a pass over the rows costs far more than a step, it takes all that are needed."""
        low, high, least_edf = self.settings.limits(self.ranges, working.scale)
        theta = np.maximum(self.theta, low)
        for _ in range(_PATIENCE if self.equations.is_by_rows and not self._memory else 1):
            before = theta
            theta, self.stopped = working.improve(theta, low, high, least_edf, self._memory)
            if np.abs(theta - before).max() < self.settings.eps:
                break
        return theta

    def retire_spent_terms(self) -> None:
        if self.ranges.is_variance.all():
            return
        (working := self.solved_model(True)).gradient()
        is_spent = self.stopped & (np.abs(working.edf) < self.settings.lowerlim)
        if ((theta := self.ranges.retired(self.theta, is_spent)) != self.theta).any():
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
        labels = dict.fromkeys(self.ranges.terms[j].label for j in moving)
        what = f"the variance of {listing(labels)}" if labels else "the coefficients"
        return settings.maxit, f"{what} did not converge in maxit={settings.maxit} iterations"
