"""Tools for the tests of samplers. Every comparison is in Monte Carlo standard errors."""

from dataclasses import replace

import numpy as np
from scipy import special, stats

from bayesx.mcmc.chain import Chain
from bayesx.mcmc.collapsed import CollapsedUpdater
from bayesx.model.design import Design

LIMIT = 4.5
"""A correct sampler passes a hundred such comparisons with probability 0.997."""


def errors(draws, expected):
    """The error of each column's mean in standard errors, which come from 40 batch means."""
    draws = np.asarray(draws, float).reshape(len(draws), -1)
    batches = draws[: len(draws) // 40 * 40].reshape(40, -1, draws.shape[1]).mean(axis=1)
    t = (batches.mean(axis=0) - expected) / (batches.std(axis=0, ddof=1) / np.sqrt(40) + 1e-300)
    return np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), 39))


def moment_errors(draws, mean, variance):
    return np.r_[errors(draws, mean), errors((draws - mean) ** 2, variance)]


def worst(scores):
    return np.nan_to_num(np.abs(scores), nan=np.inf).max()


def tuned_chain(model, groups=None, factorisation="auto", burnin=300):
    chain = Chain(Design(model), np.random.default_rng(1), factorisation)
    if groups:
        chain.arrange(groups)
    with np.errstate(all="ignore"):
        chain.settle()
        chain.burn_in(burnin, lambda _: None)
    return chain


def draws_of(chain, count):
    """Reported coefficients, lambdas and the scale."""
    rows = []
    with np.errstate(all="ignore"):
        for _ in range(count):
            chain.sweep()
            state = chain.complete()
            rows.append((state.coefficients.copy(), state.smoothing.copy(), state.scale))
    coefficients, smoothing, scale = map(np.array, zip(*rows, strict=True))
    return chain.design.reported(coefficients), smoothing, scale


def with_priors(model, a, b):
    """With IG(a, b) in absolute units for all variances, so that no prior depends on the data."""
    terms = [
        replace(t, variance=replace(t.variance, a=a, b=b)) if t.variance else t for t in model.terms
    ]
    return replace(model, terms=tuple(terms), scale=replace(model.scale, a=a, b=b))


def set_response(chain, y):
    """Gives a tuned chain new data, and leaves its tuning as it is."""
    design = chain.design
    design.response = y
    if data := chain._data:
        data.sums = design.sums(design.weights * (y - design.predictor(data.origin)))
        data._squares = design.weights @ (y - design.predictor(data.origin)) ** 2
        data.rate = data.exact_rate()
    for updater in chain.blocks:
        if isinstance(updater, CollapsedUpdater):
            updater._sums, updater._rest = data.sums[updater.block.columns], np.nan
        else:
            likelihood = updater._likelihood
            likelihood._counts = np.bincount(likelihood._index, design.weights * y)
            updater._stale = True


def geweke(chain, anchors, anchor_cdf, sweeps):
    """Geweke's (2004) test: alternate a sweep with new data, and compare with the prior.

    Flat priors cannot be simulated. So the first `anchors` rows, one for each flat direction,
    keep their responses. Their likelihood is then a proper prior for their predictors, with the
    distribution function `anchor_cdf(eta, y, w, scale)`, and leaves all other priors as they are.
    Returns the errors of the means and variances of quantities that the prior makes N(0, 1).
    """
    design, rng = chain.design, np.random.default_rng(2)
    model, w = design.model, design.weights
    parts = [(i, part) for i, part in enumerate(design.parts) if part.term.variance]
    penalties = [part.penalty.toarray() for _, part in parts]
    y, rows = design.response.copy(), []
    with np.errstate(all="ignore"):
        for _ in range(sweeps):
            chain.sweep()
            state = chain.complete()
            eta = design.predictor(state.coefficients)
            betas = (state.coefficients[part.columns] for _, part in parts)
            squares = [
                beta @ penalty @ beta for beta, penalty in zip(betas, penalties, strict=True)
            ]
            rows.append(
                [state.scale, *state.smoothing[[i for i, _ in parts]], *squares, *eta[:anchors]]
            )
            y[anchors:] = model.family.simulate(rng, w[anchors:], eta[anchors:], state.scale)
            set_response(chain, y)
    scale, smoothing, squares, eta = np.split(
        np.array(rows[sweeps // 20 :]), np.cumsum([1, len(parts), len(parts)]), axis=1
    )
    uniforms = [anchor_cdf(eta, y[:anchors], w[:anchors], scale)]
    for j, (_, part) in enumerate(parts):
        precision, prior = smoothing[:, j] / scale[:, 0], part.term.variance
        uniforms.append(special.gammainc(prior.a, prior.b * precision))
        uniforms.append(stats.chi2.cdf(squares[:, j] * precision, part.term.shape.rank))
    if model.scale.known is None:
        uniforms.append(special.gammainc(model.scale.a, model.scale.b / scale))
    return moment_errors(special.ndtri(np.clip(np.column_stack(uniforms), 1e-15, 1 - 1e-15)), 0, 1)
