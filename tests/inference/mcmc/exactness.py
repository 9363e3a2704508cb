"""Tools for the tests of samplers. Every comparison is in Monte Carlo standard errors."""

from dataclasses import replace

import numpy as np
from scipy import special, stats

from bayesx.inference.mcmc.chain import Chain
from bayesx.inference.mcmc.classic.latent_utilities import LargestUtilities
from bayesx.inference.mcmc.cycles.cycle import BlockCycle
from bayesx.inference.mcmc.hamiltonian import visit
from bayesx.inference.mcmc.likelihoods.pooling import PooledLikelihood
from bayesx.inference.mcmc.takeover import take_over
from bayesx.inference.mcmc.updaters.groups import GroupUpdater
from bayesx.inference.mcmc.updaters.whitened import WhitenedUpdater
from bayesx.inference.mcmc.whole.gaussian import GaussianSweeps
from bayesx.inference.mcmc.whole.targets import RowTarget, RowTargetWithConstants
from bayesx.inference.mcmc.whole.updater import WholeUpdater
from bayesx.model.priors.inverse_gamma import InverseGamma

LIMIT = 4.5
"""A correct sampler passes a hundred such comparisons with probability 0.999."""
SCALED = "variance", "error variance"


def standard_errors(draws):
    """Of each column's mean, from 40 batch means."""
    batches = draws[: len(draws) // 40 * 40].reshape(40, -1, draws.shape[1]).mean(axis=1)
    return batches.std(axis=0, ddof=1) / np.sqrt(40) + 1e-300


def errors(draws, expected, other_error=0):
    """The error of each column's mean, as a standard normal score."""
    draws = np.asarray(draws, float).reshape(len(draws), -1)
    t = (draws.mean(axis=0) - expected) / np.hypot(standard_errors(draws), other_error)
    return np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), 39))


def moment_errors(draws, mean, variance):
    return np.r_[errors(draws, mean), errors((draws - mean) ** 2, variance)]


def worst(scores):
    return np.nan_to_num(np.abs(scores), nan=np.inf).max()


def tuned_chain(
    model, groups=None, factorisation="auto", proposal="auto", burnin=300, taken_over_by=None
):
    """`taken_over_by` is the class of a faster updater that the chain must then have."""
    with np.errstate(all="ignore"):
        chain = Chain(model, np.random.default_rng(1), factorisation, proposal)
        if groups:
            chain.arrange([groups] * len(model.predictors))
        chain.settle()
        chain.adopt_schemes()
        if taken_over_by:
            take_over(chain)
            assert taken_over_by in map(type, chain.updaters)
        chain.burn_in(burnin, lambda _: None)
    return chain


def draws_of(chain, count):
    """The reported coefficients and the hyperparameters of the first predictor, and psi."""
    rows, state = [], chain.states[0]
    with np.errstate(all="ignore"):
        for _ in range(count):
            chain.sweep()
            psi = chain.complete()
            rows.append((state.coefficients.copy(), state.hyperparameters.copy(), psi))
    coefficients, smoothing, psi = map(np.array, zip(*rows, strict=True))
    return state.design.coordinates.reported(coefficients), smoothing, psi


def with_priors(model, a, b):
    """With IG(a, b) in absolute units for every inverse gamma, so that none depends on the data."""

    def proper(each):
        changes = each.hyperprior and each.hyperprior.conjugate and each.role in SCALED
        return replace(each, hyperprior=InverseGamma(a, b)) if changes else each

    def changed(term):
        if term.prior is None:
            return term
        hyperparameters = tuple(map(proper, term.hyperparameters))
        return replace(term, prior=replace(term.prior, hyperparameters=hyperparameters))

    family = replace(model.family, parameters=tuple(map(proper, model.family.parameters)))
    predictors = (replace(p, terms=tuple(map(changed, p.terms))) for p in model.predictors)
    return replace(model, family=family, predictors=tuple(predictors))


def redraw_responses(chain, rng, etas, psi, anchors, keep=()):
    """Gives a tuned chain new data in all rows but the first, and leaves its tuning as it is.

    Updaters of the class `keep` look at the likelihood by themselves, and are told nothing.
    """
    family, design = chain.model.family, chain.states[0].design
    y, w = design.response.copy(), design.weights
    eta = etas[:, anchors:]
    y[anchors:] = family.simulate(rng, w[anchors:], eta, psi)
    for updater in chain.reporters():
        if isinstance(updater, LargestUtilities):  # they are drawn with the responses
            updater.utilities[anchors:, :-1] = rng.normal(eta).T
            y[anchors:] = updater.winner[anchors:] = updater.utilities[anchors:].argmax(axis=1)
        if isinstance(updater, WhitenedUpdater | GroupUpdater) and not isinstance(updater, keep):
            updater._stale = True
            if isinstance(pooled := updater.likelihood, PooledLikelihood):
                pooled.counts = np.bincount(pooled.index, w * y)
    chain.rows.likelihood = family.likelihood(y, w)
    chain.rows.shift(0, 0.0)
    if chain.residuals:
        chain.residuals.observe(y)
    if isinstance(chain.updaters[0], WholeUpdater):
        retarget(chain.updaters[0], chain, y)
    if isinstance(chain.updaters[0], GaussianSweeps | BlockCycle):
        chain.updaters[0].condition()


def retarget(updater, chain, y):
    """Gives compiled sweeps the likelihood of new responses, with the rows in their order."""
    family, design, x = chain.model.family, chain.states[0].design, chain.rows.products[0]
    order, here = np.argsort(y), updater._here
    by_row = {name: getattr(x, name)[:, order].copy() for name in ("index", "multipliers", "dense")}
    x = x._replace(firsts=x.firsts[order], bands=x.bands[order], size=updater._size, **by_row)
    own = family.likelihood(y[order], design.weights[order])
    target = RowTarget(x, design.offset[order], own.form() or own)
    if family.constants:
        target = RowTargetWithConstants(x, design.offset[order], own.form_with_constants(1.0))
    updater._posterior = updater._posterior._replace(target=target)
    at = updater._gaussians[0], here.weights, here.whitened
    _, here.remainder[0], here.force[:] = visit(updater._posterior, *at)


def share_above(hyperprior, variances):
    """The prior probability of a larger variance. Any hyperprior but the inverse gamma is summed
    up on a fine grid."""
    if hyperprior.conjugate:
        return special.gammainc(hyperprior.a, hyperprior.b / variances)
    logs = np.linspace(-40, 40, 16_001)
    masses = special.softmax([hyperprior.log_density(v) + np.log(v) for v in np.exp(logs)])
    return 1 - np.interp(np.log(variances), logs, masses.cumsum() - masses / 2)


def geweke(chain, anchors, sweeps, keep=()):
    """Geweke's (2004) test: alternate a sweep with new data, and compare with the prior.

    Flat priors cannot be simulated. So the first `anchors` rows keep their responses. They have one
    predictor value for each flat direction; their likelihood is then a proper prior for those
    values and for psi, and leaves the priors of the penalised terms as they are.

    Returns the errors for the penalised terms, and the draws of the anchors' predictors and of psi.
    """
    rng, rows, anchored, psis = np.random.default_rng(2), [], [], []
    parts = [(s, part) for s in chain.states for part in s.design.parts if part.term.prior]
    penalties = [part.restricted(part.prior.penalty).toarray() for _, part in parts]
    with np.errstate(all="ignore"):
        for _ in range(sweeps):
            chain.sweep()
            psis.append(chain.complete())
            pairs = zip(chain.states, chain.rows.products, strict=True)
            etas = np.array(
                [x.times(state.coefficients, state.design.offset) for state, x in pairs]
            )
            anchored.append(etas[:, :anchors].ravel())
            row = []
            for (state, part), penalty in zip(parts, penalties, strict=True):
                beta, precision = (
                    state.coefficients[part.columns],
                    state.smoothing_of(part) / state.scale,
                )
                row.append([precision, precision * (beta @ penalty @ beta)])
            rows.append(row)
            redraw_responses(chain, rng, etas, psis[-1], anchors, keep)
    kept = slice(sweeps // 20, None)
    uniforms = []
    for (_, part), (precision, squares) in zip(
        parts, np.transpose(rows[kept], (1, 2, 0)), strict=True
    ):
        uniforms.append(share_above(part.prior.hyperparameters[0].hyperprior, 1 / precision))
        uniforms.append(stats.chi2.cdf(squares, part.term.prior.rank))
    return uniform_errors(np.transpose(uniforms)), np.array(anchored[kept]), np.array(psis[kept])


def uniform_errors(uniforms, reference_size=np.inf):
    """The distribution function that made the uniforms may itself be from so many draws."""
    scores, noise = special.ndtri(np.clip(uniforms, 1e-15, 1 - 1e-15)), reference_size**-0.5
    return np.r_[errors(scores, 0, noise), errors(scores**2, 1, noise * 2**0.5)]
