"""The result tables of a fit, under the names and with the columns of BayesX 3.0.2."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.resources import require_memory
from bayesx.model.model import Model
from bayesx.model.survival.hazard import Hazard, divergence
from bayesx.model.terms.term import equation_tag
from bayesx.results.diagnostics import (
    autocorrelation_table,
    diagnostics,
    diagnostics_sheet,
    mixing_warnings,
    worst_of_terms,
)
from bayesx.results.fit import Effect, Fit
from bayesx.results.information import Information, information
from bayesx.results.layouts import (
    Named,
    coefficient_sheet,
    counted_from_one,
    draws_sheet,
    function_sheet,
    labelled,
    parameter_sheet,
    summary_sheet,
)
from bayesx.results.posterior import Posterior
from bayesx.results.prediction import Prediction, mixing_factors, predict, predictor_draws
from bayesx.results.prior_influence import prior_warnings
from bayesx.results.sheet import Sheet, digits_for
from bayesx.results.statements import (
    function_draws,
    marginal_effects,
    simultaneous_bands,
    with_remainder,
)
from bayesx.results.summaries import Levels, Summary, summarise, summarise_chunks
from bayesx.results.survival import ratio_sheet
from bayesx.results.term_tables import term_tables


@dataclass(frozen=True)
class Results:
    """A fit, and what was asked to be reported of it."""

    fit: Fit
    levels: Levels
    with_prediction: bool = False
    mean_rows: int = 0
    """For how many rows the posterior of the mean is reported in full."""
    centre: ClassVar[str] = "pmean"

    @property
    def model(self) -> Model:
        return self.fit.model

    @property
    def effects(self) -> list[Effect]:
        return self.fit.effects

    @property
    def bounds(self) -> list[str]:
        names = self.levels.quantile_names()
        return [*names[:2], *names[3:]] if self.fit.size > 1 else []

    def columns(self, summary: Summary) -> dict[str, Floats]:
        return summary.columns()

    def describe(self, effect: Effect, points: Floats, statement: str = "") -> Summary:
        if statement == "marginal":
            return marginal_effects(self.fit, effect, points, self.levels)[0]
        draws = function_draws(effect, points, statement == "derivative")
        summary = summarise_chunks(with_remainder(effect, points, draws), self.levels)
        if effect.term.shape.remainder:
            summary = replace(summary, mean=self.values(effect, points))
        return (
            simultaneous_bands(effect, points, summary) if statement == "simultaneous" else summary
        )

    def posterior(self, rng: np.random.Generator) -> Posterior:
        fit = self.fit
        variances = {id(effect.term): effect.variance[:, 0] for effect in fit.effects}
        return Posterior(fit.model, [own.coefficients.T for own in fit.draws], variances, fit.psi)

    def values(self, effect: Effect, points: Floats) -> Floats:
        return effect.term.shape.basis(points) @ effect.coefficients.mean(axis=0)

    @cached_property
    def functions(self) -> dict[int, Summary]:
        """By term number."""
        return {effect.number: self._summary(effect) for effect in self.fit.effects}

    def _summary(self, effect: Effect) -> Summary:
        if effect.term.view == "coefficients":
            return summarise(effect.coefficients, self.levels)
        return self.describe(effect, effect.term.points)

    @cached_property
    def prediction(self) -> Prediction | None:
        return predict(self.fit) if self.with_prediction else None

    @cached_property
    def diagnostics(self) -> dict[str, Floats]:
        return diagnostics(self.fit)

    @cached_property
    def worst(self) -> dict[str, Floats]:
        return worst_of_terms(self.fit, self.diagnostics)

    @cached_property
    def information(self) -> Information:
        return information(self.fit)

    def warnings(self) -> Iterator[str]:
        if self.fit.run:
            yield from mixing_warnings(self.fit.run, self.worst)
            yield from prior_warnings(self.fit)
        for equation, own in enumerate(self.fit.draws if self.model.follow_up else ()):
            hazard, mean = Hazard(self.model, equation), own.coefficients.mean(axis=0)
            if trouble := divergence(hazard, hazard.baselines(own.predictor, mean)):
                yield f"{self.fit.label(equation, trouble)}."
        if not self.fit.converged:
            yield "the search for the posterior mode did not converge. Raise lambda, or sample."

    def estimates(self) -> Named:
        for equation, own in enumerate(self.fit.draws):
            for name, positions in own.fixed_blocks(equation).items():
                names = [own.predictor.columns[i].name for i in positions]
                yield (
                    f"{name}.res",
                    coefficient_sheet(own.coefficients[:, positions], names, self.levels),
                )
            if self.model.family.timed:
                names = [column.name for column in own.predictor.columns]
                summary = summarise(own.coefficients[:, : len(names)], self.levels)
                yield f"hazardratios{equation_tag(equation)}.raw", ratio_sheet(names, summary)
        for effect in self.fit.effects:
            yield from term_tables(self.fit, effect, self.functions[effect.number])
        if self.diagnostics:
            yield "diagnostics.raw", diagnostics_sheet(self.diagnostics)
        yield from self._totals()
        yield from self._family_parameters()
        if self.prediction:
            yield from self._predictions(self.prediction)

    def samples(self) -> Named:
        for name, _, draws in self.fit.samples():
            yield f"{name}_sample.raw", draws_sheet(draws)
        if self.mean_rows:
            remedy = "Limit the rows with predictuntil."
            require_memory(3 * self.mean_rows * self.fit.size, "the draws of mu", remedy)
            for tag, category in self._mean_columns():
                draws = np.vstack(list(self._mean_draws(category))).T
                yield f"predictmu{tag}_mean_sample.raw", draws_sheet(draws)

    def autocorrelations(self, most: int) -> Named:
        yield (
            "autocor.raw",
            Sheet.of([], autocorrelation_table(self.fit, most).items(), 6, blanks=1),
        )

    def _family_parameters(self) -> Named:
        for name, draws in self.fit.parameters.items():
            if name == "thresholds":
                names = [f"theta_{r}" for r in range(1, draws.shape[1] + 1)]
                yield "thresholds.raw", coefficient_sheet(draws, names, self.levels)
            elif name == "scale" and not self.fit.run:
                yield "scale.res", Sheet.of([], [("sigma2", draws[0])], 8, blanks=2)
            else:
                sheet = parameter_sheet(
                    draws[:, 0], self.levels, "pqu50" if name == "scale" else "pmed", False
                )
                yield f"{'b_pri' if name == 'b' else name}.res", sheet
        if factors := mixing_factors(self.fit):
            number = [("nu", counted_from_one(len(factors[0])))]
            yield "nu.res", Sheet.of(number, zip(("pmean", "stddev"), factors, strict=True), 6)

    def _totals(self) -> Named:
        """A random effect plus the field on its regions; a surface plus its main effects."""
        for effect in self.fit.effects:
            term, points = effect.term, effect.term.points
            peers = {e.term.label: e for e in self.fit.effects if e.term.equation == term.equation}
            if term.main_effects:
                name = f"{term.name}_total.res"
                others = list(zip(map(peers.__getitem__, term.main_effects), points.T, strict=True))
            elif term.view == "groups" and not term.multiplier_name:
                name = f"{term.covariates[0]}_spatialtotal{equation_tag(term.equation)}.res"
                key = "map", term.covariates, ""
                others = [
                    (e, points)
                    for e in peers.values()
                    if (e.term.view, e.term.covariates, e.term.multiplier_name) == key
                ]
            else:
                continue
            if others:
                draws = (function_draws(*pair) for pair in [(effect, points), *others])
                sums = (np.sum(parts, axis=0) for parts in zip(*draws, strict=True))
                sheet = function_sheet(term.keys(points), summarise_chunks(sums, self.levels))
                yield name, labelled(term, sheet)

    def _mean_columns(self) -> list[tuple[str, int | None]]:
        """The tag and the position of each category's probability; else of the one mean."""
        assert self.prediction is not None
        mean = self.prediction.mean
        return [(f"_{k + 1}", k) for k in range(len(mean))] if mean.ndim > 1 else [("", None)]

    def _mean_draws(self, category: int | None) -> Iterator[Floats]:
        weights = self.model.predicted_weights
        for rows, eta in predictor_draws(self.fit, self.mean_rows):
            mean = self.fit.model.family.tabulated_mean(weights[rows, None], eta, self.fit.psi)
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
            yield f"predictmu{tag}.raw", summary_sheet(keys, columns, summary)


def _by_category(name: str, values: Floats) -> dict[str, Floats]:
    return (
        {f"{name}_{k}": each for k, each in enumerate(values, 1)}
        if values.ndim > 1
        else {name: values}
    )
