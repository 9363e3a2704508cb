"""What is set beside the data to check a fit: replicated responses, and residuals."""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.data.table import Table
from bayesx.model.families.categorical import Categorical
from bayesx.model.survival.hazard import Hazard
from bayesx.model.terms.term import Term
from bayesx.results.forecast import predictor_draws, simulated
from bayesx.results.new_rows import NewRows
from bayesx.results.posterior import Posterior

_REPLICATES = 200


def fitted_rows(posterior: Posterior) -> Table:
    model = posterior.model
    return model.table.take(model.observed)


def thinned(posterior: Posterior, most: int) -> Posterior:
    kept = np.unique(np.linspace(0, posterior.size - 1, most).astype(int))
    variances = {k: v[kept] if len(v) > 1 else v for k, v in posterior.variances.items()}
    coefficients = [own[:, kept] for own in posterior.coefficients]
    return replace(
        posterior, coefficients=coefficients, variances=variances, psi=posterior.psi[:, kept]
    )


def replicates(posterior: Posterior, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The fitted rows' mean predictors, and their replicated responses, one draw to a column."""
    model, few = posterior.model, thinned(posterior, _REPLICATES)
    if model.family.timed:
        raise BayesXError("times to events are not replicated", "Look at plotresiduals instead.")
    w, etas, copies = model.weights[model.observed], [], []
    for rows, (eta, _, _) in predictor_draws(few, fitted_rows(few), rng, []):
        etas.append(eta.mean(axis=2))
        copies.append(simulated(few, eta, w[rows], rng))
    return np.hstack(etas), np.vstack(copies)


def quantile_residuals(posterior: Posterior, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The first predictor, and each response's normal score among its replicates, ties at random.

    For a hazard model it is the first transition's, drawn within what censoring leaves open.
    """
    from scipy.special import ndtri

    if posterior.model.family.timed:
        a, survival = _survival_at_events(posterior, rng)
        return a, -ndtri(survival)
    eta, copies = replicates(posterior, rng)
    y = posterior.model.response[posterior.model.observed, None]
    below, ties = (copies < y).sum(axis=1), (copies == y).sum(axis=1)
    return eta[0], ndtri((below + rng.random(len(y)) * (ties + 1)) / (copies.shape[1] + 1))


def _survival_at_events(posterior: Posterior, rng: np.random.Generator) -> tuple[Floats, Floats]:
    model, predictor = posterior.model, posterior.model.predictors[0]
    hazard, mean = Hazard(model, 0), posterior.coefficients[0].mean(axis=1, keepdims=True)
    table = model.table.take(hazard.rows)
    a = (
        NewRows(thinned(posterior, 1), predictor, mean, table.columns, table.rows, rng, [], False)
        .parts()
        .estimated[:, 0]
    )
    timed = [
        mean[place, 0]
        for t, place in zip(predictor.terms, predictor.slices, strict=True)
        if t.timed
    ]
    survived, bracket = hazard.integrals(hazard.clock.matrix() @ np.concatenate(timed))
    beyond = 1.0 * (model.response[hazard.rows] == 1)
    beyond[hazard.bracketed] = np.exp(-np.exp(a[hazard.bracketed]) * bracket)
    return a, np.exp(-np.exp(a) * survived) * rng.uniform(beyond, 1)


def working_residuals(
    posterior: Posterior, term: Term, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The fitted rows' covariate, and what one step of scoring would add to the term there."""
    model, family = posterior.model, posterior.model.family
    if isinstance(family, Categorical) or family.timed or term.multiplier_name:
        cause = f"there are no partial residuals for {term.label} under family={family.name}"
        raise BayesXError(cause, "Look at plotresiduals instead.")
    mean = replace(
        thinned(posterior, 1), coefficients=[posterior.coefficients[0].mean(axis=1)[:, None]]
    )
    eta = np.hstack(
        [each.estimated[0, :, 0] for _, each in predictor_draws(mean, fitted_rows(mean), rng, [])]
    )
    given = (
        model.response[model.observed],
        model.weights[model.observed],
        eta,
        posterior.psi.mean(axis=1),
    )
    information = np.maximum(family.scoring_weight(*given), 1e-12)
    return term.values[term.index[model.observed]], family.score(*given) / information
