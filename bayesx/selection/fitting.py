"""Penalised Fisher scoring for candidates, on all rows or on those of a training sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bayesx.base.arrays import Bools, Floats, Sparse
from bayesx.model.predictor import carries_level
from bayesx.model.scoring import Equations, Evaluation
from bayesx.selection.blocks import Block
from bayesx.selection.units import Choice, Unit, linear_columns


@dataclass(frozen=True)
class Point:
    coefficients: Floats
    at: Evaluation
    gram: Sparse
    """X'WX, here or nearby."""


class Sample:
    def __init__(
        self,
        equations: Equations,
        units: Sequence[Unit],
        method: str,
        training: Bools | None = None,
    ) -> None:
        self.equations, self.units, self.response = equations, units, equations.response
        self.training = np.ones(len(self.response), bool) if training is None else training
        self._intercepts = {
            int(p.columns[0]) for p in equations.placed if p.part is p.design.parts[0]
        }
        coupled = (i for i, unit in enumerate(units) if unit.placed and unit.term.shape.coupled)
        self._coupled = {j for i in coupled for j in (i, *units[i].needs)}
        self._block = lru_cache(100)(lambda linear, smooth: Block(units, linear, smooth, method))

    def block(self, linear: set[int], smooth: Sequence[int], gram: Sparse) -> Block:
        block = self._block(tuple(sorted(linear)), tuple(smooth))
        block.use(gram)
        return block

    def point(self, coefficients: Floats) -> Point:
        at = self.equations.evaluate(coefficients, self.response)
        return Point(coefficients, at, self.equations.gram(at.weights * self.training))

    def refreshed(self, point: Point) -> Point:
        return point if self.equations.family.quadratic else self.point(point.coefficients)

    def _group(self, i: int) -> object:
        """A field goes with a random effect on its regions, and psplineinteract with its mains."""
        unit = self.units[i]
        if i in self._coupled:
            return (unit.equation,)
        if unit.placed and unit.term.view in ("map", "groups"):
            return unit.equation, unit.term.multiplier_name, unit.term.covariates
        return i

    def _gradient(self, at: Evaluation) -> Floats:
        return self.equations.gradient(at.scores * self.training)

    def fit(self, choice: Choice, near: Point, only: int | None = None) -> Point | None:
        """With `only`, that unit's group and the intercepts move, with the weights of `near`."""
        equations, quadratic = self.equations, self.equations.family.quadratic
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
        if quadratic:
            goal = block.step(choice, coefficients, gradient)
            return (
                None if goal is None else Point(goal, equations.evaluate(goal, self.response), gram)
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
                block.use(gram := equations.gram(at.weights * self.training))
        return Point(coefficients, at, gram)

    def group_freedom(self, group: Sequence[int], choice: Choice, point: Point) -> float:
        """Of smooth units on their own, less what the linear columns count for."""
        unit = self.units[group[0]]
        linear = {j for i in group for j in self.units[i].slope}
        if not unit.term.multiplier_name and not carries_level(unit.term):
            linear.add(unit.intercept)
        return self.block(linear, group, point.gram).freedom(choice, point.coefficients) - len(
            linear
        )

    def freedom(self, choice: Choice, point: Point) -> float:
        """The sum over the groups."""
        groups: dict[object, list[int]] = {}
        for i in (i for i, code in enumerate(choice) if code > 0):
            groups.setdefault(self._group(i), []).append(i)
        linear = len(self._intercepts | linear_columns(self.units, choice))
        return linear + sum(self.group_freedom(group, choice, point) for group in groups.values())
