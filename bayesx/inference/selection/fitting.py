"""Penalised Fisher scoring for candidates, on all rows or on those of a training sample."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from bayesx.base.arrays import Bools, Floats, Sparse
from bayesx.base.frozen import frozen
from bayesx.inference.latent.scoring import Evaluation, ScoringEquations
from bayesx.inference.selection.blocks import CandidateSystem
from bayesx.inference.selection.units import Choice, Unit, linear_columns
from bayesx.model.terms.term import BY_CATEGORY


@frozen
class CandidateFit:
    coefficients: Floats
    at: Evaluation
    gram: Sparse
    """X'WX, here or nearby."""


class TrainingSample:
    def __init__(
        self,
        equations: ScoringEquations,
        units: Sequence[Unit],
        method: str,
        training: Bools | None = None,
    ) -> None:
        self.equations, self.units, self.response = equations, units, equations.response
        self.training = np.ones(len(self.response), bool) if training is None else training
        self._intercepts = {
            int(p.columns[0]) for p in equations.placed if p.part is p.design.parts[0]
        }
        coupled = (
            i for i, unit in enumerate(units) if unit.placed and unit.term.main_effect_penalties
        )
        self._coupled = {j for i in coupled for j in (i, *units[i].needs)}
        self._block = lru_cache(100)(
            lambda linear, smooth: CandidateSystem(units, linear, smooth, method)
        )

    def block(self, linear: set[int], smooth: Sequence[int], gram: Sparse) -> CandidateSystem:
        block = self._block(tuple(sorted(linear)), tuple(smooth))
        block.use(gram)
        return block

    def point(self, coefficients: Floats) -> CandidateFit:
        at = self.equations.evaluate(coefficients, self.response)
        return CandidateFit(coefficients, at, self.equations.gram(at.information * self.training))

    def refreshed(self, point: CandidateFit) -> CandidateFit:
        return point if self.equations.family.error_variance else self.point(point.coefficients)

    def _group(self, i: int) -> object:
        """A field goes with a random effect on its regions, and psplineinteract with its mains."""
        unit = self.units[i]
        if i in self._coupled:
            return (unit.equation,)
        if unit.placed and unit.term.domain in BY_CATEGORY:
            return unit.equation, unit.term.multiplier_name, unit.term.covariates
        return i

    def _gradient(self, at: Evaluation) -> Floats:
        return self.equations.sums(at.scores * self.training)

    def fit(
        self, choice: Choice, near: CandidateFit, only: int | None = None
    ) -> CandidateFit | None:
        """Fits a candidate. With `only`, just that unit's group and the intercepts move, under the
        weights of `near`."""
        equations = self.equations
        linear = self._intercepts | linear_columns(self.units, choice)
        smooth = [i for i, code in enumerate(choice) if code > 0]
        coefficients, gram = np.zeros(equations.size), near.gram
        placed = filter(None, (self.units[i].placed for i in smooth))
        active = np.concatenate([list(linear), *(each.columns for each in placed)])
        coefficients[active] = near.coefficients[active]
        if only is not None:
            linear &= {*self._intercepts, *self.units[only].linear, *self.units[only].slope}
            smooth = [i for i in smooth if self._group(i) == self._group(only)]
        block = self.block(linear, smooth, gram)

        def judged(trial: Floats) -> tuple[float, Floats, Evaluation]:
            at = equations.evaluate(trial, self.response)
            return (
                float(at.log_likelihood @ self.training) - block.penalty(choice, trial) / 2,
                trial,
                at,
            )

        gradient = self._gradient(near.at) + gram @ (near.coefficients - coefficients)
        if equations.family.error_variance:
            goal = block.step(choice, coefficients, gradient)
            return (
                None
                if goal is None
                else CandidateFit(goal, equations.evaluate(goal, self.response), gram)
            )
        value, _, at = judged(coefficients)
        for iteration in range(100 if only is None else 3):
            if (goal := block.step(choice, coefficients, gradient)) is None:
                return None
            before, origin = value, coefficients
            trials = (judged(origin + length * (goal - origin)) for length in 0.5 ** np.arange(20))
            value, coefficients, at = next(
                (t for t in trials if t[0] >= before - 1e-9), (value, origin, at)
            )
            if iteration and value - before < 1e-7:
                break
            gradient = self._gradient(at)
            if only is None:
                block.use(gram := equations.gram(at.information * self.training))
        return CandidateFit(coefficients, at, gram)

    def group_edf(self, group: Sequence[int], choice: Choice, point: CandidateFit) -> float:
        """Returns the degrees of freedom of smooth units on their own, less the linear columns."""
        unit = self.units[group[0]]
        linear = {j for i in group for j in self.units[i].slope}
        if not unit.term.multiplier_name and not unit.term.carries_level:
            linear.add(unit.intercept)
        return self.block(linear, group, point.gram).edf(choice, point.coefficients) - len(linear)

    def edf(self, choice: Choice, point: CandidateFit) -> float:
        """Returns the degrees of freedom of a candidate, as the sum over its groups."""
        groups: dict[object, list[int]] = {}
        for i in (i for i, code in enumerate(choice) if code > 0):
            groups.setdefault(self._group(i), []).append(i)
        linear = len(self._intercepts | linear_columns(self.units, choice))
        return linear + sum(self.group_edf(group, choice, point) for group in groups.values())
