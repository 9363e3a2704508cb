"""Tables that judge fits: WAIC and leave-one-out for draws, AIC and BIC for REML."""

from collections.abc import Callable, Mapping

import numpy as np

from bayesx.base.errors import BayesXError, counted, listing
from bayesx.base.notes import Alarm
from bayesx.output.criteria import criteria_of, omitted_constant
from bayesx.output.text.tables import aligned
from bayesx.posterior.checks.comparison import require_comparable
from bayesx.posterior.checks.information import total
from bayesx.posterior.fit import FittedModel


def compare(
    fits: Mapping[str, FittedModel], show: Callable[[str], None], note: Callable[[str], None]
) -> None:
    """Hands the table to `show`, and its notes and warnings to `note`."""
    require_comparable(fits)
    if len({fit.model.family.support.kind == "continuous" for fit in fits.values()}) > 1:
        note(
            Alarm(
                "this sets densities against probabilities, which is fair only for whole-number "
                "responses that spread over many values"
            )
        )
    if all(fit.optimum for fit in fits.values()):
        show("\n".join(aligned(_criteria(fits, note))))
        return
    if without := [name for name, fit in fits.items() if fit.run is None]:
        cause = f"{listing(without)} has no draws"
        raise BayesXError(cause, "Compare fits that all have draws, or that are all by REML.")
    ranked = dict(sorted(fits.items(), key=lambda pair: -pair[1].information.loo.sum()))
    show("\n".join(aligned(_predictive_fit(ranked))))
    for name, fit in ranked.items():
        found = fit.information
        if len(rows := np.flatnonzero(fit.model.observed)[found.pareto_k > found.limit] + 1):
            note(
                Alarm(
                    f"in {name}, Pareto k is above {found.limit:.2g} for "
                    f"{counted(len(rows), 'row')} ({listing(rows, 6)}), so elpd_loo is unreliable. "
                    f"Use {name}.crossvalidate."
                )
            )


def _criteria(fits: Mapping[str, FittedModel], note: Callable[[str], None]) -> list[list[str]]:
    criteria = {name: criteria_of(fit) for name, fit in fits.items()}
    constants = {name: omitted_constant(fit) for name, fit in fits.items()}
    if np.ptp(list(constants.values())) > 1e-6:
        note("these families omit different constants, which are put back here")
        for name, constant in constants.items():
            criteria[name]["aic"] += constant
            criteria[name]["bic"] += constant
    order = sorted(criteria, key=lambda name: criteria[name]["aic"])
    rows = [[name, *(f"{criteria[name][c]:.1f}" for c in ("df", "aic", "bic"))] for name in order]
    return [["", "df", "AIC", "BIC"], *rows]


def _predictive_fit(ranked: Mapping[str, FittedModel]) -> list[list[str]]:
    """The best of the fits comes first."""
    best, rows = next(iter(ranked.values())).information, []
    for name, own in ((name, fit.information) for name, fit in ranked.items()):
        figures = [*total(own.loo), (own.fitted - own.loo).sum(), -2 * own.waic.sum()]
        if len(ranked) > 1:
            figures += total(own.loo - best.loo)
        rows.append([name, *(f"{x:.1f}" for x in figures), f"{own.pareto_k.max():.2f}"])
    differences = ["difference", "se"] if len(ranked) > 1 else []
    return [["", "elpd_loo", "se", "p_loo", "WAIC", *differences, "largest k"], *rows]
