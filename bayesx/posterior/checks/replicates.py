"""The observations that a fit is checked against, and responses replicated from the fit."""

from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.errors import BayesXError
from bayesx.model.families.outcomes import outcomes_of
from bayesx.model.model import Model
from bayesx.posterior.draws import Draws
from bayesx.posterior.effects import Effect
from bayesx.posterior.prediction.forecast import simulated
from bayesx.posterior.prediction.predictors import new_predictors

REPLICATES = 200
_MOST_COPIES = 20_000


class Observations(NamedTuple):
    """Single observations: the row of each, its coded response and its own weight."""

    rows: Ints
    y: Floats
    w: Floats


def observations(model: Model, rng: np.random.Generator) -> Observations:
    """Returns the fitted rows. Under frequency weights each is repeated by its weight."""
    family, rows = model.family, np.flatnonzero(model.observed)
    y, w = model.response[rows], model.weights[rows]
    if family.weighting.meaning != "frequencies" or (w == 1).all():
        return Observations(rows, y, w)
    count = int(np.clip(np.rint(w.sum()), len(w), max(len(w), _MOST_COPIES)))
    evenly = (np.arange(count) + rng.random()) / count
    chosen = np.searchsorted(np.cumsum(w[:-1]) / w.sum(), evenly)
    return Observations(rows[chosen], family.single_response(y, w)[chosen], np.ones(count))


def replicates(posterior: Draws, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Returns the observed responses, and replicated ones with one draw to a column."""
    model, few = posterior.model, posterior.thinned(REPLICATES)
    if model.follow_up:
        raise BayesXError("times to events are not replicated", "Look at plotresiduals instead.")
    seen = observations(model, rng)
    pieces = new_predictors(few, model.table.take(seen.rows), rng, [])
    copies = [simulated(few, parts.estimated, seen.w[rows], rng) for rows, parts in pieces]
    return seen.y, np.vstack(copies)


def working_residuals(
    posterior: Draws, effect: Effect, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Returns the fitted rows' covariate, and what a step of scoring would add to the effect."""
    model, family, term = posterior.model, posterior.model.family, effect.term
    if family.categories or model.follow_up or effect.multiplier.name or term.values.ndim > 1:
        cause = f"there are no partial residuals for {term.label} under family={family.name}"
        raise BayesXError(cause, "Look at plotresiduals instead.")
    mean, fitted = posterior.at_mean(), model.observed
    pieces = new_predictors(mean, model.table.take(fitted), rng, [])
    eta = np.hstack([parts.estimated[:, :, 0] for _, parts in pieces])
    given = model.response[fitted], model.weights[fitted], eta, mean.psi[:, 0]
    information = np.maximum(family.scoring_weight(*given)[effect.equation], 1e-12)
    residuals, z = family.score(*given)[effect.equation] / information, effect.multiplier.values
    own = slice(None) if z is None else z[fitted] != 0
    return term.values[term.index[fitted]][own], residuals[own]


def replicated_statistics(posterior: Draws, rng: np.random.Generator) -> dict[str, Floats]:
    """Returns statistics by name, each of the responses and then of every replicate."""
    family, found = posterior.model.family, dict[str, Floats]()
    y, copies = replicates(posterior, rng)
    both = np.column_stack([y, copies])
    if family.categories:
        names = family.categories.names
        return {f"share of {name}": (both == k).mean(axis=0) for k, name in enumerate(names)}
    outcomes = outcomes_of(family.reported_response(both))
    for name, values in zip(family.outcomes or [""], outcomes, strict=True):
        with np.errstate(all="ignore"):  # a replicate of a heavy tail may have no moments
            standardised = (values - values.mean(axis=0)) / values.std(axis=0)
            own = {"mean": values.mean(axis=0), "sd": values.std(axis=0, ddof=1)}
            if len(np.unique(values[:, 0])) > 2:
                own["skewness"] = (standardised**3).mean(axis=0)
                own |= {"minimum": values.min(axis=0), "maximum": values.max(axis=0)}
        if "minimum" in own and (values[:, 1:] == 0).any():
            own["share of zeros"] = (values == 0).mean(axis=0)
        found |= {f"{name}: {k}" if name else k: v for k, v in own.items()}
    return found
