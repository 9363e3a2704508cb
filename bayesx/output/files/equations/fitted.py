"""The files that mcmcreg's option `predict` asks for."""

from collections.abc import Iterator

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.resources import require_memory
from bayesx.language.hregress.layout import WrittenEquation
from bayesx.output.files.equations.names import EquationFiles, Files
from bayesx.output.files.layouts import draws_sheet
from bayesx.output.files.sheet import Sheet
from bayesx.posterior.checks.information import log_densities, log_mean_exp
from bayesx.posterior.prediction.fitted_rows import fitted_predictors
from bayesx.posterior.summaries import Summary, chunks, summarise_chunks

_DIGITS = 8


def fitted_results(files: EquationFiles) -> Files:
    results, closing = files.results, files.layout.equations[-1]
    for equation in files.equations:
        if equation.predict == "predictor":
            yield files.path(equation, "predict", ".res"), _predictor(files, equation)
    if (prediction := results.prediction) is None:
        return
    yield files.path(closing, "predict", ".res"), _fitted(files, closing)

    effective = prediction.effective_parameters
    deviance = prediction.deviance_draws.mean() + results.omitted_deviance - effective
    figures = {"deviance": deviance, "pd": effective, "dic": deviance + 2 * effective}
    yield files.path(closing, "predict", "_DIC.res"), _one_row(figures)
    misfit = effective = 0.0
    for terms in filter(len, log_densities(results.fit.draws)):
        misfit, effective = (
            misfit - 2 * log_mean_exp(terms).sum(),
            effective + terms.var(axis=1).sum(),
        )
    figures = {"l_pd": misfit, "p_d": effective, "waic": misfit + 2 * effective}
    yield files.path(closing, "predict", "_WAIC.res"), _one_row(figures)


def _one_row(figures: dict[str, float]) -> Sheet:
    return Sheet.of([], [(name, np.array([x])) for name, x in figures.items()], 10)


def _keys(
    files: EquationFiles, equation: WrittenEquation, rows: Ints | slice, first: int = 0
) -> list[tuple[str, Floats]]:
    data = dict(files.results.model.variables)
    return [(name, data[own][rows]) for name, own in equation.variables[first:] if own in data]


def _columns(summary: Summary, tag: str) -> list[tuple[str, Floats]]:
    """BayesX names the median of one of several parameters without the word param."""
    columns = {"pmean": summary.mean} | summary.quantile_columns()
    names = (f"{name}_{tag}".replace("pmed_param_", "pmed_") for name in columns)
    return list(zip(names, columns.values(), strict=True))


def _predictor(files: EquationFiles, equation: WrittenEquation) -> Sheet:
    """Returns an equation's predictor in its own rows, which for a level are the clusters."""
    fit = files.results.fit
    rows: Ints = np.arange(len(fit.model.response))
    for owner in files.equations:
        for term in (term for term in owner.terms if term.level is equation):
            rows = files.rows_of_clusters(files.effect(owner, term))
    draws = (files.predictor(equation, rows[part]) for part in chunks(len(rows), fit.draws.size))
    columns = _columns(summarise_chunks(draws, fit.levels), "pred")
    keys = _keys(files, equation, rows, 0 if equation.is_level else 1)
    return Sheet.of(keys, columns, _DIGITS, numbered=True)


def _quantities(files: EquationFiles) -> Iterator[list[tuple[str, Floats | None]]]:
    """Yields the draws of a few rows at a time: of each predictor, mean and parameter.

    Only the equation that stands for a response has a mean.
    """
    model, draws = files.results.model, files.results.fit.draws
    family, equations = model.family, files.layout.equations
    for rows, eta in fitted_predictors(draws, len(model.response)):
        with np.errstate(all="ignore"):
            means = family.mean(eta, draws.psi, model.predicted_weights[rows, None])
            values = [
                each.link.inverse(own) for each, own in zip(family.predicted, eta, strict=True)
            ]
        if len(equations) == 1 or family.categories:
            k = equations[-1].predictor
            yield [("pred", eta[k]), ("mu", means[k]), ("param", means[k])]
            continue
        own = {x.number: means[x.predictor] for x in equations if x.predictor < len(means)}
        if not family.outcomes:
            own = {equations[-1].number: means[0]}
        yield [
            *((f"pred_{each.type}", eta[each.predictor]) for each in equations),
            *((f"E_{each.type}", own.get(each.number)) for each in equations),
            *((f"param_{each.type}", values[each.predictor]) for each in equations),
        ]


def _fitted(files: EquationFiles, closing: WrittenEquation) -> Sheet:
    levels, pieces = files.results.fit.levels, []
    for quantities in _quantities(files):
        columns = []
        for tag, draws in quantities:
            if draws is not None and files.layout.predict == "light":
                columns.append((f"pmean_{tag}", draws.mean(axis=1)))
            elif draws is not None:
                columns += _columns(summarise_chunks([draws], levels), tag)
        pieces.append(np.array([column for _, column in columns]))
    whole = zip((name for name, _ in columns), np.hstack(pieces), strict=True)
    return Sheet.of(_keys(files, closing, slice(None)), whole, _DIGITS, numbered=True)


def fitted_samples(files: EquationFiles) -> Files:
    """Yields, under predict=fulls, every draw of every row's quantities. An absent mean is 0."""
    if files.layout.predict != "fulls":
        return
    rows, count = len(files.results.model.response), 3 * len(files.layout.equations)
    size = files.results.fit.draws.size
    require_memory(3 * rows * count * size, "the draws of the fitted rows", "Use predict=full.")
    filled = ([0.0 if x is None else x for _, x in each] for each in _quantities(files))
    pieces = [np.stack(np.broadcast_arrays(*each), axis=1) for each in filled]
    draws = np.concatenate(pieces)
    sheet = draws_sheet(draws.reshape(-1, size).T, draws.shape[1])
    yield files.path(files.layout.equations[-1], "predict", "_sample.raw"), sheet
