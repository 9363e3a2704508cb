"""The result tables of a fit, under the names and with the columns of BayesX 3.0.2."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.resources import require_memory
from bayesx.results.diagnostics import autocorrelation_table
from bayesx.results.fit import Effect, Fit
from bayesx.results.prediction import Prediction, predict, predictor_draws
from bayesx.results.sheet import Sheet, digits_for
from bayesx.results.summaries import Levels, Summary, summarise, summarise_chunks, summarise_sum

Named = Iterator[tuple[str, Sheet]]
"""Tables with their file names, less the prefix."""


def _digits(summary: Summary) -> int:
    return int(digits_for(summary.mean, summary.deviation).max())


def _function_sheet(covariate: str, points: Floats, summary: Summary) -> Sheet:
    return Sheet.of(
        [(covariate, points)], summary.columns().items(), _digits(summary), numbered=True
    )


def _draws_sheet(draws: Floats) -> Sheet:
    header = "intnr  " + "".join(f"b_{i} " for i in range(1, draws.shape[1] + 1))
    some = draws[:: max(1, len(draws) // 50)]
    return Sheet(header, draws, digits_for(some.mean(axis=0), some.std(axis=0)), 1, numbered=True)


@dataclass(frozen=True)
class Results:
    """A fit, and what was asked to be reported of it."""

    fit: Fit
    levels: Levels
    with_prediction: bool = False
    mean_rows: int = 0
    """For how many rows the posterior of the mean is reported in full."""

    @cached_property
    def functions(self) -> dict[int, Summary]:
        """By term number."""
        return {e.number: summarise_sum([e], e.term.points, self.levels) for e in self.fit.effects}

    @cached_property
    def prediction(self) -> Prediction | None:
        return predict(self.fit) if self.with_prediction else None

    def estimates(self) -> Named:
        fit = self.fit
        for name, positions in fit.fixed_blocks.items():
            yield f"{name}.res", self._fixed_effects(positions)
        for effect in fit.effects:
            yield from self._effect(effect)
        yield from self._spatial_totals()
        if fit.model.family.has_scale and fit.run:
            yield "scale.res", self._parameter(fit.scale, "pqu50", extremes=False)
        elif fit.model.family.has_scale:
            yield "scale.res", Sheet.of([], [("sigma2", fit.scale)], 8, blanks=2)
        if self.prediction:
            yield from self._predictions(self.prediction)

    def samples(self) -> Named:
        for name, draws in self.fit.samples().items():
            yield f"{name}_sample.raw", _draws_sheet(draws)
        if self.mean_rows:
            remedy = "Limit the rows with predictuntil."
            require_memory(3 * self.mean_rows * len(self.fit.scale), "the draws of mu", remedy)
            yield "predictmu_mean_sample.raw", _draws_sheet(np.vstack(list(self._mean_draws())).T)

    def autocorrelations(self, most: int) -> Named:
        yield (
            "autocor.raw",
            Sheet.of([], autocorrelation_table(self.fit, most).items(), 6, blanks=1),
        )

    def _fixed_effects(self, positions: list[int]) -> Sheet:
        summary = summarise(self.fit.coefficients[:, positions], self.levels)
        columns = {"pmean": summary.mean, "pstd": summary.deviation} | summary.columns()
        return replace(
            Sheet.of([], columns.items(), _digits(summary), numbered=True),
            header=" ".join(["paramnr", "varname", *columns]),
            labels=[self.fit.model.columns[i].name for i in positions],
        )

    def _effect(self, effect: Effect) -> Named:
        term = effect.term
        summary = self.functions[effect.number]
        yield f"{term.name}.res", _function_sheet(term.covariate, term.points, summary)
        if (slope := self.fit.fixed_slope(effect)) is not None:
            summary = summarise(slope, self.levels)
            yield (
                f"{term.name}_fixed.res",
                Sheet.of([], summary.columns().items(), _digits(summary)),
            )
        if effect.variance is not None:
            yield f"{term.name}_var.res", self._parameter(effect.variance)
            if term.view != "groups":
                yield f"{term.name}_lambda.res", self._parameter(effect.smoothing)

    def _parameter(self, draws: Floats, median: str = "pmed", extremes: bool = True) -> Sheet:
        summary = summarise(draws, self.levels)
        columns = {"pmean": summary.mean, "pstddev": summary.deviation}
        columns |= summary.quantile_columns(median)
        if extremes:
            columns |= {"pmin": draws.min(keepdims=True), "pmax": draws.max(keepdims=True)}
        return Sheet.of([], columns.items(), _digits(summary), blanks=2)

    def _spatial_totals(self) -> Named:
        plain = [effect for effect in self.fit.effects if not effect.term.multiplier_name]
        fields = {effect.term.covariate: effect for effect in plain if effect.term.view == "map"}
        for effect in plain:
            term = effect.term
            if term.view == "groups" and term.covariate in fields:
                total = summarise_sum([fields[term.covariate], effect], term.points, self.levels)
                sheet = _function_sheet(term.covariate, term.points, total)
                yield f"{term.covariate}_spatialtotal.res", sheet

    def _mean_draws(self) -> Iterator[Floats]:
        mean = self.fit.model.family.mean
        return (mean(eta) for _, eta in predictor_draws(self.fit, self.mean_rows))

    def _predictions(self, prediction: Prediction) -> Named:
        variables = self.fit.model.variables
        columns = {"linpred": prediction.predictor, "mu": prediction.mean}
        columns["deviance"] = prediction.deviance
        digits = int(digits_for(prediction.mean.mean(), prediction.mean.std()))
        if self.fit.run:
            columns["leverage"] = prediction.leverage
            footer = (
                f"p_D   {prediction.effective_parameters:.8g}   \nDIC   {prediction.dic:.10g}   \n"
            )
            draws = prediction.deviance_draws[:, None]
            sheet = Sheet("intnr  deviance", draws, np.array([10]), numbered=True, footer=footer)
            yield "deviance_sample.raw", sheet
        yield "predictmean.raw", Sheet.of(variables, columns.items(), digits)
        if self.mean_rows:
            summary = summarise_chunks(self._mean_draws(), self.levels)
            columns = {"pmean": summary.mean, "stddev": summary.deviation}
            columns |= summary.quantile_columns("pqu50")
            keys = [(name, column[: self.mean_rows]) for name, column in variables]
            yield "predictmu.raw", Sheet.of(keys, columns.items(), _digits(summary), numbered=True)
