"""The checks of a fit, as the figures that commands print and that Python returns."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import TypeAlias

import numpy as np

from bayesx.base.errors import BayesXError, counted, listing
from bayesx.base.notes import Alarm
from bayesx.base.options import Option, Options
from bayesx.base.tasks import CORES, Workers
from bayesx.data.table import Column, Table
from bayesx.output.criteria import criteria_of, deviance_constant, omitted_constant
from bayesx.output.results import Results
from bayesx.posterior.checks.comparison import require_comparable
from bayesx.posterior.checks.information import total
from bayesx.posterior.checks.replicates import replicated_statistics
from bayesx.posterior.checks.residuals import quantile_residuals
from bayesx.posterior.checks.validation import folds_by, random_folds, scores
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.prediction.fitted_rows import predict_fitted

Figures: TypeAlias = dict[str, dict[str, float]]
"""A small table, by the label of the row and the name of the column."""

MIXING = ("rhat", "ess_bulk", "ess_tail", "mcse")
FOLD_OPTIONS = (
    Option("folds", "integer", "Sets the number of random folds.", 10, low=2, high=1000),
    Option("by", "variable", "Makes a fold of each value of this variable of the model."),
    Option("setseed", "integer", "Seeds the choice of the folds.", 0, low=0),
    CORES,
)


def diagnostics(fit: FittedModel) -> Figures:
    """Returns each term's worst mixing; or for other engines, how their search has ended."""
    if own := fit.integration:
        names = "points", "effective_points", "pareto_k", "lost", "shift", "skew"
        return {"integration": {name: float(getattr(own, name)) for name in names}}
    if fit.optimum:
        ending = {"iterations": fit.optimum.iterations, "converged": not fit.optimum.trouble}
        return {"REML": {name: float(value) for name, value in ending.items()}}
    if not fit.worst:
        raise BayesXError("this fit has no chain to diagnose", "Fit the model by MCMC.")
    return {label: dict(zip(MIXING, own.tolist(), strict=True)) for label, own in fit.worst.items()}


def residual_table(fit: FittedModel, seed: int) -> Table:
    """Returns each observation's row in the data, counted from 1, its predictor and residual."""
    rng, columns = np.random.default_rng(seed), dict[str, Column]()
    posterior = fit.sample(rng)
    for outcome, name in enumerate(fit.model.family.outcomes or [""]):
        rows, predictor, found = quantile_residuals(posterior, np.random.default_rng(seed), outcome)
        tag = f"_{name}" if name else ""
        columns["row"] = Column(fit.model.row_numbers[rows].astype(float) + 1)
        columns |= {f"linpred{tag}": Column(predictor), f"residual{tag}": Column(found)}
    return Table.of(columns, len(rows))


def predictive_check(fit: FittedModel, seed: int) -> Figures:
    """Returns statistics of the responses, beside their spread over replicated responses."""
    rng, found = np.random.default_rng(seed), Figures()
    for name, values in replicated_statistics(fit.sample(rng), rng).items():
        observed, copies = values[0], values[1:][~np.isnan(values[1:])]
        if len(copies):
            low, middle, high = np.quantile(copies, [0.025, 0.5, 0.975], method="inverted_cdf")
            above = (copies > observed).mean() + (copies == observed).mean() / 2
            spread = {"pqu2p5": low, "pmed": middle, "pqu97p5": high}
            found[name] = {"observed": observed} | spread | {"p_above": above}
    return found


def _require_draws(name: str, fit: FittedModel) -> None:
    if fit.run is None:
        remedy = "Fit it by MCMC or with method=laplace; for fits by REML, compare gives AIC."
        raise BayesXError(f"{name} has no draws", remedy)


def _pareto_warning(name: str, fit: FittedModel, notes: list[str]) -> None:
    found, numbers = fit.information, fit.model.row_numbers[fit.model.observed] + 1
    if len(rows := numbers[found.pareto_k > found.limit]):
        notes.append(
            Alarm(
                f"in {name}, Pareto k is above {found.limit:.2g} for "
                f"{counted(len(rows), 'row')} ({listing(rows, 6)}), so elpd_loo is unreliable. "
                f"Use {name}.crossvalidate."
            )
        )


def _leave_one_out(fit: FittedModel) -> dict[str, float]:
    own = fit.information
    figures = dict(zip(("elpd_loo", "se"), total(own.loo), strict=True))
    return figures | {"p_loo": (own.fitted - own.loo).sum(), "waic": -2 * own.waic.sum()}


def predictive_fit(results: Results, name: str, notes: list[str]) -> dict[str, float]:
    """Returns leave-one-out, WAIC and DIC, all with the constants of the density."""
    _require_draws(name, fit := results.fit)
    figures = _leave_one_out(fit) | {"largest_k": fit.information.pareto_k.max()}
    _pareto_warning(name, fit, notes)
    found = results.prediction or predict_fitted(fit.draws, results.mu)
    return figures | {"dic": found.dic + deviance_constant(fit), "pd": found.effective_parameters}


def pointwise_fit(fit: FittedModel, name: str, notes: list[str]) -> Table:
    _require_draws(name, fit)
    own, rows = fit.information, fit.model.row_numbers[fit.model.observed].astype(float) + 1
    _pareto_warning(name, fit, notes)
    columns = {"row": rows, "elpd_loo": own.loo, "p_loo": own.fitted - own.loo}
    return Table(columns | {"pareto_k": own.pareto_k}, len(rows))


def cross_validation(
    fit: FittedModel, options: Options, executor: Executor | None
) -> tuple[dict[str, float], Table]:
    """Returns the scores of refits without each fold, and each row's fold, score and mean."""
    from bayesx.inference.mcmc.chains import cross_validate  # which imports numba

    _require_draws("this fit", fit)
    folds = random_folds(fit.model, options["folds"], options["setseed"])
    if options["by"]:
        options.forbid(["folds", "setseed"], "with by")
        folds = folds_by(fit.model, options.word("by"))
    densities, means = cross_validate(fit, folds, Workers(executor, options["cores"]))
    rows = Table({"fold": (folds + 1).astype(float), "elpd": densities, "mu": means}, len(folds))
    return {"folds": len(set(folds))} | scores(fit.model, densities, means), rows


def comparison(fits: Mapping[str, FittedModel], notes: list[str]) -> Figures:
    """Returns WAIC and leave-one-out for draws, and AIC and BIC for REML, with the best first."""
    require_comparable(fits)
    if len({fit.model.family.support.kind == "continuous" for fit in fits.values()}) > 1:
        notes.append(
            Alarm(
                "this sets densities against probabilities, which is fair only for whole-number "
                "responses that spread over many values"
            )
        )
    if all(fit.optimum for fit in fits.values()):
        return _by_criteria(fits, notes)
    if without := [name for name, fit in fits.items() if fit.run is None]:
        cause = f"{listing(without)} has no draws"
        raise BayesXError(cause, "Compare fits that all have draws, or that are all by REML.")
    ranked = sorted(fits, key=lambda name: -fits[name].information.loo.sum())
    best, found = fits[ranked[0]].information, Figures()
    for name in ranked:
        own, found[name] = fits[name].information, _leave_one_out(fits[name])
        if len(ranked) > 1:
            found[name]["difference"], found[name]["se_difference"] = total(own.loo - best.loo)
        found[name]["largest_k"] = own.pareto_k.max()
        _pareto_warning(name, fits[name], notes)
    return found


def _by_criteria(fits: Mapping[str, FittedModel], notes: list[str]) -> Figures:
    constants = {name: omitted_constant(fit) for name, fit in fits.items()}
    if np.ptp(list(constants.values())) > 1e-6:
        notes.append("these families omit different constants, which are put back here")
    else:
        constants = dict.fromkeys(constants, 0.0)
    found = Figures()
    for name, fit in fits.items():
        own = criteria_of(fit)
        found[name] = {"df": own["df"]} | {k: own[k] + constants[name] for k in ("aic", "bic")}
    return dict(sorted(found.items(), key=lambda pair: pair[1]["aic"]))
