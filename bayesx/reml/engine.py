"""Penalised quasi-likelihood: Fisher scoring in turn with REML steps on its working model."""

import math
from typing import Any

import numpy as np
from scipy import linalg

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError, listing
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.linalg.storage import Entries
from bayesx.model.identification import check_equations
from bayesx.model.model import Model
from bayesx.model.scoring import Equations, Evaluation
from bayesx.model.survival.equations import HazardEquations
from bayesx.model.terms.term import Term
from bayesx.reml.restricted import Restricted, Spectrum
from bayesx.reml.settings import Settings
from bayesx.results.estimate import Estimate, VarianceEstimate

_WIDEST_RATIO = 1e11
"""Of a penalty to X'WX, or the reverse; rounding takes over beyond it."""
_WIDEST_AT_START = 1e5
"""Far beyond it the likelihood is so flat that rounding hides its slope."""
_PATIENCE = 25
"""After so many iterations, steps that turn back are damped."""


def _start(term: Term) -> float:
    given = term.options.values.get("lambdastart") or term.options.values.get("lambda")
    varying_curve = term.multiplier_name and term.tag == "pspline" and term.view == "curve"
    if term.timed:
        return given or 1000.0
    return given or (0.1 if varying_curve or "kriging" in term.tag else 10.0)


class _Iteration:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.settings, self.family = settings, model.family
        self.equations = equations = (HazardEquations if model.follow_up else Equations)(model)
        self.coefficients = equations.start()
        self.at = equations.evaluate(self.coefficients)
        self.gram = equations.information(self.at, cautious=True)
        check_equations(equations, self.gram)
        self._units = np.sqrt(np.abs(self.gram.diagonal()) / self.gram[0, 0])
        """Of each coefficient in the predictor, so that no covariate's size matters."""

        entries, ranks, pairs = Entries.of([]), list[float](), []
        self.owners = []
        """The part of each lambda."""
        for placed in equations.placed:
            own, shape = placed.part.matrices(), placed.part.term.shape
            entries = entries.followed_by(own, placed.columns[0])
            pairs += [(slice(len(ranks), len(ranks) + 2), shape.axes.spectra)] if shape.axes else []
            ranks += [0 if shape.axes else shape.rank] * own.matrices
            self.owners += [placed] * own.matrices
        constraints = linalg.block_diag(*(placed.part.constraints for placed in equations.placed))
        self.system = PenalisedSystem(entries, constraints, settings.factorisation)
        self.spectrum = Spectrum(np.array(ranks, float), pairs)
        terms = [placed.part.term for placed in self.owners]
        self.theta = np.log([_start(term) for term in terms])
        self.held = np.array([bool(term.variance and term.variance.fixed) for term in terms], bool)
        self.stopped = np.zeros(len(terms), bool)
        self.known_scale: float | None = 1.0
        if self.family.dispersed_by_scale:
            self.known_scale = (
                self.family.parameters[0] if self.family.estimation == "known" else None
            )
        self.scale = self.known_scale or self.at.pearson / equations.observations
        self.low, self.high = self._bounds(self.gram)
        margin = ~self.held * math.log(_WIDEST_RATIO / _WIDEST_AT_START)
        self.theta = np.clip(self.theta, self.low + margin, self.high - margin)

    def _bounds(self, gram: Sparse) -> tuple[Floats, Floats]:
        matrix, row, column, value, count = self.system.penalties
        traces = np.bincount(matrix, value * (row == column), count)
        balance = np.log(
            [gram.diagonal()[placed.columns].sum() + 1e-300 for placed in self.owners]
        ) - np.log(traces)
        reach = math.log(_WIDEST_RATIO)
        return np.where(self.held, self.theta, balance - reach), np.where(
            self.held, self.theta, balance + reach
        )

    def working_model(self, fresh: bool, cautious: bool = False) -> Restricted:
        if fresh and not self.family.quadratic:
            self.gram = self.equations.information(self.at, cautious)
        if not (fresh and self.family.quadratic):
            self.system.set_gram(self.gram)
        squares = self.at.pearson if self.known_scale is None else 0.0
        gradient, rows = self.equations.slope(self.at), self.equations.observations
        return Restricted(
            self.system, self.spectrum, self.coefficients, gradient, squares, rows, self.known_scale
        )

    def solved_model(self, fresh: bool) -> Restricted:
        """The working model, solved at the present lambdas."""
        working = self.working_model(fresh)
        if math.isfinite(working.visit(self.theta)):
            return working
        if self.family.timed:
            working = self.working_model(True, cautious=True)
            if math.isfinite(working.visit(self.theta)):
                return working
        if divergence := self.equations.divergence(self.at):
            raise BayesXError(divergence, "Or give the baseline fewer knots.")
        raise BayesXError(
            "the penalised equations are singular, or the data leave no error variance",
            "Look for terms that nearly repeat each other, and for an extreme lambdastart.",
        )

    def _penalised(self, at: Evaluation, coefficients: Floats) -> float:
        return at.log_likelihood.sum() - np.exp(self.theta) @ self.system.squares(coefficients) / 2

    def move_coefficients(self, goal: Floats) -> float:
        """As far as the penalised likelihood does not fall. Returns the share of the way."""
        before = self._penalised(self.at, self.coefficients)
        for length in 0.5 ** np.arange(40):
            trial = self.coefficients + length * (goal - self.coefficients)
            at = self.equations.evaluate(trial)
            if self._penalised(at, trial) >= before - 1e-10 * abs(before):
                self.coefficients, self.at = trial, at
                return length
        return 0

    def run(self) -> tuple[int, str]:
        """The number of iterations, and what went wrong, if anything."""
        settings, last_step, damping, change = (
            self.settings,
            np.zeros(len(self.theta)),
            1.0,
            math.inf,
        )
        for iteration in range(1, settings.maxit + 1):
            working, theta, before = self.solved_model(iteration > 1), self.theta, self.coefficients
            settled = self.family.quadratic or change < 0.3 or iteration > 8
            if settled and len(theta):
                ceiling = (
                    math.log(working.scale / settings.maxvar) if settings.maxvar else -math.inf
                )
                low = np.where(self.held, self.low, np.maximum(self.low, ceiling))
                goal, self.stopped = working.improve(
                    np.maximum(theta, low), low, np.maximum(self.high, low), settings.lowerlim
                )
                damping *= 0.7 if iteration > _PATIENCE and (goal - theta) @ last_step < 0 else 1
                last_step, self.theta = goal - theta, theta + damping * (goal - theta)
                if damping < 1:
                    working.visit(self.theta)
            self.scale, eta = working.scale, self.at.eta
            if self.move_coefficients(working.coefficients) < 1e-4:
                crossing = ", as the thresholds would cross" * self.family.ordered
                return iteration, f"no step raises the likelihood{crossing}"
            change = float(np.sqrt(np.mean((self.at.eta - eta) ** 2) / self.scale))
            moved, size = (
                np.linalg.norm(self._units * b) for b in (self.coefficients - before, before)
            )
            relative = moved / (size + math.sqrt(self.scale))
            if relative > settings.maxchange:
                return (
                    iteration,
                    f"the coefficients changed by more than maxchange={settings.maxchange:g}",
                )
            if settled and max(relative, np.abs(last_step).max(initial=0)) <= settings.eps:
                return iteration, ""
        moving = dict.fromkeys(
            p.part.term.label
            for p, s in zip(self.owners, last_step, strict=True)
            if abs(s) > settings.eps
        )
        what = f"the variance of {listing(moving)}" if moving else "the coefficients"
        return settings.maxit, f"{what} did not converge in maxit={settings.maxit} iterations"


def estimate(model: Model, settings: Settings, stored: dict[str, Any] | None = None) -> Estimate:
    """`stored` is the `solution` of an earlier estimate, which then is not sought again."""
    with np.errstate(all="ignore"):  # a step that overflows is halved
        state = _Iteration(model, settings)
        if stored:
            state.system.set_gram(state.gram)
            state.theta, state.stopped, state.scale = (
                stored["theta"],
                stored["stopped"],
                stored["scale"],
            )
            state.coefficients, state.at = (
                stored["coefficients"],
                state.equations.evaluate(stored["coefficients"]),
            )
        iterations, trouble = (stored["iterations"], stored["trouble"]) if stored else state.run()
        trouble = state.equations.divergence(state.at) or trouble
        names = "theta", "stopped", "scale", "coefficients"
        solution = {name: getattr(state, name) for name in names} | {
            "iterations": iterations,
            "trouble": trouble,
        }
        working = state.solved_model(True)
        working.slope()
    variances: dict[int, list[VarianceEstimate]] = {}
    for j, placed in enumerate(state.owners):
        smoothing = math.exp(state.theta[j])
        found = VarianceEstimate(
            state.scale / smoothing,
            smoothing,
            max(working.freedom[j], 0),
            bool(state.stopped[j] and not state.held[j]),
        )
        variances.setdefault(id(placed.part), []).append(found)
    freedom = (
        state.system.dimension - state.spectrum.slopes(state.theta).sum() + working.freedom.sum()
    )
    return Estimate(
        state.equations,
        state.coefficients,
        state.at,
        state.system,
        state.scale,
        variances,
        freedom,
        iterations,
        trouble,
        solution,
    )
