"""The result tables of a fit, under the names and with the columns of BayesX 3.0.2."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.resources import require_memory
from bayesx.model.terms.term import equation_tag
from bayesx.results.diagnostics import autocorrelation_table, mixing_warnings, worst_sizes
from bayesx.results.fit import Effect, Fit
from bayesx.results.prediction import Prediction, mixing_factors, predict, predictor_draws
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

    @cached_property
    def sizes(self) -> dict[str, float]:
        """The worst effective sample size of each term, the worst first."""
        return worst_sizes(self.fit) if self.fit.run else {}

    def warnings(self) -> Iterator[str]:
        if self.fit.run:
            yield from mixing_warnings(self.fit.run, self.sizes)
        if not self.fit.converged:
            yield "the search for the posterior mode did not converge. Raise lambda, or sample."

    def estimates(self) -> Named:
        for equation, own in enumerate(self.fit.draws):
            for name, positions in own.fixed_blocks(equation).items():
                names = [own.predictor.columns[i].name for i in positions]
                yield f"{name}.res", self._coefficients(own.coefficients[:, positions], names)
        for effect in self.fit.effects:
            yield from self._effect(effect)
        yield from self._spatial_totals()
        yield from self._family_parameters()
        if self.prediction:
            yield from self._predictions(self.prediction)

    def samples(self) -> Named:
        for name, _, draws in self.fit.samples():
            yield f"{name}_sample.raw", _draws_sheet(draws)
        if self.mean_rows:
            remedy = "Limit the rows with predictuntil."
            require_memory(3 * self.mean_rows * self.fit.size, "the draws of mu", remedy)
            for tag, category in self._mean_columns():
                draws = np.vstack(list(self._mean_draws(category))).T
                yield f"predictmu{tag}_mean_sample.raw", _draws_sheet(draws)

    def autocorrelations(self, most: int) -> Named:
        yield (
            "autocor.raw",
            Sheet.of([], autocorrelation_table(self.fit, most).items(), 6, blanks=1),
        )

    def _coefficients(self, draws: Floats, names: list[str]) -> Sheet:
        summary = summarise(draws, self.levels)
        columns = {"pmean": summary.mean, "pstd": summary.deviation} | summary.columns()
        sheet = Sheet.of([], columns.items(), _digits(summary), numbered=True)
        return replace(sheet, header=" ".join(["paramnr", "varname", *columns]), labels=names)

    def _effect(self, effect: Effect) -> Named:
        term = effect.term
        summary = self.functions[effect.number]
        yield f"{term.name}.res", _function_sheet(term.covariate, term.points, summary)
        if effect.fixed_slope is not None:
            summary = summarise(effect.fixed_slope, self.levels)
            yield (
                f"{term.name}_fixed.res",
                Sheet.of([], summary.columns().items(), _digits(summary)),
            )
        if effect.sampled:
            yield f"{term.name}_var.res", self._parameter(effect.variance)
            if term.view != "groups":
                yield f"{term.name}_lambda.res", self._parameter(effect.smoothing)

    def _family_parameters(self) -> Named:
        for name, draws in self.fit.parameters.items():
            if name == "thresholds":
                names = [f"theta_{r}" for r in range(1, draws.shape[1] + 1)]
                yield "thresholds.raw", self._coefficients(draws, names)
            elif name == "scale" and not self.fit.run:
                yield "scale.res", Sheet.of([], [("sigma2", draws[0])], 8, blanks=2)
            else:
                sheet = self._parameter(draws[:, 0], "pqu50" if name == "scale" else "pmed", False)
                yield f"{'b_pri' if name == 'b' else name}.res", sheet
        if factors := mixing_factors(self.fit):
            number = [("nu", np.arange(1.0, len(factors[0]) + 1))]
            yield "nu.res", Sheet.of(number, zip(("pmean", "stddev"), factors, strict=True), 6)

    def _parameter(self, draws: Floats, median: str = "pmed", extremes: bool = True) -> Sheet:
        summary = summarise(draws, self.levels)
        columns = {"pmean": summary.mean, "pstddev": summary.deviation}
        columns |= summary.quantile_columns(median)
        if extremes:
            columns |= {"pmin": draws.min(keepdims=True), "pmax": draws.max(keepdims=True)}
        return Sheet.of([], columns.items(), _digits(summary), blanks=2)

    def _spatial_totals(self) -> Named:
        plain = [effect for effect in self.fit.effects if not effect.term.multiplier_name]
        fields = {(e.term.equation, e.term.covariate): e for e in plain if e.term.view == "map"}
        for effect in plain:
            term = effect.term
            if term.view == "groups" and (field := fields.get((term.equation, term.covariate))):
                total = summarise_sum([field, effect], term.points, self.levels)
                name = f"{term.covariate}_spatialtotal{equation_tag(term.equation)}.res"
                yield name, _function_sheet(term.covariate, term.points, total)

    def _mean_columns(self) -> list[tuple[str, int | None]]:
        """The tag and the position of each category's probability; else of the one mean."""
        assert self.prediction is not None
        mean = self.prediction.mean
        return [(f"_{k + 1}", k) for k in range(len(mean))] if mean.ndim > 1 else [("", None)]

    def _mean_draws(self, category: int | None) -> Iterator[Floats]:
        for _, eta in predictor_draws(self.fit, self.mean_rows):
            mean = self.fit.model.family.mean(eta, self.fit.psi)
            yield mean if category is None else mean[category]

    def _predictions(self, prediction: Prediction) -> Named:
        variables = self.fit.model.variables
        columns = _by_category("linpred", prediction.predictor) | _by_category(
            "mu", prediction.mean
        )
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
        for tag, category in self._mean_columns() if self.mean_rows else []:
            summary = summarise_chunks(self._mean_draws(category), self.levels)
            columns = {"pmean": summary.mean, "stddev": summary.deviation}
            columns |= summary.quantile_columns("pqu50")
            keys = [(name, column[: self.mean_rows]) for name, column in variables]
            yield (
                f"predictmu{tag}.raw",
                Sheet.of(keys, columns.items(), _digits(summary), numbered=True),
            )


def _by_category(name: str, values: Floats) -> dict[str, Floats]:
    return (
        {f"{name}_{k}": each for k, each in enumerate(values, 1)}
        if values.ndim > 1
        else {name: values}
    )
