"""REML against textbook formulas on dense matrices."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayesx
from bayesx.inference.latent.scoring import ScoringEquations
from bayesx.inference.reml.engine import estimate
from bayesx.inference.reml.settings import RemlSettings
from bayesx.language.dialects import REMLREG
from bayesx.linalg import penalised
from bayesx.linalg.factor import cholmod_installed
from bayesx.posterior.prediction.fitted_rows import predictors_at_mode
from tests.support import SHORT, lattice, model_of, read


def simulated(seed, n=250):
    rng = np.random.default_rng(seed)
    x, z, u = rng.uniform(size=(3, n))
    r, g = rng.integers(1, 26, n), rng.integers(1, 9, n)
    eta = np.sin(6 * x) + 0.5 * u + np.sin(r / 4) / 2 + rng.normal(0, 0.5, 9)[g] + x * np.cos(5 * z)
    data = {"x": x, "z": z, "u": u, "r": r, "g": g, "w": rng.uniform(0.5, 2, n)}
    return rng, eta, data


def fitted(formula, data, **settings):
    model = model_of(formula, data, {"m": lattice(5)}, dialect=REMLREG)
    return estimate(model, RemlSettings(eps=1e-8, **settings))


def mixed_form(found):
    """Unpenalised columns X, and for each function its design and its penalties."""
    fixed, random = [], []
    for term in found.model.predictors[0].terms:
        basis = term.design().toarray()
        fixed.append(basis @ term.prior.null_space if term.prior else basis)
        if term.prior:
            random.append((term, basis, [each.toarray() for each in term.prior.matrices]))
    left, strengths, _ = np.linalg.svd(np.hstack(fixed), full_matrices=False)
    return left[:, strengths > 1e-8 * strengths[0]], random


def restricted(y, residual, fixed, random, variances):
    covariance, variances = np.diag(residual), iter(variances)
    for _, basis, penalties in random:
        precision = sum(each / next(variances) for each in penalties)
        covariance = covariance + basis @ np.linalg.pinv(precision, 1e-11, True) @ basis.T
    inverse = np.linalg.inv(covariance)
    information = fixed.T @ inverse @ fixed
    errors = y - fixed @ np.linalg.solve(information, fixed.T @ inverse @ y)
    value = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
    return value + errors @ inverse @ errors, y - residual * (inverse @ errors)


def variances_of(found, random):
    by_term = {effect.term: effect.reported[0] for effect in found.effects}
    return np.concatenate([by_term[term] for term, _, _ in random])


@pytest.mark.parametrize(
    ("factorisation", "selected"),
    [("auto", False), ("band", False), ("band", True), *[("cholmod", True)] * cholmod_installed()],
)
@pytest.mark.parametrize(
    "terms",
    [
        "u + x(psplinerw2,nrknots=8) + r(spatial,map=m) + g(random)",
        "x*z(pspline2dimrw1,nrknots=5,anisotropic) + g(random)",
        "x*z(psplinerw2,nrknots=6) + r(rw1)",
    ],
)
def test_gaussian_variances_maximise_the_dense_restricted_likelihood(
    terms, factorisation, selected, monkeypatch
):
    if selected:  # so small a model would never reach the selected inverse by itself
        monkeypatch.setattr(penalised, "_CHEAPER_THAN_COMPILING", 0)
    rng, eta, data = simulated(1)
    y = eta + rng.normal(0, 0.3, len(eta)) / np.sqrt(data["w"])
    found = fitted(
        f"y = {terms} weight w, family=gaussian", data | {"y": y}, factorisation=factorisation
    )
    fixed, random = mixed_form(found)
    ours = np.log([found.normal.scale, *variances_of(found, random)])

    def dense(logs):
        return restricted(y, np.exp(logs[0]) / data["w"], fixed, random, np.exp(logs[1:]))

    assert not found.optimum.trouble
    assert np.abs(optimize.approx_fprime(ours, lambda t: dense(t)[0], 1e-5)).max() < 0.005
    assert all(dense(ours + 0.1 * rng.normal(size=len(ours)))[0] > dense(ours)[0] for _ in range(3))
    np.testing.assert_allclose(predictors_at_mode(found.draws)[0], dense(ours)[1], atol=1e-6)


def test_poisson_is_the_fixed_point_of_the_working_model():
    rng, eta, data = simulated(2)
    y = rng.poisson(np.exp(eta + 1))
    found = fitted("y = u + x(psplinerw2,nrknots=8) + g(random), family=poisson", data | {"y": y})
    (fixed, random), mean = mixed_form(found), np.exp(predictors_at_mode(found.draws)[0])
    working, ours = np.log(mean) + (y - mean) / mean, np.log(variances_of(found, random))

    def dense(logs):
        return restricted(working, 1 / mean, fixed, random, np.exp(logs))

    assert np.abs(optimize.approx_fprime(ours, lambda t: dense(t)[0], 1e-5)).max() < 0.001
    np.testing.assert_allclose(np.log(mean), dense(ours)[1], atol=1e-6)


def test_reported_functions_have_the_errors_of_the_dense_covariance(bench):
    rng, eta, data = simulated(3)
    bench.data(**data, y=(y := eta + rng.normal(0, 0.3, len(eta))))
    bench.run("remlreg r\nr.regress y = u + g(rw1), family=gaussian using d")
    scale = read("output/r_scale.res")["scale"][0]
    variance = read("output/r_f_g_rw_var.res")
    design = np.c_[data["u"], np.eye(8)[data["g"] - 1]]
    steps = np.c_[np.zeros(7), np.diff(np.eye(8), axis=0)]
    inverse = np.linalg.inv(design.T @ design + variance["smoothpar"][0] * steps.T @ steps)
    centred = np.c_[np.zeros(8), np.eye(8) - 1 / 8]
    linear = np.array([np.r_[0, np.full(8, 1 / 8)], np.eye(9)[0]])
    for name, rows in (("f_g_rw", centred), ("FixedEffects", linear)):
        table = read(f"output/r_{name}.res")
        np.testing.assert_allclose(table["pmode"], rows @ inverse @ design.T @ y, atol=1e-5)
        np.testing.assert_allclose(
            table["std"] ** 2, scale * np.diag(rows @ inverse @ rows.T), 1e-4
        )
    np.testing.assert_allclose(
        table["pvalue"], 2 * stats.norm.sf(abs(table["pmode"] / table["std"])), 1e-2
    )
    freedom = np.trace(inverse @ design.T @ design)
    assert read("output/r_modelfit.raw")["df"][0] == pytest.approx(freedom)
    assert variance["df"][0] == pytest.approx(freedom - 2)


def modes():
    """The names in this file hold blanks."""
    lines = Path("output/r_FixedEffects.res").read_text().splitlines()[1:]
    return [float(line.split("   ")[2]) for line in lines]


def _ordinal(kind, cdf):
    def probabilities(b, u, x):
        below = cdf(b[:2, None] - b[2:4, None] * u - b[4] * x)
        if kind == "cum":
            return np.diff(below, axis=0, prepend=0, append=1)
        return np.array([below[0], (1 - below[0]) * below[1], (1 - below[0]) * (1 - below[1])])

    return probabilities


@pytest.mark.parametrize("kind", ["cum", "seq"])
@pytest.mark.parametrize(("link", "cdf"), [("logit", special.expit), ("probit", special.ndtr)])
def test_ordinal_models_with_specific_effects_reach_the_maximum_likelihood(bench, kind, link, cdf):
    rng, _, data = simulated(4, 600)
    law, truth = _ordinal(kind, cdf), np.array([-0.5, 1, 0.8, 0.4, -1])
    y = (rng.uniform(size=600) > law(truth, data["u"], data["x"]).cumsum(axis=0)).sum(axis=0)
    bench.data(**data, y=y)
    bench.run(f"remlreg r\nr.regress y = u(catspecific) + x, family={kind}{link} using d")
    table = modes()
    best = optimize.minimize(
        lambda b: -np.log(law(b, data["u"], data["x"])[y, np.arange(600)]).sum(), truth
    )
    np.testing.assert_allclose(table, best.x, atol=1e-3)
    assert read("output/r_modelfit.raw")["loglike"][0] == pytest.approx(2 * best.fun)


def test_conditional_logit_with_unavailable_categories(bench):
    rng, n = np.random.default_rng(5), 500
    price, u, absent = rng.normal(size=(3, n)), rng.normal(size=n), np.zeros((3, n))
    absent[rng.integers(0, 3, 150), np.arange(150)] = 1

    def law(b):
        eta = np.array([b[0] + b[2] * u, b[1] + b[3] * u, 0 * u]) + b[4] * price
        return special.softmax(np.where(absent, -np.inf, eta), axis=0)

    y = (rng.uniform(size=n) > law([0.3, -0.2, 0.5, 1, -1]).cumsum(axis=0)).sum(axis=0)
    columns = {
        f"{name}{k + 1}": v[k] for name, v in (("p", price), ("na", absent)) for k in range(3)
    }
    bench.data(y=y + 1, u=u, **columns)
    options = "family=multinomialcatsp reference=3 naindicator=na_catspecific"
    bench.run(f"remlreg r\nr.regress y = u + p_catspecific, {options} using d")
    best = optimize.minimize(lambda b: -np.log(law(b)[y, np.arange(n)]).sum(), np.zeros(5))
    np.testing.assert_allclose(modes(), best.x, atol=1e-3)


@pytest.mark.parametrize("family", ["multinomial", "cumlogit", "seqprobit", "binomialcomploglog"])
def test_scores_are_the_gradient(family):
    rng, _, data = simulated(6)
    y = rng.integers(0, 2 if "binomial" in family else 4, 250)
    model = model_of(f"y = u + g(random), family={family}", data | {"y": y}, dialect=REMLREG)
    equations = ScoringEquations(model)
    at = equations.start() + rng.normal(0, 0.05, equations.size)
    slope = optimize.approx_fprime(at, lambda b: equations.evaluate(b).log_likelihood.sum(), 1e-7)
    np.testing.assert_allclose(equations.gradient(equations.evaluate(at)), slope, atol=1e-3)


@pytest.mark.slow
def test_variances_that_go_to_zero_converge():
    stopped = 0
    for seed in range(60):
        rng, _, data = simulated(seed, 150)
        y = rng.binomial(1, special.expit(data["x"] - 0.5))
        formula = "y = x(psplinerw2) + r(spatial,map=m) + r(random), family=binomial"
        found = estimate(
            model_of(formula, data | {"y": y}, {"m": lattice(5)}, dialect=REMLREG), RemlSettings()
        )
        assert not found.optimum.trouble, seed
        stopped += any(found.stopped(effect).any() for effect in found.effects)
    assert stopped > 40


def test_non_convergence_names_the_term(bench):
    bench.sids()
    text = "deaths = o(offset) + share(psplinerw2) + county(spatial,map=m), family=poisson"
    output = bench.run(f"remlreg r\nr.regress {text} maxit=4 using d")
    assert "WARNING: the variance of" in output
    assert "county(spatial)" in output.split("WARNING")[1].splitlines()[0]
    assert "WARNING" not in bench.run(f"r.regress {text} using d\nr.drawmap 2\nr.plotnonp 1")


def test_hybrid_bayes_gives_the_reml_posterior_of_a_gaussian_model(bench):
    rng, eta, data = simulated(7)
    bench.data(**data, y=eta + rng.normal(0, 0.3, 250))
    text = "y = u + x(psplinerw2) + g(random), family=gaussian"
    bench.run(f"remlreg r\nbayesreg b\nr.regress {text} using d")
    bench.run(
        f"b.regress {text} variances=reml iterations=4100 burnin=100 step=1 setseed=1 using d"
    )
    mode, sampled = (read(f"output/{name}_f_g_random.res") for name in "rb")
    assert (abs(sampled["pmean"] - mode["pmode"]) < 0.1 * mode["std"]).all()
    np.testing.assert_allclose(sampled["pqu97p5"] - sampled["pqu2p5"], 3.92 * mode["std"], 0.08)
    assert "REML cannot" in bench.error(
        f"b.regress y = x(trw1), family=gaussian variances=reml {SHORT} using d"
    )


def test_maxvar_and_maxchange_take_effect():
    rng, eta, data = simulated(8)
    given = "y = g(random), family=gaussian", data | {"y": eta + rng.normal(0, 0.3, 250)}
    free = fitted(*given).effects[0].reported[0, 0]
    capped = fitted(*given, maxvar=free / 4).effects[0].reported[0, 0]
    assert capped == pytest.approx(free / 4, 1e-4)
    assert "maxchange" in fitted(*given, maxchange=1e-9).optimum.trouble


@pytest.mark.parametrize(("level", "is_noted"), [(5, True), (0, False)])
def test_rare_events_in_small_groups_are_noted_under_either_marginal(level, is_noted):
    rng, group = np.random.default_rng(1), np.repeat(np.arange(100 + 100 * level), 30 - 5 * level)
    eta = rng.normal(0, 1.5, group.max() + 1)[group] - level
    data = {"g": group, "y": 1 * (eta + rng.logistic(size=len(eta)) > 0)}
    for marginal in ("laplace", "pql"):
        with warnings.catch_warnings(action="ignore"):
            fit = bayesx.fit(
                "y ~ (1 | g)", data, family="binomial", method="reml", marginal=marginal
            )
        assert any(note.endswith("Use MCMC.") for note in fit.notes) == is_noted


def test_a_scale_from_few_rows_is_noted():
    data = {"x": np.arange(8), "y": [1, 3, 2, 5, 4, 4, 8, 6]}
    with pytest.warns(bayesx.BayesXWarning, match="rests on 6 degrees of freedom"):
        bayesx.fit("y ~ x", data, method="reml")
