"""The tables of estimates, each with a sentence on how to read it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bayesx.base.errors import listing
from bayesx.base.notes import Alarm, Caution
from bayesx.model.model import Model
from bayesx.output.checks import diagnostics
from bayesx.output.criteria import criteria_of, omitted_constant
from bayesx.output.report.description import in_words
from bayesx.output.report.markup import Markup, element, joined, paragraph, table
from bayesx.output.results import Results
from bayesx.output.text.comparison import figure_rows
from bayesx.output.text.tables import cell
from bayesx.posterior.checks.warnings import fit_warnings
from bayesx.posterior.estimates import family_parameters, hyperparameters, shrunk_effects
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.priors import priors_in_force
from bayesx.posterior.smooth_tests import smooth_tests
from bayesx.posterior.summaries import Estimates

_READING = {
    "rate ratio": "multiplies the expected count",
    "odds ratio": "multiplies the odds",
    "hazard ratio": "multiplies the hazard",
    "ratio": "multiplies the parameter",
}


def rounded(value: float, spread: float) -> str:
    """Returns a number with as many decimals as two digits of its spread need."""
    if not math.isfinite(value):
        return ""
    if not (spread > 0 and 1e-5 < spread < 1e7 and abs(value) < 1e9):
        return cell(float(value), 3).replace("-", "\N{MINUS SIGN}")
    decimals = max(1 - math.floor(math.log10(spread)), 0)
    return f"{round(value, decimals) + 0:,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _cells(estimates: Estimates, j: int, with_spread: bool = True) -> list[str]:
    """Returns the estimate, its standard deviation and its first interval."""
    summary = estimates.summary
    mean, deviation, (low, high) = summary.mean[j], summary.deviation[j], summary.quantiles[::4, j]
    if not (deviation > 0 and np.isfinite([low, high]).all()):
        return [cell(float(mean), 4).replace("-", "\N{MINUS SIGN}"), *[""] * (1 + with_spread)]
    spread = min(deviation, (high - low) / 4) if with_spread else min((high - low) / 4, mean / 2)
    ends = [rounded(end, min(spread, abs(end)) if low > 0 else spread) for end in (low, high)]
    return [rounded(mean, spread), *[rounded(deviation, spread)] * with_spread, " to ".join(ends)]


def _heads(fit: FittedModel) -> list[str]:
    return ["estimate", "se" if fit.normal else "sd", f"{fit.levels.first:g} % interval"]


def _levels(model: Model) -> tuple[str, ...]:
    """Returns how the names of intercepts, thresholds and strata begin. They have no ratio."""
    strata = (term.category for term in model.all_terms if term.timed)
    return "const", "theta_", *(f"{each.variable}_" for each in strata if each)


def _in_several_terms(model: Model) -> list[str]:
    """Returns the variables that are in interactions or polynomials."""
    indicators = {each.name: each.inputs[0] for each in model.derived if each.category is not None}
    shared = []
    for predictor in model.all_predictors:
        products = {tuple(indicators.get(x, x) for x in c.needs) for c in predictor.columns}
        names = [name for product in sorted(products) for name in model.origins(product)]
        shared += [name for name in names if names.count(name) > 1]
    return list(dict.fromkeys(shared))


def linear_tables(results: Results) -> Iterator[Markup]:
    fit = results.fit
    for k, linear in enumerate(fit.linear_effects):
        name = fit.model.family.ratio_name(k)
        has_ratio = [bool(name) and not x.startswith(_levels(fit.model)) for x in linear.names]
        has_ratio = [x and fit.model.predictors[k].has_intercept for x in has_ratio]
        heads = [linear.prefix + "linear effects", *_heads(fit)]
        caption = "Each is the change of the predictor for one unit, with all else held."
        rows = [[x, *_cells(linear, j)] for j, x in enumerate(linear.names)]
        if any(has_ratio):
            heads += [name, heads[-1]]
            caption += f" Its exponential, the {name}, {_READING[name]}."
            with np.errstate(over="ignore", invalid="ignore"):
                ratios = linear.exponentiated()
            for j, row in enumerate(rows):
                row += _cells(ratios, j, False) if has_ratio[j] else ["", ""]
        if shared := _in_several_terms(fit.model):
            caption += f" Read the rows of {listing(shared)} together: none is an effect alone."
        if rows:
            yield table([heads, *rows], "" if k and not any(has_ratio) else caption)
    for effect in (each for each in results.effects if each.shrinkage):
        found = shrunk_effects(fit, effect)
        rows = [[x, *_cells(found, j)] for j, x in enumerate(found.names)]
        yield table([[effect.label, *_heads(fit)], *rows], "The prior pulls these effects to 0.")


def variance_table(results: Results) -> Iterator[Markup]:
    fit = results.fit
    effects = [x for x in results.effects if x.hyperparameters and not (x.shrinkage or fit.search)]
    rows = []
    for found in (*(hyperparameters(fit, each) for each in effects), *family_parameters(fit)):
        for j, name in enumerate(found.names):
            if name.startswith("variance of") and f"sd{name[8:]}" in found.names:
                continue
            is_noise = name == "scale" and fit.model.family.error_variance
            rows.append(["scale (residual variance)" if is_noise else name, *_cells(found, j)])
    if rows:
        subjects = ["how much each term varies"] * bool(effects)
        subjects += ["the response's distribution, beyond the predictor"] * bool(fit.parameters)
        caption = f"These describe {', and '.join(subjects)}."
        yield table([["parameters", *_heads(fit)], *rows], caption)


def table_of_tests(results: Results) -> Iterator[Markup]:
    fit = results.fit
    if fit.optimum and fit.optimum.spreads and (found := smooth_tests(fit)):
        rows = [[each.effect.label, *(cell(x, 3) for x in each[1:])] for each in found]
        caption = "A curve with one degree of freedom is a line. A small p speaks for an effect."
        yield table([["smooth terms", "df", "ref. df", "chi-squared", "p"], *rows], caption)
    if search := fit.search:
        forms = {0.0: "left out", -1.0: "linear"}
        rows = [
            [
                fit.model.label(x.equation, x.label),
                forms.get(x.chosen.code, "kept"),
                f"{x.chosen.edf:.1f}",
            ]
            for x in search.terms
        ]
        caption = f"The search ended with {fit.options['criterion']} = {search.value:.8g}."
        yield table([["selection", "form", "df"], *rows], caption)


def criteria_table(fit: FittedModel) -> Markup:
    own, constant = criteria_of(fit), omitted_constant(fit)
    figures = {"df": own["df"], "aic": own["aic"] + constant, "bic": own["bic"] + constant}
    caption = "Among models of the same responses, the lowest AIC should predict best."
    return table(figure_rows({"with all constants": figures}), caption)


def prior_table(fit: FittedModel) -> Markup:
    return table([["parameters", "prior"], *priors_in_force(fit)], is_text=True)


def mixing_table(fit: FittedModel) -> Markup:
    caption = (
        "These are the worst figures of each term. The draws describe the posterior well if R-hat "
        "is below 1.01 and the effective sample sizes (ESS) are above 400."
    )
    return table(figure_rows(diagnostics(fit), "mixing"), caption)


def every_note(fit: FittedModel) -> list[str]:
    doubts = fit_warnings(fit, fit.options) if fit.run else []  # early stored fits have no notes
    return list(dict.fromkeys([*fit.notes, *doubts]))


def note_list(notes: Sequence[str]) -> Markup:
    def kind(note: str) -> str:
        return "warning" if isinstance(note, Caution) else "note"

    return element("ul", *(element("li", note, class_=kind(note)) for note in notes))


def notebook_view(results: Results) -> Markup:
    """Returns the model and its tables. The notebook's own style applies."""
    fit = results.fit
    written = "\n".join(fit.formulas) or fit.statement
    warnings = (
        paragraph(element("strong", "Warning: " if isinstance(note, Alarm) else "Note: "), note)
        for note in fit.notes
        if isinstance(note, Caution)
    )
    parts = [element("pre", written, style="white-space: pre-wrap"), in_words(results), *warnings]
    parts += [*linear_tables(results), *variance_table(results), *table_of_tests(results)]
    if fit.worst:
        worst = np.array([*fit.worst.values()])
        mixing = f"R-hat is at most {worst[:, 0].max():.3f}"
        parts.append(
            paragraph(f"{mixing}, and every effective size at least {worst[:, 1:3].min():.0f}.")
        )
    return element("div", joined(parts, "\n"))
