"""Compiled forms that follow the other predictors, so that a sweep need not return to Python."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import copy, exp, log
from bayesx.model.families.likelihood import Course, Evaluable
from bayesx.model.families.numerics.shapes import Shape


@record
class AgainstOthers(NamedTuple):
    """The form's argument is eta - log(1 + sum exp(other predictors)), as for a category of the
    multinomial logit. That is eta itself in a family with one predictor."""

    form: Evaluable

    def given(self, etas: Floats, equation: int) -> tuple[Evaluable, Floats]:
        predictor = np.empty(etas.shape[1])
        copy(etas[equation], predictor)
        if len(etas) > 1:
            _subtract_normaliser(etas, equation, predictor)
        return self.form, predictor


@kernel
def _subtract_normaliser(etas: Floats, equation: int, predictor: Floats) -> None:
    tops, totals = np.zeros(len(predictor)), np.empty(len(predictor))
    for k in range(len(etas)):
        for i in range(len(predictor) if k != equation else 0):
            tops[i] = max(tops[i], etas[k, i])
    for i in range(len(predictor)):
        totals[i] = exp(-tops[i])
    for k in range(len(etas)):
        for i in range(len(predictor) if k != equation else 0):
            totals[i] += exp(etas[k, i] - tops[i])
    for i in range(len(predictor)):
        predictor[i] -= tops[i] + log(totals[i])


class _Following(NamedTuple):
    """One of a shape's arrays, and its `Course` with an entry for each row."""

    values: Floats
    base: Floats
    linear: Floats
    scaled: Floats
    rate: float


def _following(course: Course, rows: int) -> _Following:
    base, linear, scaled = (np.full(rows, each, float) for each in course[:3])
    return _Following(np.empty(rows), base, linear, scaled, float(course.rate))


@record
class InPair(NamedTuple):
    """A shape in one of two predictors. Up to two of its arrays follow the other predictor."""

    form: Shape
    first: _Following
    second: _Following

    @classmethod
    def of(cls, shape: Shape, courses: Mapping[str, Course]) -> InPair:
        following = {name: _following(own, len(shape.b)) for name, own in courses.items()}
        arrays: dict[str, Any] = {name: each.values for name, each in following.items()}
        first, second, *_ = *following.values(), _following(Course(), 0)
        return cls(shape._replace(**arrays), first, second)

    def given(self, etas: Floats, equation: int) -> tuple[Evaluable, Floats]:
        predictor = np.empty(etas.shape[1])
        copy(etas[equation], predictor)
        _follow(etas[1 - equation], self.first)
        _follow(etas[1 - equation], self.second)
        return self.form, predictor


@kernel
def _follow(other: Floats, following: _Following) -> None:
    values, base, linear = following.values, following.base, following.linear
    scaled, rate = following.scaled, following.rate
    for i in range(len(values)):
        values[i] = base[i] + linear[i] * other[i]
    for i in range(len(values) if rate else 0):
        values[i] += scaled[i] * exp(rate * other[i])
