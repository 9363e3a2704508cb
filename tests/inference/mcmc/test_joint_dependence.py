"""The priors of the further terms against the joint distribution of parameters and data.

The distribution functions here are written from the priors' definitions. That a precision matrix is
the right one is tested in tests/model/test_dependence.py.
"""

import numpy as np
import pytest
from scipy import linalg, optimize, special, stats

from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.collapsed import Residuals
from bayesx.linalg.constraints import Constraints
from tests.inference.mcmc.exactness import (
    LIMIT,
    draws_of,
    moment_errors,
    redraw_responses,
    tuned_chain,
    uniform_errors,
    with_priors,
    worst,
)
from tests.support import graph, model_of

PAIRS = [(1, 2), (2, 3), (1, 3), (3, 4), (5, 6)]
MAPS = {"m": graph(7, PAIRS)}
"""It has two parts and an island."""
DATA = {
    "y": [1, 0, 1, 0, 1, 1, 0, 0, 1, 0],
    "x": [0, 9, 1, 2, 3, 4, 6, 7, 8, 3],
    "z": [0, 1, 0.5, -0.5, 1, -1, 0.2, 0.7, 0, -0.3],
    "u": [0, 0.3, -1, 1, 0.4, 0.2, -0.6, 0.5, 1, 2],
    "r": [1, 3, 2, 4, 5, 7, 2, 4, 5, 1],
    "t": [1, 2, 3, 1, 2, 3, 1, 2, 3, 3],
    "f": [1, 2] * 5,
}
PC = "u=1.5,alpha=0.05"


def exponential(sd):
    return 1 - 0.05 ** (sd / 1.5)


def correlation(rho):
    """P(|rho| > 0.4) = 0.2, for an exponential in sqrt(-log(1 - rho^2))."""
    return 0.5 + np.sign(rho) * (1 - 0.2 ** np.sqrt(np.log1p(-(rho**2)) / np.log(0.84))) / 2


def share(phi):
    """P(phi > 0.5) = 1/3, from the eigenvalues of the scaled field's covariance."""
    adjacency, eigenvalues = MAPS["m"].adjacency.toarray(), [1.0]
    for part in (slice(0, 4), slice(4, 6)):
        covariance = linalg.pinv(np.diag(adjacency[part].sum(axis=1)) - adjacency[part, part])
        eigenvalues += [*linalg.eigvalsh(covariance / stats.gmean(covariance.diagonal()))[1:]]

    def below(x, rate):
        excess = np.multiply.outer(np.r_[x, 1], np.array(eigenvalues) - 1)
        masses = np.expm1(-rate * np.sqrt((excess - np.log1p(excess)).sum(axis=1)))
        return masses[:-1] / masses[-1]

    return below(phi, optimize.brentq(lambda rate: below(0.5, rate)[0] - 2 / 3, 0.01, 50))


def lkj(rho):
    """Under LKJ(2), each correlation of three effects is a Beta(2.5, 2.5)."""
    return special.betainc(2.5, 2.5, (rho + 1) / 2)


def uniform(rho):
    return rho


RHO = "correlationu=0.4,correlationalpha=0.2"
# The terms, and the distribution function of each hyperparameter, with the sd for a variance
PRIORS = {
    "ar1": (f"x(ar1,by=f,{PC},{RHO})", [exponential, lambda rho: np.abs(2 * correlation(rho) - 1)]),
    "ar1 with gaps": (f"x(ar1,{PC},{RHO})", [exponential, correlation]),
    "bym2": (f"r(bym2,map=m,{PC})", [exponential, share]),
    "leroux": (f"r(leroux,map=m,{PC})", [exponential, uniform]),
    "type IV": (f"t(rw1,{PC}) + t*r(spacetime,map=m,{PC})", [exponential] * 2),
    "ar1 by leroux": (
        f"t*r(spacetime,map=m,time=ar1,space=leroux,{PC},{RHO})",
        [exponential, correlation, uniform],
    ),
    "stationary by icar": (
        f"t*r(spacetime,map=m,time=ar1,stationary,{PC},{RHO})",
        [exponential, correlation],
    ),
    "matern": (
        f"z*u(matern,neighbours=3,rangeu=0.5,rangealpha=0.3,{PC})",
        [exponential, lambda reach: 0.3 ** (0.5 / reach)],
    ),
    "slopes": (f'r(random,slopes="z u",nofixed,lkj=2,{PC})', [exponential] * 3 + [lkj] * 3),
    "shared": (f"f(factor,sd=0.7) + x(rw1,by=f,shared,{PC})", [exponential]),
    "cyclic": ("x(rw2,period=5,prior=halfnormal,scale=0.6)", [stats.halfnorm(0, 0.6).cdf]),
    "normal": (f"z(linear,mean=0.5,sd=0.4) + x(rw1,{PC})", [exponential]),
}


def worst_error(name, family, proposal="auto", sweeps=5_000, spoil=lambda: None):
    """Geweke's test, with the first row as the anchor of the intercept."""
    text, functions = PRIORS[name]
    weights = {"w": [1] + [0.3] * 9 if family == "gaussian" else [2] + [1] * 9}
    model = model_of(f"y = {text} weight w, family={family}", DATA | weights, MAPS)
    chain = tuned_chain(with_priors(model, 4, 1), proposal=proposal)
    spoil()
    (state,), rng, rows = chain.states, np.random.default_rng(2), []
    parts = [part for part in state.design.parts if part.term.prior]
    with np.errstate(all="ignore"):
        for _ in range(sweeps):
            chain.sweep()
            psi, beta = chain.complete(), state.coefficients
            pull = beta * state.penalty_times(beta) / state.scale
            squares = [pull[part.columns].sum() for part in parts]
            rows.append([state.scale, *squares, *state.hyperparameters])
            assert all(np.allclose(part.constraints @ beta[part.columns], 0) for part in parts)
            etas = chain.rows.products[0].times(beta, state.design.offset)[None]
            redraw_responses(chain, rng, etas, psi, 1)
    scale, squares, values = np.split(np.array(rows[sweeps // 20 :]), [1, 1 + len(parts)], axis=1)
    uniforms = [
        stats.chi2.cdf(own, part.prior.rank) for own, part in zip(squares.T, parts, strict=True)
    ]
    quoted = [
        np.sqrt(own) if each.is_variance else own
        for part in parts
        if not part.term.is_linear
        for each, own in zip(
            part.term.hyperparameters,
            part.prior.reported(values[:, part.slots], scale[:, 0]).T,
            strict=True,
        )
    ]
    uniforms += [function(own) for function, own in zip(functions, quoted, strict=True)]
    if family == "gaussian":
        uniforms.append(special.gammainc(4, 1 / scale[:, 0]))
    return worst(uniform_errors(np.transpose(uniforms)))


def cases():
    """Every prior is with a Gaussian response in the quick run, and some with a binary one."""
    for name in PRIORS:
        yield name, "gaussian", "auto"
        is_quick = name in ("bym2", "type IV", "slopes", "normal")
        yield pytest.param(name, "binomial", "auto", marks=[] if is_quick else [pytest.mark.slow])
    for proposal in ("iwls", "joint"):
        for name in ("type IV", "shared", "normal"):
            yield pytest.param(name, "binomial", proposal, marks=pytest.mark.slow)
    yield pytest.param("bym2", "binomialprobit", "latent", marks=pytest.mark.slow)
    yield pytest.param("normal", "bernoullilogit", "auto", marks=pytest.mark.slow)


@pytest.mark.parametrize(("name", "family", "proposal"), list(cases()))
def test_priors_keep_the_joint_distribution(name, family, proposal):
    """Three correlations of seven groups need longer to visit their tails, and so does a variance
    that several binary curves share."""
    is_slow = name == "slopes" or (name, family) == ("shared", "binomial")
    assert worst_error(name, family, proposal, 15_000 if is_slow else 5_000) < LIMIT


def without_widening(conditioning):
    def spoilt(self, triangle):
        found = conditioning(self, triangle)
        return found._replace(shares=np.maximum(found.shares, 0))

    return spoilt


@pytest.mark.parametrize(
    ("name", "owner", "method", "fault"),
    [
        ("matern", JointPrior, "general_log_determinant", lambda _: lambda *_: 0.0),
        ("ar1 with gaps", JointHyperprior, "log_scale_free", lambda _: lambda *_: 0.0),
        ("cyclic", Residuals, "log_other_priors", lambda _: lambda *_: 0.0),
        ("type IV", Constraints, "conditioning", without_widening),
    ],
)
def test_the_test_fails_when_a_term_is_dropped(name, owner, method, fault, monkeypatch):
    def spoil():
        monkeypatch.setattr(owner, method, fault(getattr(owner, method)))

    assert worst_error(name, "gaussian", sweeps=2_000, spoil=spoil) > LIMIT


RNG = np.random.default_rng(3)
GROUPED = {"g": np.arange(24) % 6, "x": RNG.normal(size=24)}
GROUPED["y"] = RNG.normal(size=6)[GROUPED["g"]] + GROUPED["x"] + RNG.normal(0, 0.5, 24)


def scaled_errors(spoil=lambda: None):
    """Under priors=scaled with one stated normal prior, against quadrature over both sds."""
    y, x, z = GROUPED["y"], GROUPED["x"], np.eye(6)[GROUPED["g"]]
    logs = np.array(np.meshgrid(np.arange(-2, 1.2, 0.05), np.arange(-7, 2.5, 0.1))).reshape(2, -1).T
    error, group = np.exp(2 * logs.T)[:, :, None, None]
    covariances = error * np.eye(24) + group * (z @ z.T) + 0.2**2 * np.outer(x, x) + 1e6
    pulls = np.linalg.solve(covariances, y - 0.3 * x)
    density = -(np.linalg.slogdet(covariances)[1] + pulls @ (y - 0.3 * x)) / 2
    shares = special.softmax(
        density + (logs + np.log(0.01) * np.exp(logs) / (5 * y.std())).sum(axis=1)
    )
    slopes = 0.3 + 0.2**2 * pulls @ x
    mean = shares @ np.c_[logs, slopes]
    variance = shares @ (np.c_[logs, slopes] - mean) ** 2
    variance[2] += shares @ (0.2**2 - 0.2**4 * np.linalg.solve(covariances, x) @ x)

    chain = tuned_chain(
        model_of(
            "y = x(linear,mean=0.3,sd=0.2) + g(random), family=gaussian priors=scaled", GROUPED
        )
    )
    spoil()
    beta, values, scale = draws_of(chain, 6_000)
    draws = np.c_[np.log(np.c_[scale, scale[:, 0] / values[:, 1]]) / 2, beta[:, 1]]
    return worst(moment_errors(draws, mean, variance))


def test_scaled_and_normal_priors_have_the_posterior_of_quadrature():
    assert scaled_errors() < LIMIT


def test_that_fails_if_the_normal_prior_does_not_follow_the_scale(monkeypatch):
    def spoil():
        monkeypatch.setattr(State, "_scale_slots", property(lambda _: []))

    assert scaled_errors(spoil) > LIMIT
