"""Laplace's approximation of the marginal likelihood (Wood 2011; Wood, Pya and Saefken 2016).

With the prior precision P, the mode b of the coefficients, and Q = X'WX + P at that mode, it is

    log-likelihood(b) - b'P b / 2 + (log pdet P - log det Q) / 2.

W moves with the mode. That adds to the gradient a term with the third derivatives, which needs the
variances of the rows' predictors, and so the selected inverse, and one more solve. For normal
errors the approximation is exact, and P and Q are kept as multiples of the error variance.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayesx.base.arrays import Bools, Floats, Sparse
from bayesx.base.errors import BayesXError, listing
from bayesx.inference.latent.ascent import COSTLY, DIFFERENCE, Marginal, Memory
from bayesx.inference.latent.collapse import refuse_collapse
from bayesx.inference.latent.hazard_scoring import equations_of
from bayesx.inference.latent.marginal import RestrictedLikelihood
from bayesx.inference.latent.observed import observed_of
from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.inference.latent.ranges import Ranges
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.model.model import Model

_MOST_STEPS, _CHORD_STEPS = 200, 6
NEAR = 0.02
"""The step, in standard deviations, over which the scores are differenced."""
_CONSTANT_REACH, _CONSTANT_STEP = 15.0, 1e-4
_SMOOTHER_STARTS = 0.0, 4.0, 8.0
_WARM_ROUNDS, _WARM_STEPS = 2, 25
_MOST_INFLATION = 10


class Ending(NamedTuple):
    iterations: int
    trouble: str
    stopped: Bools


class LaplaceMarginal(Marginal):
    """Theta holds the hyperparameters, followed by the family's constants on their links."""

    tolerance = 1e-11
    """The squared length, in standard errors, of a step to the mode that counts as none."""

    def __init__(
        self, model: Model, with_priors: bool, factorisation: str = "auto", threads: int = 1
    ) -> None:
        """Without `with_priors`, only the hyperpriors count that the user has stated."""
        self.equations = equations = equations_of(model, threads)
        self.family, self._with_priors = model.family, with_priors
        self.prior = prior = JointPrior([placed.part for placed in equations.placed])
        self.hyperparameters = JointHyperprior(members := prior.hyperparameters)
        self.system = PenalisedSystem(prior.entries, prior.constraints, factorisation)
        self.observed = observed_of(equations, self.system)
        self.is_exact = self.family.error_variance is not None
        self.coefficients, self.psi = equations.start(), self.family.start
        self.eta = self.observed.eta(self.coefficients)
        self.observed.set_curvature(self.eta, np.ones(1) if self.is_exact else self.psi, True)
        self.scale = float(self.family.prior_scale(self.psi))

        information = self.observed.gram().diagonal()
        self.ranges = ranges = Ranges(equations, prior, information, self.scale, True)
        self._counted = [
            j
            for j, each in enumerate(members)
            if (with_priors or each.is_stated) and not ranges.held[j]
        ]
        free = self.family.to_free(self.psi) if len(self.psi) else self.psi
        reach = _CONSTANT_REACH * np.array([x.source != "known" for x in self.family.constants])
        reach *= 3 if self.is_exact else 1
        self.theta = np.r_[ranges.start, free]
        self._ends = free - reach, free + reach
        self.value = -math.inf

    def limits(self, low: Floats, high: Floats, least_edf: Floats) -> tuple[Floats, Floats, Floats]:
        """Extends the limits of the hyperparameters to all of theta."""
        never = np.full(len(self.psi), -np.inf)
        return np.r_[low, self._ends[0]], np.r_[high, self._ends[1]], np.r_[least_edf, never]

    def split(self, theta: Floats) -> tuple[Floats, Floats, float]:
        """Returns the hyperparameters on their links, psi, and the scale of the priors."""
        own, free = theta[: len(self.ranges.held)].copy(), theta[len(self.ranges.held) :]
        psi = self.family.from_free(free) if len(free) else free
        scale = float(self.family.prior_scale(psi))
        own[self.ranges.is_scale] = math.log(scale)
        return own, psi, scale

    # ---- The mode ----

    def _penalised(self, coefficients: Floats, eta: Floats) -> float:
        squares = float(self._weights @ self.system.squares(coefficients))
        return self.observed.value(eta, self.psi) - squares / (2 * self.scale)

    def newton_step(self, coefficients: Floats, scores: Floats) -> tuple[Floats, float]:
        """Returns the step for these scores under the present factor, and its squared length."""
        slope = self.scale * self.observed.sums(scores)
        slope -= self.system.penalty_times(self._weights, coefficients)
        step = self.system.solve(slope)
        return step, float(step @ slope) / self.scale

    def factorise(self, eta: Floats, cautious: bool = False) -> float:
        """Factors Q at these predictors. Returns log det Q, or NaN."""
        if not self.is_exact:
            self.observed.set_curvature(eta, self.psi, cautious)
        return self.system.factorise(self._weights)

    def factorise_around(self, eta: Floats, deviations: Floats) -> float:
        """Does the same for predictors that scatter around these."""
        self.observed.set_blurred_curvature(eta, self.psi, deviations)
        return self.system.factorise(self._weights)

    def _climb(self) -> float:
        """Moves to the mode and returns log det Q there; NaN if it finds none.

        Each factor serves for as long as its steps shrink fast.
        """
        observed, b = self.observed, self.coefficients
        value = self._penalised(b, eta := observed.eta(b))
        for _ in range(_MOST_STEPS if math.isfinite(value) else 0):
            is_definite = math.isfinite(log_determinant := self.factorise(eta))
            if not (is_definite or math.isfinite(self.factorise(eta, True))):
                break
            before = math.inf
            for chord in range(_CHORD_STEPS):
                step, length = self.newton_step(b, observed.scores(eta, self.psi))
                slack = 1e-13 * (abs(value) + eta.size)
                if self.is_exact or (chord == 0 and length < max(self.tolerance, slack / 100)):
                    self.coefficients, self.eta = b + step, observed.eta(b + step)
                    self._peak = self._penalised(self.coefficients, self.eta)
                    return log_determinant
                if not self.tolerance / 100 < length < before / 10:
                    break
                before, change = length, observed.times(step)
                for share in 0.5 ** np.arange(1 if chord else 30):
                    trial = b + share * step, eta + share * change
                    if (found := self._penalised(*trial)) >= value - 100 * slack:
                        (b, eta), value = trial, found
                        break
                else:
                    if chord == 0:
                        return math.nan
                    break
            if before == math.inf:
                break
        return math.nan

    def _place(self, theta: Floats) -> None:
        """Sets theta, and leaves the coefficients where they are."""
        self.theta, self.value = theta, -math.inf
        self._own, self.psi, self.scale = self.split(theta)
        self.values = self.hyperparameters.values(self._own)
        self._weights = self.prior.weights(self.values)

    def return_to(self, theta: Floats, mode: Floats) -> None:
        """Factors the system at a mode that is known."""
        self._place(theta)
        self.coefficients, self.eta = mode, self.observed.eta(mode)
        if not math.isfinite(self.factorise(self.eta)):
            self.factorise(self.eta, True)

    def objective(self, theta: Floats) -> float:
        """If there is no mode, the coefficients stay at the last one."""
        self._place(theta)
        if math.isfinite(log_determinant := self._climb()):
            determinants = self.prior.log_determinant(self._own, self.values) - log_determinant
            determinants += (self.system.dimension - self.prior.rank) * math.log(self.scale)
            value = self._peak + determinants / 2 + self._log_priors(theta)
            self.value = value if math.isfinite(value) else -math.inf
        return self.value

    def _log_priors(self, theta: Floats) -> float:
        (own, psi, scale), members = self.split(theta), self.hyperparameters.members
        total = sum(members[j].log_prior(own[j], scale) for j in self._counted)
        if self._with_priors and len(psi):
            total += self.family.log_prior(theta[len(own) :])
        return float(total)

    def precision(self) -> Sparse:
        """Returns Q, as it was last factored."""
        penalty = self.prior.entries.weighted_sum(self._weights, self.system.size)
        return self.observed.gram() + penalty

    def is_mode_vanishing(self) -> bool:
        """Whether convex rows nearly cancel the curvature at the mode, in some direction.

        The approximation has a pole where they do cancel it, and a search is drawn towards that.
        """
        observed = self.observed
        if self.is_exact or not observed.set_absolute_curvature(self.eta, self.psi):
            return False
        self.system.factorise(self._weights)
        uncancelled = (observed.deviations() ** 2).sum(axis=0)
        self.factorise(self.eta)
        variances = (observed.deviations() ** 2).sum(axis=0)
        return bool((variances > _MOST_INFLATION * uncancelled).any())

    def slack(self, value: float) -> float:
        return 1e-6 + 1e-11 * abs(value)

    @property
    def may_be_flat(self) -> bool:
        return True

    # ---- Derivatives ----

    def _by_constants(self, function: Callable[[Floats], Floats | float]) -> list[Any]:
        """Returns the derivatives of a function of psi by the last entries of theta."""
        steps = _CONSTANT_STEP * np.eye(len(self.theta))[len(self.values) :]
        ends = ([function(self.split(self.theta + x)[1]) for x in (step, -step)] for step in steps)
        return [(up - down) / (2 * _CONSTANT_STEP) for up, down in ends]

    def gradient(self) -> Floats:
        system, observed, eta = self.system, self.observed, self.eta
        slopes = self.prior.weight_gradients(self.values)
        edf = self.prior.log_determinant_gradient(self.values) - slopes @ system.traces()
        self.edf, squares = np.r_[edf, 0 * self.psi], system.squares(self.coefficients)
        own = (edf - slopes @ squares / self.scale) / 2
        if self.is_exact:
            (by_scale,) = self._by_constants(lambda psi: observed.value(eta, psi))
            by_scale += self._weights @ squares / (2 * self.scale) + own[self.ranges.is_scale].sum()
            gradient = np.r_[own, by_scale + (system.dimension - self.prior.rank) / 2]
        else:
            deviations = observed.deviations()
            skew = system.solve(observed.sums(observed.blurred(eta, self.psi, deviations, NEAR)))
            moved = observed.times(skew)

            def with_determinant(psi: Floats) -> float:
                total = observed.value(eta, psi) + np.vdot(moved, observed.scores(eta, psi))
                for each in deviations:
                    up, down = (observed.scores(eta + x * each, psi) for x in (NEAR, -NEAR))
                    total += np.vdot(each, up - down) / (4 * NEAR)
                return float(total)

            gradient = np.r_[own - self.pulls() @ skew, self._by_constants(with_determinant)]
        if self._with_priors or self._counted:
            for j, step in enumerate(DIFFERENCE * np.eye(len(gradient))):
                up, down = (self._log_priors(self.theta + x) for x in (step, -step))
                gradient[j] += (up - down) / (2 * DIFFERENCE) if math.isfinite(up - down) else 0
        return gradient

    def mode_slopes(self) -> Floats:
        observed = self.observed
        pulls = self._by_constants(lambda psi: observed.sums(observed.scores(self.eta, psi)))
        columns = [0 * self.coefficients if self.is_exact else self.system.solve(x) for x in pulls]
        return np.column_stack([super().mode_slopes(), *columns])

    # ---- Steps without a pass over the rows ----

    @property
    def _has_costly_rows(self) -> bool:
        return self.equations.is_by_rows and self.system.size <= COSTLY and not self.is_exact

    def _working_model(self) -> RestrictedLikelihood:
        """Returns the marginal of the quadratic that the likelihood is at the mode."""
        score = self.observed.sums(self.observed.scores(self.eta, self.psi))
        given = self.system, self.prior, self.hyperparameters, self._counted, self.coefficients
        working = RestrictedLikelihood(*given, score, 0.0, self.eta.size, 1.0)
        working.objective(self._own)
        return working

    def rough_hessian(self) -> Floats | None:
        if not self._has_costly_rows:
            return super().rough_hessian()
        working = self._working_model()
        return working.hessian(working.gradient(), np.arange(len(self._own)))

    def _warm_up(self, limits: tuple[Floats, Floats, Floats]) -> None:
        """Moves to the maxima of working models, as quasi-likelihood does, while that gains."""
        low, high, least_edf = (each[: len(self._own)] for each in limits)
        for _ in range(_WARM_ROUNDS):
            before, value, working = self.theta, self.value, self._working_model()
            for _ in range(_WARM_STEPS):
                working.improve(working.theta, low, high, least_edf, None)
            self.coefficients = working.coefficients
            if self.objective(np.r_[working.theta, before[len(low) :]]) < value:
                self.objective(before)
                return

    # ---- The maximum ----

    def _begin(self, high: Floats) -> None:
        """Finds a first mode, with stronger penalties if the first ones leave none."""
        start, is_variance = self.theta, np.r_[self.ranges.is_variance, 0 * self.psi]
        for more in _SMOOTHER_STARTS:
            if math.isfinite(self.objective(np.minimum(start + more * is_variance, high))):
                return
        if self.family.optional_predictors():
            given = self.equations.response, self.equations.weights, self.eta, self.psi
            refuse_collapse(self.family, np.abs(self.family.weight(*given)[0]))
        raise BayesXError(
            "the coefficients have no mode, around which Laplace's approximation could be taken",
            "Simplify the model, or use MCMC.",
        )

    def maximise(
        self,
        limits: tuple[Floats, Floats, Floats],
        eps: float,
        maxit: int,
        report: Callable[[str], None],
    ) -> Ending:
        """Takes Newton steps until theta changes by less than `eps`."""
        self.theta = np.clip(self.theta, *limits[:2])
        self._begin(limits[1])
        if self._has_costly_rows:
            self._warm_up(limits)
        is_costly = self.system.size > COSTLY or self._has_costly_rows
        memory = Memory() if is_costly or len(self.theta) > 3 else None
        for iteration in range(1, maxit + 1):
            before, value = self.theta, self.value
            theta, stopped = self.improve(before, *limits, memory)
            change = np.abs(theta - before)
            largest = change.max(initial=0)
            report(f"iteration {iteration}, change {largest:.1g} (to reach {eps:g})")
            if not math.isfinite(self.value):
                raise BayesXError(
                    "the search has lost the mode", "Simplify the model, or use MCMC."
                )
            if largest <= eps or abs(self.value - value) < eps**2:
                is_stuck = largest == 0 and self.promise > 0.01
                trouble = "no step raises the marginal likelihood" if is_stuck else ""
                return Ending(iteration, trouble, stopped)
        names = [f"the variance of {term.label}" for term in self.ranges.terms]
        names += [each.name for each in self.family.constants]
        moving = dict.fromkeys(names[j] for j in np.flatnonzero(change > eps))
        trouble = f"{listing(moving)} did not converge in maxit={maxit} iterations"
        return Ending(maxit, trouble, stopped)
