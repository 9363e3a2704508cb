"""The files that the options `predict` and `predictmu` ask for."""

from collections.abc import Iterator

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.resources import require_memory
from bayesx.output.files.layouts import Named, draws_sheet, summary_sheet
from bayesx.output.files.sheet import Sheet
from bayesx.output.results import Results
from bayesx.output.text.tables import digits_for
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.prediction.fitted_rows import Prediction, fitted_predictors
from bayesx.posterior.summaries import summarise_chunks


def fitted_tables(results: Results) -> Named:
    if (prediction := results.prediction) is None:
        return
    fit, variables = results.fit, results.model.variables
    predictor_tags, mean_tags = _tags(results, prediction)
    columns = {f"linpred{t}": x for t, x in zip(predictor_tags, prediction.predictor, strict=True)}
    columns |= {f"mu{t}": x for t, x in zip(mean_tags, prediction.mean, strict=True)}
    columns["deviance"] = prediction.deviance
    with np.errstate(invalid="ignore"):  # a heavy tail makes a mean infinite
        digits = int(digits_for(prediction.mean.mean(), prediction.mean.std()))
    if fit.run:
        columns["leverage"] = prediction.leverage
        footer = f"p_D   {prediction.effective_parameters:.8g}   \nDIC   {prediction.dic:.10g}   \n"
        draws = prediction.deviance_draws[:, None]
        sheet = Sheet("intnr  deviance", draws, np.array([10]), numbered=True, footer=footer)
        yield "deviance_sample.raw", sheet
    yield "predictmean.raw", Sheet.of(variables, columns.items(), digits)
    if rows := _rows_in_full(fit):
        for outcome, tag in enumerate(mean_tags):
            summary = summarise_chunks(_mean_draws(results, outcome), fit.levels)
            columns = {"pmean": summary.mean, "stddev": summary.deviation}
            columns |= summary.quantile_columns("pqu50")
            keys = [(name, column[:rows]) for name, column in variables]
            yield f"predictmu{tag}.raw", summary_sheet(keys, columns, summary)


def fitted_samples(results: Results) -> Named:
    if not ((rows := _rows_in_full(results.fit)) and results.prediction):
        return
    remedy = "Limit the rows with predictuntil."
    require_memory(3 * rows * results.fit.draws.size, "the draws of mu", remedy)
    for outcome, tag in enumerate(_tags(results, results.prediction)[1]):
        draws = np.vstack(list(_mean_draws(results, outcome))).T
        yield f"predictmu{tag}_mean_sample.raw", draws_sheet(draws)


def _rows_in_full(fit: FittedModel) -> int:
    """Returns for how many rows the posterior of the mean is reported."""
    if not fit.options.values.get("predictmu"):
        return 0
    rows = len(fit.model.response)
    return min(fit.options["predictuntil"] or rows, rows)


def _tags(results: Results, prediction: Prediction) -> tuple[list[str], list[str]]:
    """Returns the endings of the predictors' columns, and those of the means' columns."""
    family = results.model.family
    if family.tags:
        return family.tags, [f"_{name}" for name in family.outcomes] or [""]
    one_for_each_outcome = bool(family.predicted[0].title)
    predictors, means = [""], [""]
    if one_for_each_outcome or len(prediction.predictor) > 1:
        predictors = [f"_{k + 1}" for k in range(len(prediction.predictor))]
    if one_for_each_outcome or family.categories:
        means = [f"_{k + 1}" for k in range(len(prediction.mean))]
    return predictors, means


def _mean_draws(results: Results, outcome: int) -> Iterator[Floats]:
    draws, weights = results.fit.draws, results.model.predicted_weights
    for rows, eta in fitted_predictors(draws, _rows_in_full(results.fit)):
        yield results.mu(eta, draws.psi, weights[rows, None])[outcome]
