"""The model in words, and as a formula."""

from collections.abc import Iterator
from itertools import count

from bayesx.base.errors import counted, listing
from bayesx.model import terms
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor
from bayesx.model.terms.term import Term
from bayesx.output.report.markup import Markup, element, joined, paragraph, table
from bayesx.output.results import Results
from bayesx.posterior.fit import FittedModel

_MOST_COLUMNS = 8
_SYMBOLS = {"mu": "\N{GREEK SMALL LETTER MU}", "pi": "\N{GREEK SMALL LETTER PI}"}
_SYMBOLS |= {"sigma": "\N{GREEK SMALL LETTER SIGMA}"}
_BETA, _ETA = "\N{GREEK SMALL LETTER BETA}", "\N{GREEK SMALL LETTER ETA}"


def as_written(model: Model, name: str) -> str:
    """Returns log(x) for a variable that the formula has computed so."""
    return next((x.written for x in model.derived if x.name == name and "(" in x.written), name)


def response_title(fit: FittedModel) -> str:
    model = fit.model
    if model.follow_up and fit.formulas:
        return fit.formulas[0].partition("~")[0].strip()
    return " and ".join(
        as_written(model, x) for x in model.family.outcomes or [model.response_name]
    )


def _method(fit: FittedModel) -> str:
    if fit.search:
        return f"by a search for the terms with the best {fit.options['criterion']}"
    if fit.optimum:
        way = " with Laplace's approximation" if fit.optimum.marginal == "laplace" else ""
        return f"by restricted maximum likelihood (REML){way}"
    if fit.run is None:
        return "at the posterior mode, with the smoothing parameters held"
    draws = f"{fit.draws.size:,} draws (seed {fit.run.seed})"
    if fit.is_prior_only:
        return f"without looking at the response: these are {draws} from the priors alone"
    if fit.integration:
        return f"by nested Laplace approximations, which gave {draws}"
    chains = f"{counted(fit.run.chains, 'chain')} of {fit.run.iterations:,} iterations"
    return f"by Markov chain Monte Carlo: {chains} gave {draws}"


def in_words(results: Results) -> Markup:
    model, family = results.model, results.model.family
    linear = [x for term in model.all_terms for column in term.linear_columns for x in column.needs]
    others = [x for term in model.all_terms for x in (*term.covariates, term.multiplier_name) if x]
    names = model.origins([*linear, *others])
    depends = f"depends on {listing(names, 10)}" if names else "has no covariates"
    kind = family.help.partition(";")[0]
    rows, weights = counted(int(model.observed.sum()), "row"), model.weights[model.observed]
    if family.weighting.meaning != "precisions" and (weights != 1).any():
        members = "trials" if family.weighting.meaning == "trials" else "observations"
        rows += f", which stand for {weights.sum():,.0f} {members},"
    return paragraph(
        f"The response is {response_title(results.fit)}, in the family {results.family_name} "
        f"({kind}). It {depends}. The model was fitted to {rows} {_method(results.fit)}."
    )


def _function(model: Model, term: Term, block: int, number: int) -> Markup:
    z = term.multipliers[block]
    arguments = ", ".join(as_written(model, name) for name in term.covariates)
    factor = [f"{as_written(model, z.name)} \N{MIDDLE DOT} "] if z.name else []
    category = f"; {z.category.variable}" if z.category else ""
    name = element("var", "f"), element("sub", str(number))
    return joined([*factor, *name, f"({arguments}{category})"])


def _summands(
    results: Results, equation: int, predictor: Predictor, numbers: Iterator[int]
) -> Iterator[str]:
    model = results.model
    columns = [x for term in predictor.terms for x in term.linear_columns][1:]
    has_thresholds = model.common and model.family.support.kind == "ordinal"
    if predictor.has_intercept and equation < len(model.predictors) and not has_thresholds:
        yield joined([_BETA, element("sub", str(next(numbers)))])
    for column, k in zip(columns[:_MOST_COLUMNS], numbers, strict=False):
        names = [as_written(model, name) for name in column.variables]
        if contrast := column.contrast:
            names.append(f"[{as_written(model, contrast.variable)} = {contrast.label}]")
        yield joined([_BETA, element("sub", str(k)), " ", " \N{MIDDLE DOT} ".join(names)])
    if len(columns) > _MOST_COLUMNS:
        yield f"({len(columns) - _MOST_COLUMNS} more linear effects)"
    for number, effect in enumerate((x for x in results.wholes if not x.shrinkage), 1):
        if effect.equation == equation:
            yield _function(model, effect.term, effect.block, number)
    yield from (as_written(model, name) for name in predictor.offsets)


def _left_side(model: Model, equation: int) -> str:
    if equation == len(model.predictors):
        return _ETA if model.family.support.kind == "ordinal" else f"in every {_ETA}"
    parameter = model.family.predicted[equation]
    if model.family.categories:
        own = "more " * (model.family.support.kind == "ordinal") + f"{_ETA} for {parameter.title}"
        return own if parameter.title else _ETA
    return parameter.link.form.format(_SYMBOLS.get(parameter.name, parameter.name))


def as_formula(results: Results) -> Markup:
    """Returns an equation for each predictor, and a table of the functions in them."""
    model, lines, numbers = results.model, [], count()
    for k, predictor in enumerate(model.all_predictors):
        if summands := [element("span", x) for x in _summands(results, k, predictor, numbers)]:
            lines.append(
                paragraph(_left_side(model, k), " = ", joined(summands, " + "), kind="math")
            )
    if model.family.role_of_predictor:
        lines.append(paragraph(model.family.role_of_predictor))
    elif categories := model.family.categories:
        lines.append(paragraph(f"Each {_ETA} sets a category against {categories.names[-1]}."))
    rows: list[list[str]] = [["", "term", "what it is"]]
    for number, effect in enumerate((x for x in results.wholes if not x.shrinkage), 1):
        symbol = joined([element("var", "f"), element("sub", str(number))])
        rows.append([symbol, effect.whole, _kind_of(effect.term, effect.block)])
    return joined([*lines, *([table(rows, is_text=True)] if rows[1:] else [])])


def _kind_of(term: Term, block: int) -> str:
    z = term.multipliers[block]
    if term.domain == "groups":
        groups = f"each of the {len(term.values)} groups of {' within '.join(term.covariates)}"
        effect = f"slope of {z.name}" if z.name else "intercept"
        is_correlated = len(term.multipliers) > 1
        return f"a normal random {effect} for {groups}" + is_correlated * ", with correlations"
    text = terms.descriptions().get(term.type, term.type).partition(";")[0].rpartition(": ")[2]
    if term.domain == "spacetime":
        time, region = term.covariates
        kinds = f"{term.options['space']} in space, {term.options['time']} in time"
        text = f"a field on the regions of {region} that changes with {time}: {kinds}"
    if term.cycle:
        text += f", which repeats every {term.cycle.calendar or f'{term.cycle.length:g}'}"
    if z.category:
        text += f", for each category of {z.category.variable}"
    return (
        f"the effect of {z.name}, which varies as a {text.removeprefix('a ')}" if z.name else text
    )
