"""The result tables of a REML fit, under the names and with the columns of BayesX 3.0.2."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.model.common_effects import marks
from bayesx.model.model import Model
from bayesx.results.estimate import Estimate, Function
from bayesx.results.fit import axis_tags
from bayesx.results.layouts import Named, knots_sheet, labelled, summary_sheet
from bayesx.results.posterior import Posterior
from bayesx.results.sheet import Sheet
from bayesx.results.summaries import Levels, Summary
from bayesx.results.survival import ratio_sheet


def _columns(summary: Summary) -> dict[str, Floats]:
    first, second = (name.replace("pcat", "ci") for name in summary.levels.category_names)
    bounds = summary.quantiles
    lower = {"pmode": summary.mean, f"{first}lower": bounds[0], f"{second}lower": bounds[1]}
    upper = {"std": summary.deviation, f"{second}upper": bounds[3], f"{first}upper": bounds[4]}
    return lower | upper | dict(zip(summary.levels.category_names, summary.categories, strict=True))


def p_values(summary: Summary) -> Floats:
    """Of the two-sided Wald test."""
    return np.array([math.erfc(abs(z) / math.sqrt(2)) for z in summary.mean / summary.deviation])


def _row(values: dict[str, float]) -> Sheet:
    return Sheet.of([], ((name, np.array([value], float)) for name, value in values.items()), 8, 2)


@dataclass(frozen=True)
class EstimateResults:
    estimate: Estimate
    levels: Levels
    centre: ClassVar[str] = "pmode"

    @property
    def model(self) -> Model:
        return self.estimate.equations.model

    @property
    def effects(self) -> list[Function]:
        return self.estimate.functions

    @cached_property
    def functions(self) -> dict[int, Summary]:
        return {f.number: self.describe(f, f.term.points) for f in self.effects}

    def describe(self, effect: Function, points: Floats, statement: str = "") -> Summary:
        if statement not in ("", "derivative"):
            raise BayesXError(
                f"{statement} needs draws", "Fit the model with bayesreg, variances=reml."
            )
        return self.estimate.describe(effect, points, self.levels, bool(statement))

    def posterior(self, rng: np.random.Generator) -> Posterior:
        return self.estimate.posterior(rng)

    def values(self, effect: Function, points: Floats) -> Floats:
        return self.estimate.values(effect, points)

    def columns(self, summary: Summary) -> dict[str, Floats]:
        return _columns(summary)

    @property
    def bounds(self) -> list[str]:
        return [
            f"{name.replace('pcat', 'ci')}{side}"
            for side, names in (
                ("lower", self.levels.category_names),
                ("upper", self.levels.category_names[::-1]),
            )
            for name in names
        ]

    def linear_effects(self) -> Iterator[tuple[str, list[str], Summary]]:
        """For each file: its mark, the effects' names and their summary."""
        estimate, family = self.estimate, self.model.family
        equations = estimate.equations
        own = [
            (mark, [c.name for c in d.formula.columns], estimate.linear_effects(d))
            for mark, d in zip(marks(family), equations.own, strict=True)
        ]
        if equations.common is None:
            yield from (
                (mark, names, estimate.combinations(rows, self.levels)) for mark, names, rows in own
            )
            return
        named = []
        for j in range(len(own[0][1])):
            for r, (mark, names, rows) in enumerate(own, 1):
                if not family.ordered:
                    named.append((f"{names[j]} (cat. {mark[1:]})", rows[j]))
                else:
                    named.append(
                        (f"{names[j]} (Cat.{r})", rows[j]) if j else (f"theta_{r}", -rows[0])
                    )
        common = zip(
            equations.common.formula.columns, estimate.linear_effects(equations.common), strict=True
        )
        named += [(column.name, row) for column, row in common][1:]
        yield (
            "",
            [name for name, _ in named],
            estimate.combinations(np.array([row for _, row in named]), self.levels),
        )

    def estimates(self) -> Named:
        for mark, names, summary in self.linear_effects():
            columns = _columns(summary) | {"pvalue": p_values(summary)}
            header = " ".join(["paramnr", "varname", *columns])
            yield (
                f"FixedEffects{mark}.res",
                replace(summary_sheet([], columns, summary), header=header, labels=names),
            )
            if self.model.family.timed:
                yield f"hazardratios{mark}.raw", ratio_sheet(names, summary)
        for function in self.effects:
            yield from self._function(function)
        if self.model.family.dispersed_by_scale:
            yield "scale.res", _row({"scale": self.estimate.scale})
        yield "modelfit.raw", _row(self.estimate.criteria)
        yield "predict.raw", self._predictions()

    def _function(self, function: Function) -> Named:
        term, summary = function.term, self.functions[function.number]
        keys = term.keys(term.points)
        yield f"{term.name}.res", labelled(term, summary_sheet(keys, _columns(summary), summary))
        for axis, found in zip(axis_tags(term), function.variances, strict=True):
            values = found.variance, found.smoothing, function.freedom, found.stopped
            yield (
                f"{term.name}{axis}_var.res",
                _row(dict(zip(("variance", "smoothpar", "df", "stopped"), values, strict=True))),
            )
        if term.shape.knots is not None:
            yield f"{term.name}_knots.raw", knots_sheet(term.shape.knots)
        if term.asks("derivative"):
            slopes = self.describe(function, term.points, "derivative")
            yield f"{term.name}_derivative.res", summary_sheet(keys, _columns(slopes), slopes)

    def _predictions(self) -> Sheet:
        """For ordered categories, BayesX's eta is theta less the effects."""
        family, eta = self.model.family, self.estimate.predictors()
        with np.errstate(all="ignore"):
            vector = self.estimate.equations.vector and not family.timed
            mean = (
                family.probabilities(eta)
                if vector
                else family.tabulated_mean(
                    self.model.predicted_weights, eta, np.array([self.estimate.scale])
                )
            )
        columns = []
        for mark, own, mu in zip(marks(family), -eta if family.ordered else eta, mean, strict=True):
            columns += [(f"eta{mark[1:]}", own), (f"mu{mark[1:]}", mu)]
        return Sheet.of([], columns, 8, 1)
