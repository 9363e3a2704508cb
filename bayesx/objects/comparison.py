"""Tables that judge fits: WAIC and leave-one-out for draws, AIC and BIC for REML."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayesx.base.errors import BayesXError, counted, listing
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


def _same_responses(fits: Mapping[str, Report]) -> None:
    def responses(results: Report) -> np.ndarray:
        model = results.model
        y = model.family.reported_response(model.variables[0][1][model.observed])
        return np.array([y, model.weights[model.observed]])

    (first, one), *others = ((name, responses(results)) for name, results in fits.items())
    for name, other in others:
        if one.shape != other.shape or not np.allclose(one, other, 1e-5, 0):
            cause = f"{first} and {name} were fitted to different rows, responses or weights"
            raise BayesXError(cause, "Fit both to the same rows; missing values may drop some.")


def compare(fits: Mapping[str, Report], console: Console) -> None:
    _same_responses(fits)
    estimated = {k: v.estimate.criteria for k, v in fits.items() if isinstance(v, EstimateResults)}
    sampled = {k: v for k, v in fits.items() if isinstance(v, Results) and v.fit.run}
    if len(estimated) == len(fits):
        if (
            len({type(results.model.family).omitted for results in fits.values()}) > 1
            or len({r.model.family.quadratic for r in fits.values()}) > 1
        ):
            raise BayesXError(
                "the AICs of these families omit different constants", "Use bayesreg."
            )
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
