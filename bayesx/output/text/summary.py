"""What is printed after a fit. Each part appears if the fit has something to put in it."""

import math
from collections.abc import Iterator

from bayesx.base.errors import counted
from bayesx.output.checks import diagnostics
from bayesx.output.criteria import criteria_of, deviance_constant
from bayesx.output.results import Results
from bayesx.output.text.comparison import figure_rows
from bayesx.output.text.estimates import estimate_rows
from bayesx.output.text.tables import aligned, cell
from bayesx.posterior.fit import FittedModel, Run
from bayesx.posterior.priors import priors_in_force
from bayesx.posterior.search import SearchRecord

_FACTORISATIONS = {
    "compiled": "compiled Cholesky",
    "band": "band Cholesky",
    "dense": "dense Cholesky",
}
_CRITERIA = "-2 log-likelihood", "df", "AIC", "BIC", "GCV"


def summary_text(results: Results) -> str:
    fit = results.fit
    return fit.legacy.summary if fit.legacy else "\n".join(_lines(results))


def _lines(results: Results) -> Iterator[str]:
    fit, model = results.fit, results.model
    rows = counted(int(model.observed.sum()), "row")
    responses = " and ".join(model.family.outcomes) or model.response_name
    yield f"\n{responses}: family={results.family_name}, {rows}"
    yield from _search(fit, fit.search) if fit.search else _method(fit)
    yield from aligned(estimate_rows(results), left=2)
    for position, table in fit.contours.items():
        title = f"contour probabilities, {fit.effects[position].label}"
        orders = (
            [f"difference order {s}", *(f"{p:.2f}" for p in row)] for s, row in enumerate(table)
        )
        yield from ["", *aligned([[title, "median", "mean log", "mean", "pseudo"], *orders])]
    yield from ["", *aligned([["priors", ""], *priors_in_force(fit)], left=2)]
    if fit.optimum:
        pairs = zip(_CRITERIA, criteria_of(fit).values(), strict=False)
        yield "\n  " + "   ".join(f"{name} {value:.6g}" for name, value in pairs)
    if fit.run and fit.search is None and not fit.is_prior_only:
        yield from _chain(results, fit.run)


def _method(fit: FittedModel) -> Iterator[str]:
    methods = " and ".join(_FACTORISATIONS.get(each, each) for each in fit.factorisations)
    speed = f"{fit.seconds:.1f} s; factorisation: {methods}\n"
    if optimum := fit.optimum:
        doubt = ", not converged" if optimum.trouble else ""
        name = "REML (Laplace)" if optimum.marginal == "laplace" else "REML"
        yield f"{name}, {counted(optimum.iterations, 'iteration')}{doubt}; {speed}"
    elif fit.run and fit.integration:
        yield f"{fit.draws.size} draws from nested Laplace approximations (setseed={fit.run.seed})"
        yield speed
    elif fit.run and fit.is_prior_only:
        yield f"{fit.draws.size} independent draws from the prior alone (setseed={fit.run.seed})\n"
    elif run := fit.run:
        chains = f"{run.chains} chains of " if run.chains > 1 else ""
        settings = f"burnin={run.burnin} step={run.step} setseed={run.seed}"
        yield f"{fit.draws.size} draws from {chains}{run.iterations} iterations ({settings})"
        yield speed
    else:
        yield from ["posterior mode", speed]


def _search(fit: FittedModel, search: SearchRecord) -> Iterator[str]:
    options, seed = fit.options, "" if search.seed is None else f" setseed={search.seed}"
    yield f"{options['algorithm']}, CI={options['CI']}{seed}; {fit.seconds:.1f} s"
    yield f"\nFinal Model:\n\n  {search.formula}"
    yield f"  {options['criterion']} = {search.value:.8g}   df = {search.edf:.4g}\n"
    rows = [["term", "form", "df"]]
    if search.selections:
        rows[0].append("in the model")
    for term in search.terms:
        code = term.chosen.code
        form = {0.0: "out", -1.0: "linear"}.get(code, f"lambda={code:.4g}")
        rows.append([fit.model.label(term.equation, term.label), form, cell(term.chosen.edf, 4)])
        if search.selections:
            kept = sum(each.count for each in term.forms if each.code)
            rows[-1].append(f"{kept / search.selections:.0%}")
    yield from [*aligned(rows, left=2), ""]


def _chain(results: Results, run: Run) -> Iterator[str]:
    if results.fit.worst:
        yield from ["", *aligned(figure_rows(diagnostics(results.fit), "worst of each term"))]
    if own := results.fit.integration:
        tail = "" if math.isnan(own.pareto_k) else f", Pareto k {own.pareto_k:.2f}"
        yield f"\n  {counted(own.points, 'point')}, {own.effective_points:.0f} effective{tail}"
        moves = f"hyperparameters {own.shift:.2f} sd, coefficients {own.skew:.2f} sd"
        yield f"  moved by the next order: {moves}"
    if run.acceptance:
        yield from ["", *aligned(_acceptance(run))]
    if prediction := results.prediction:
        deviance = prediction.deviance_draws.mean() + results.omitted_deviance
        effective = prediction.effective_parameters
        dic = deviance + effective
        line = f"\n  mean deviance {deviance:.2f}   pD {effective:.2f}   DIC {dic:.2f}"
        full = prediction.dic + deviance_constant(results.fit)
        yield line if abs(full - dic) < 0.005 else f"{line}   with all constants {full:.2f}"


def _acceptance(run: Run) -> list[list[object]]:
    moves = list(dict.fromkeys(rate.move for rate in run.acceptance))
    shares = {(rate.block, rate.move): f"{rate.share:.0%}" for rate in run.acceptance}
    rows: list[list[object]] = [["acceptance", *moves]]
    for block in dict.fromkeys(rate.block for rate in run.acceptance):
        label = block if len(block) <= 50 else block[:47] + "..."
        rows.append([label, *(shares.get((block, move), "") for move in moves)])
    return rows
