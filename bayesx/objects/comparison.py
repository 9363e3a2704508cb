"""Tables that judge fits: WAIC and leave-one-out for draws, AIC and BIC for REML."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, counted, listing
from bayesx.model.model import Model
from bayesx.objects.console import Console
from bayesx.results.estimate_tables import EstimateResults
from bayesx.results.information import Information, total
from bayesx.results.report import Report
from bayesx.results.tables import Results


def _doubts(name: str, results: Results, found: Information) -> Iterator[str]:
    rows = np.flatnonzero(results.model.observed)[found.pareto_k > found.limit] + 1
    if len(rows):
        yield (
            f"in {name}, Pareto k is above {found.limit:.2g} for {counted(len(rows), 'row')} "
            f"({listing(rows, 6)}), so elpd_loo is unreliable. Use {name}.crossvalidate."
        )


def _timing(model: Model) -> Floats:
    """For a hazard model the times are part of the response."""
    times = model.follow_up
    if times is None:
        return np.empty(0)
    return np.array([times.entry, times.lower, times.exit, model.response])[:, model.observed]


def _counts(model: Model) -> Floats:
    """The weights, as far as they are data. Precisions belong to the model."""
    w = model.weights[model.observed]
    return np.ones(len(w)) if model.family.weighting == "precisions" else w


def _same_responses(fits: Mapping[str, Report]) -> None:
    def responses(model: Model) -> Floats:
        return model.family.reported_response(model.variables[0][1][model.observed])

    (first, model), *others = ((name, results.model) for name, results in fits.items())
    for name, rival in others:
        one, other = responses(model), responses(rival)
        if one.shape != other.shape or not np.allclose(one, other, 1e-5, 0):
            cause = f"{first} and {name} were fitted to different rows or responses"
            raise BayesXError(cause, "Fit both to the same rows; missing values may drop some.")
        if not np.array_equal(_timing(model), _timing(rival)):
            cause = f"{first} and {name} do not describe the same times to events"
            raise BayesXError(cause, "Compare hazard models of the same times, in the same unit.")
        counts, meanings = (
            (_counts(model), _counts(rival)),
            (model.family.weighting, rival.family.weighting),
        )
        if meanings[0] != meanings[1] and (np.array(counts) != 1).any():
            cause = f"the weights are {meanings[0]} in {first}, but {meanings[1]} in {name}"
            remedy = (
                "So the two describe different data. Give both weighttype=frequency, or an offset."
            )
            raise BayesXError(cause, remedy)
        if not np.allclose(*counts, 1e-5, 0):
            cause = f"{first} and {name} have different weights, which are {meanings[0]}"
            raise BayesXError(cause, "So the two describe different data. Give both the same.")


def _left_out(results: Report) -> float:
    """The constants of the log density that a REML fit's AIC lacks."""
    assert isinstance(results, EstimateResults)
    model, family = results.model, results.model.family
    y, w = model.response[model.observed], model.weights[model.observed]
    total = float(np.sum(family.omitted(y, w, np.array([results.estimate.scale]))))
    if family.quadratic:
        total -= family.observations(w) * math.log(2 * math.pi) / 2
    return total


def compare(fits: Mapping[str, Report], console: Console) -> None:
    _same_responses(fits)
    if len({results.model.family.continuous for results in fits.values()}) > 1:
        console.message(
            "WARNING",
            "this sets densities against probabilities, which is fair only for whole-number "
            "responses that spread over many values",
        )
    estimated = {k: v.estimate.criteria for k, v in fits.items() if isinstance(v, EstimateResults)}
    sampled = {k: v for k, v in fits.items() if isinstance(v, Results) and v.fit.run}
    if len(estimated) == len(fits):
        constants = {name: -2 * _left_out(results) for name, results in fits.items()}
        if np.ptp(list(constants.values())) > 1e-6:
            console.note("these families omit different constants, which are put back here")
            for name, constant in constants.items():
                completed = {c: estimated[name][c] + constant for c in ("aic", "bic")}
                estimated[name] = estimated[name] | completed
        order = sorted(estimated, key=lambda name: estimated[name]["aic"])
        rows = [[k, *(f"{estimated[k][c]:.1f}" for c in ("df", "aic", "bic"))] for k in order]
        console.table([["", "df", "AIC", "BIC"], *rows])
        return
    if len(sampled) < len(fits):
        cause = f"{listing(fits.keys() - sampled.keys())} has no draws"
        raise BayesXError(cause, "Compare fits that all have draws, or that are all by REML.")
    found = {name: results.information for name, results in sampled.items()}
    order, table = sorted(found, key=lambda name: -found[name].loo.sum()), []
    for name, own in ((name, found[name]) for name in order):
        figures = *total(own.loo), (own.fitted - own.loo).sum(), -2 * own.waic.sum()
        behind = total(own.loo - found[order[0]].loo) if len(fits) > 1 else ()
        table.append(
            [name, *(f"{x:.1f}" for x in (*figures, *behind)), f"{own.pareto_k.max():.2f}"]
        )
    heads = ["", "elpd_loo", "se", "p_loo", "WAIC", *["difference", "se"] * (len(fits) > 1)]
    console.table([[*heads, "largest k"], *table])
    for warning in (w for name in order for w in _doubts(name, sampled[name], found[name])):
        console.message("WARNING", warning)
