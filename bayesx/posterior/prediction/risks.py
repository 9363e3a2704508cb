"""The total risk of each region: the mean response of its rows, with all terms.

Under a log link it is the expected count over the sum of the exposures exp(offset). That is a
relative risk if the exposures are expected counts, and a rate if they are populations.
"""

from collections.abc import Collection

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, distinct_rows
from bayesx.base.errors import BayesXError, Word, listing, unknown
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, flag
from bayesx.base.resources import require_memory
from bayesx.data.table import Column, Table
from bayesx.geo.regions import RegionMap
from bayesx.model.bases.indicators import lookup
from bayesx.model.links import LogLink
from bayesx.model.model import Model
from bayesx.model.terms.term import Term
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.parts import Summand, parts_of
from bayesx.posterior.prediction.matching import new_columns
from bayesx.posterior.prediction.quantities import Quantities, Quantity

RISK_OPTIONS = (
    Option("exceed", "number", "Adds the posterior probability that the risk is above this value."),
    flag("relative", "Divides by the risk of all regions together."),
    Option(
        "by",
        "variable",
        "Gives a risk for each value of this variable. The default is the time of a spacetime "
        "term.",
    ),
    flag("pooled", "Gives one risk for all the times of a spacetime term."),
    Option(
        "scale",
        "text",
        "Uses another column of predict in place of mu, such as a category's probability.",
        "mu",
    ),
)
_NEAR_ONE = 2.0
"""Where all counts are within this factor of all exposures, those are expected counts."""


@frozen
class Risks:
    regions: RegionMap
    table: Table
    """A row for each region with data, and each value of `by`."""
    positions: Ints
    """Each row's region on the map."""
    by: str
    meaning: str
    is_ratio: bool
    exceed: float | None


def mapped_term(model: Model) -> Term | None:
    """Returns the term whose map is that of the model. Its last covariate names the regions."""
    mapped = [term for term in model.all_terms if term.regions]
    with_outlines = [term for term in mapped if term.regions and term.regions.outlines]
    return max(with_outlines or mapped, key=lambda term: len(term.covariates), default=None)


def _has_exposures(model: Model) -> bool:
    family = model.family
    has_log_link = isinstance(family.predicted[0].link, LogLink) and not family.categories
    return has_log_link and bool(model.predictors[0].offsets) and not model.follow_up


def _meaning(model: Model, scale: str, is_relative: bool) -> tuple[str, bool]:
    """Returns what the figures are, and whether they are ratios."""
    subject = model.response_name if scale == "mu" else scale
    if model.follow_up:
        return "hazard over that of all regions", True
    if is_relative:
        return f"{'risk' if _has_exposures(model) else subject} over that of all regions", True
    if _has_exposures(model) and scale == "mu":
        y, w = model.response[model.observed], model.weights[model.observed]
        overall = (w @ y) / (w @ np.exp(model.predictors[0].offset[model.observed]))
        if 1 / _NEAR_ONE < overall < _NEAR_ONE:
            return "relative risk", True
        return f"{subject} per unit of exposure", False
    is_chance = model.family.support.kind == "successes"
    return (
        f"{'probability' if is_chance else 'mean'} of {subject}" if scale == "mu" else scale,
        False,
    )


def _split_by(model: Model, term: Term, options: Options) -> str:
    if options["by"]:
        options.forbid(["pooled"], "with by")
        if options["by"] not in model.table.columns:
            raise unknown("variable of the model", options.word("by"), model.table.columns)
        return options["by"]
    if term.domain != "spacetime":
        options.forbid(["pooled"], "without a spacetime term")
    return term.covariates[0] if term.domain == "spacetime" and not options["pooled"] else ""


def _weights(model: Model, table: Table | None, exposures: Collection[Summand]) -> Floats:
    """Returns how much each row counts in its region: its weight times its exposure."""
    rows = model.table.take(model.observed) if table is None else table
    w = model.weights[model.observed] if table is None else np.ones(rows.rows)
    if table is not None and model.weight_name in table.columns:
        w = table.numbers(Word(model.weight_name))
    offsets = new_columns(model, rows, [part.variables[0] for part in exposures], [])
    return np.nan_to_num(w * np.exp(sum(offsets.values(), np.zeros(rows.rows))))


def risks(
    fit: FittedModel,
    table: Table | None,
    options: Options,
    excluded: Collection[Summand],
    notes: list[str],
) -> Risks:
    """The rows are those of `table`, or else those that were fitted."""
    model, term = fit.model, mapped_term(fit.model)
    if term is None or term.regions is None:
        raise BayesXError("this model has no map", "Add a term such as bym2, or use predict.")
    offsets = [x for x in parts_of(model) if x.kind == "offset" and x.equation == 0]
    exposures = offsets if _has_exposures(model) else []
    baselines = [x for x in parts_of(model) if x.kind == "function" and x.term(model).timed]
    rows = model.table.take(model.observed) if table is None else table
    asked = Quantities(fit, rows, options["setseed"], notes, {*excluded, *exposures, *baselines})
    if len(names := asked.named(options.word("scale"))) > 1:
        raise BayesXError("this model has several means", f"Set scale to one of: {listing(names)}.")
    if options["exceed"] is not None:
        asked.require_draws("exceed")
    region, by = term.covariates[-1], _split_by(model, term, options)
    keys = new_columns(model, rows, filter(None, [by, region]), notes)
    example, cell = distinct_rows([np.nan_to_num(x, nan=np.inf) for x in keys.values()])
    sums, totals = _sums(asked, names[0], cell, _weights(model, table, exposures))
    positions = lookup(term.regions.codes, keys[region][example])
    kept = (totals > 0) & (positions >= 0) & ~np.isnan(keys[by or region][example])
    if not kept.any():
        raise BayesXError("no region has a prediction", "See the notes on the rows.")
    meaning, is_ratio = _meaning(model, options["scale"], options["relative"])
    found = Quantity(*(x[kept] / totals[kept, None] for x in sums))
    if not np.isfinite(found.central).all():
        remedy = "The family may have no finite mean. Set scale to a parameter, or to linpred."
        raise BayesXError(f"{names[0]} is not finite in every region", remedy)
    if options["relative"] or model.follow_up:
        found = Quantity(*(x / np.average(x, 0, totals[kept]) for x in found))
    figures = found.summary(fit.levels).described(asked.posterior.size > 1)
    if options["exceed"] is not None:
        figures["p_exceed"] = (found.draws > options["exceed"]).mean(axis=1)
    named = rows.take(example[kept])
    columns = {
        name: named.column(name) if name in named.columns else Column(values[example[kept]])
        for name, values in reversed(keys.items())
    }
    answer = Table.of(columns | {k: Column(v) for k, v in figures.items()}, int(kept.sum()))
    notes.append(f"the figures are the {meaning}")
    return Risks(term.regions, answer, positions[kept], by, meaning, is_ratio, options["exceed"])


def _sums(asked: Quantities, name: str, cell: Ints, w: Floats) -> tuple[Quantity, Floats]:
    """Returns the weighted sum of a quantity in each cell, and that of the weights."""
    shape = int(cell.max()) + 1, asked.posterior.size
    require_memory(5.0 * shape[0] * shape[1], "the regions' draws", "Ask for fewer times at once.")
    sums, missing = Quantity(np.zeros(shape), np.zeros(shape)), np.zeros(len(w), bool)
    for rows in asked.predictors.chunks():
        own = asked.at(rows)
        missing[rows], (cells, index) = own.missing, np.unique(cell[rows], return_inverse=True)
        adding = sparse.csr_array((w[rows] * ~own.missing, (index, np.arange(len(index)))))
        for total, values in zip(sums, own.quantities[name], strict=True):
            total[cells] += adding @ values
    if len(cell) > shape[0]:
        asked.note_rows_apart()
    return sums, np.bincount(cell, w * ~asked.note_missing(missing)).astype(float)
