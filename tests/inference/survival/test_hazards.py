"""Hazard models against closed forms, other models, another library, and the truth."""

import numpy as np
import pytest
from scipy import integrate, interpolate, linalg, optimize, special, stats

from bayesx.inference.latent.hazard_scoring import HazardEquations
from bayesx.inference.mcmc.cycles import whitened
from bayesx.inference.mcmc.cycles.hazards import HazardView
from bayesx.inference.mcmc.likelihoods.hazards import NodeHalf
from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.inference.reml.engine import estimate
from bayesx.inference.reml.settings import RemlSettings
from bayesx.language.dialects import REMLREG
from bayesx.posterior.checks.residuals import quantile_residuals
from tests.inference.mcmc.exactness import LIMIT, draws_of, moment_errors, tuned_chain, worst
from tests.inference.mcmc.test_cycles import in_a_cycle, interpreted
from tests.support import ROOT, SHORT, model_of, read

SHAPE, EFFECT = 1.5, 0.7


def weibull(seed, n=300, bracketed=0.0):
    """The cumulative hazard is t^1.5 exp(0.7 z). Entry is late, and some events lie in brackets."""
    rng = np.random.default_rng(seed)
    z, x, entry = rng.integers(0, 2, n), rng.uniform(size=n), rng.uniform(-0.3, 0.3, n).clip(0)
    time = (entry**SHAPE + rng.exponential(size=n) / np.exp(EFFECT * z)) ** (1 / SHAPE)
    delta, t = time < 1.5, np.minimum(time, 1.5)
    inside = delta & (rng.uniform(size=n) < bracketed)
    low = np.where(inside, np.maximum(np.floor(t / 0.3) * 0.3, entry), t)
    t = np.where(inside, np.ceil(t / 0.3) * 0.3, t)
    return {"t": t, "low": low, "entry": entry, "delta": delta & ~inside, "z": z, "x": x}


def likelihood(formula, data):
    equations = HazardEquations(model_of(formula, data, dialect=REMLREG))
    return equations, np.sin(np.arange(equations.size)) / 2


def reported(equations, working):
    return equations.own[0].coordinates.reported(working[None])[0]


def test_the_likelihood_equals_adaptive_quadrature():
    data = weibull(1, 25, 0.4)
    formula = "delta = t(baseline,nrknots=6) + x*t(baseline,nrknots=8,degree=2) + z"
    equations, working = likelihood(f"{formula}, family=cox begin=entry leftint=low", data)
    predictor, beta = equations.model.predictors[0], reported(equations, working)
    plain, varying = (
        (t.basis, beta[s]) for t, s in zip(predictor.terms[2:], predictor.slices[2:], strict=True)
    )
    knots, expected = np.r_[plain[0].knots, varying[0].knots], []
    curves = [
        interpolate.BSpline(basis.knots, own, basis.degree) for basis, own in (plain, varying)
    ]
    for t, low, entry, delta, z, x in zip(*data.values(), strict=True):

        def hazard(u, z=z, x=x):
            return np.exp(beta[0] + beta[1] * z + curves[0](u) + x * curves[1](u))

        survived, inside = (
            integrate.quad(hazard, *ends, points=knots)[0] for ends in ((entry, low), (low, t))
        )
        expected.append(
            delta * np.log(hazard(t)) - survived + np.log(-np.expm1(-inside) if low < t else 1)
        )
    np.testing.assert_allclose(equations.evaluate(working).log_likelihood, expected, atol=1e-6)


def test_slope_and_information_are_the_derivatives():
    formula = "delta = t(baseline,nrknots=5) + z*t(baseline,nrknots=5) + x(psplinerw2,nrknots=5)"
    equations, at = likelihood(
        f"{formula}, family=cox begin=entry leftint=low", weibull(2, 80, 0.4)
    )
    slope = optimize.approx_fprime(at, lambda b: equations.evaluate(b).log_likelihood.sum(), 1e-7)
    bend = optimize.approx_fprime(at, lambda b: equations.gradient(equations.evaluate(b)), 1e-7)
    np.testing.assert_allclose(equations.gradient(equations.evaluate(at)), slope, atol=1e-4)
    np.testing.assert_allclose(
        equations.information(equations.evaluate(at)).toarray(), -bend, atol=1e-4
    )


def test_splitting_rows_leaves_the_likelihood_unchanged():
    data, rng = weibull(3, 60), np.random.default_rng(3)
    cut = rng.uniform(data["entry"], data["t"])
    halves = data | {"t": cut, "delta": 0 * cut}, data | {"entry": cut}
    split = {name: np.concatenate([half[name] for half in halves]) for name in data}
    formula = "delta = t(baseline,upperknot=1.6) + z, family=cox begin=entry"
    (whole, at), (parts, _) = likelihood(formula, data), likelihood(formula, split)
    beta = reported(whole, at)
    moved = np.linalg.lstsq(parts.own[0].coordinates.reported(np.eye(parts.size)).T, beta)[0]
    totals = (e.evaluate(b).log_likelihood.sum() for e, b in ((whole, at), (parts, moved)))
    assert next(totals) == pytest.approx(next(totals), abs=1e-9)


def test_a_step_baseline_is_the_piecewise_exponential_model(bench):
    bench.data(**weibull(4))
    knots = "nrknots=7,degree=0,lowerknot={},upperknot={}"
    hazard = f"delta = t(baseline,{knots.format(0, 1.5)}) + z, family=cox lefttrunc=entry"
    counts = f"y = interval(psplinerw2,{knots.format(0.125, 1.625)}) + z + logexposure(offset)"
    bench.run(f"remlreg r\nr.regress {hazard} eps=1e-9 using d")
    bench.run("d.piecewise t delta, width=0.25 begin=entry")
    bench.run(f"remlreg p\np.regress {counts}, family=poisson eps=1e-9 using d")
    for name, column in (
        ("FixedEffects.res", "pmode"),
        ("FixedEffects.res", "std"),
        ("modelfit.raw", "df"),
    ):
        hazard, counts = (read(f"output/{each}_{name}")[column][-1] for each in "rp")
        assert hazard == pytest.approx(counts, 1e-4)


def test_colon_agrees_with_the_partial_likelihood(bench):
    from statsmodels.duration.hazard_regression import PHReg

    names = ["lev", "lev5fu", "obstruct", "nodes"]
    model = f"delta = time(baseline) + {' + '.join(names)}, family=cox"
    bench.run(f"dataset d\nd.infile using {ROOT}/examples/data/colon.raw\nremlreg r\nbayesreg b")
    bench.run(f"r.regress {model} using d")
    output = bench.run(
        f"b.regress {model} iterations=2200 burnin=200 step=1 setseed=1 predict using d"
    )
    cox = PHReg(
        bench.column("time"), np.transpose([*map(bench.column, names)]), bench.column("delta")
    ).fit()
    for file, centre, spread in (
        ("r_FixedEffects", "pmode", "std"),
        ("b_FixedEffects1", "pmean", "pstd"),
    ):
        table = read(f"output/{file}.res")
        assert (abs(table[centre][1:] - cox.params) < 0.2 * cox.bse).all()
        np.testing.assert_allclose(table[spread][1:], cox.bse, 0.08)
    np.testing.assert_allclose(
        read("output/r_hazardratios.raw")["ratio"][1:], np.exp(cox.params), 0.02
    )
    fit = read("output/r_modelfit.raw")
    assert float(output.split("DIC")[1].split()[0]) == pytest.approx(fit["aic"][0], abs=4)


def importance_sample(bracketed, delay):
    """Returns a model, with the means and variances of its coefficients.

    The variance is integrated out: the penalty's prior is then a multivariate t. With a delay
    everybody enters late, and for a while in the middle nobody is at risk.
    """
    data, rng = weibull(5, 60, bracketed), np.random.default_rng(5)
    for name in ("t", "low", "entry"):
        data[name] = data[name] + delay * (60 + 2.5 * (np.arange(60) % 2))
    term = "t(baseline,nrknots=5,degree=1,a=3,b=0.5)"
    model = model_of(f"delta = {term} + z, family=cox begin=entry leftint=low", data)
    equations, predictor = HazardEquations(model), model.predictors[0]
    transition, built = equations.transitions[0], predictor.terms[2]

    def log_density(working):
        ordered, constant = working.T[transition.order], transition.rows.shape[1]
        a, g = transition.rows @ ordered[:constant], transition.nodes @ ordered[constant:]
        own = equations.own[0].coordinates.reported(working)[:, predictor.slices[2]]
        squares = (own * (own @ built.prior.penalty)).sum(axis=1)
        return transition.hazard.log_likelihood(a, g).sum(axis=0) - (
            3 + built.prior.rank / 2
        ) * np.log(0.5 + squares / 2)

    best = optimize.minimize(lambda b: -log_density(b[None])[0], equations.start())
    proposal = stats.multivariate_t(best.x, 1.5 * best.hess_inv, 5, seed=rng)
    points = proposal.rvs(40_000)
    with np.errstate(all="ignore"):
        share = special.softmax(
            np.nan_to_num(log_density(points) - proposal.logpdf(points), nan=-np.inf)
        )
    assert 1 / (share @ share) > 10_000
    points = equations.own[0].coordinates.reported(points)
    return model, share @ points, share @ (points - share @ points) ** 2


@pytest.mark.parametrize(
    ("bracketed", "delay", "exact"), [(0, 0, True), (0.6, 0, True), (0.6, 1, True), (0.6, 0, False)]
)
def test_the_sampler_has_the_posterior_of_importance_sampling(bracketed, delay, exact, monkeypatch):
    model, *moments = importance_sample(bracketed, delay)
    if not exact:  # the baseline's steps leave the brackets out
        monkeypatch.setattr(NodeHalf, "form", lambda self: self._plain)
    draws = run_chain(model, SamplerSettings(4500, 500, 1, seed=1)).draws.predictors[0].coefficients
    assert (worst(moment_errors(draws, *moments)) < LIMIT) == exact


@pytest.mark.parametrize(("delay", "exact"), [(0, True), (1, True), (0, False)])
def test_a_compiled_cycle_has_it_too(delay, exact, monkeypatch):
    model, *moments = importance_sample(0, delay)
    chain = tuned_chain(model)
    if exact:
        in_a_cycle(chain)
    else:  # each half keeps the exposures that the other gave at first
        monkeypatch.setattr(HazardView, "follow", lambda self, target: None)
        interpreted(whitened)(chain)
    draws = draws_of(chain, 8_000 if exact else 2_000)[0]
    assert (worst(moment_errors(draws, *moments)) < LIMIT) == exact


@pytest.mark.parametrize("method", ["reml", pytest.param("mcmc", marks=pytest.mark.slow)])
@pytest.mark.parametrize("bracketed", [0, 0.7])
def test_intervals_cover_a_weibull_truth(method, bracketed):
    formula, scores = "delta = t(baseline,nrknots=8) + z, family=cox begin=entry leftint=low", []
    for seed in range(25 if method == "reml" else 100):
        model, rng = model_of(formula, weibull(seed, 200, bracketed)), np.random.default_rng(seed)
        if method == "reml":
            draws = estimate(model, RemlSettings()).sample(rng).predictors[0].coefficients.T
        else:
            draws = (
                run_chain(model, SamplerSettings(800, 200, 1, seed))
                .draws.predictors[0]
                .coefficients.T
            )
        level = draws[0] + (model.predictors[0].terms[2].basis(np.array([0.7])) @ draws[2:])[0]
        errors = draws[1] - EFFECT, level - np.log(SHAPE * 0.7 ** (SHAPE - 1))
        scores.append([each.mean() / each.std() for each in errors])
    assert (
        stats.binom.sf((np.abs(scores) > 1.96).sum(axis=0) - 1, len(scores), 0.05) > 0.001
    ).all()
    assert (np.abs(np.std(scores, axis=0) - 1) < 0.4).all()


def illness_death(n=1500):
    rng, rates = np.random.default_rng(6), np.array([0.4, 0.2, 0.8])
    first, ill = rng.exponential(1 / 0.6, n), rng.uniform(size=n) < 2 / 3
    second, sick = first + rng.exponential(1 / 0.8, n), ill & (first < 3)
    zeros = np.zeros(sick.sum())
    return rates, {
        "st": np.r_[np.ones(n), zeros + 2],
        "beg": np.r_[np.zeros(n), first[sick]],
        "end": np.r_[first, second[sick]].clip(max=3),
        "t12": np.r_[sick, zeros],
        "t13": np.r_[~ill & (first < 3), zeros],
        "t23": np.r_[np.zeros(n), second[sick] < 3],
    }


@pytest.mark.parametrize(("kind", "options"), [("remlreg", ""), ("bayesreg", SHORT)])
def test_state_occupation_solves_kolmogorovs_equations(bench, kind, options):
    (a, b, c), data = illness_death()
    bench.data(**data)
    bench.data("p", unused=[0])
    formula = " : ".join(f"{name} = end(baseline,nrknots=5)" for name in ("t12", "t13", "t23"))
    bench.run(
        f"{kind} m\nm.mregress {formula}, family=multistate begin=beg state=st {options} using d"
    )
    assert "lead to 2, 3, 3" in bench.run("m.survival, gridsize=7 using p\nm.plotsurvival using p")
    table, generator = (
        read("output/m_survival.raw"),
        np.array([[-a - b, a, b], [0, -c, c], [0, 0, 0]]),
    )
    states = np.array([table[f"state_{k}"] for k in (1, 2, 3)]).T
    np.testing.assert_allclose(
        states, [linalg.expm(generator * t)[0] for t in table["end"]], atol=0.04
    )
    np.testing.assert_allclose(states.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(
        table["incidence_t13"] + table["incidence_t23"], states[:, 2], atol=1e-6
    )
    np.testing.assert_allclose(
        -np.log(table["state_1_pqu97p5"]),
        table["cumhazard_t12"] + table["cumhazard_t13"],
        atol=0.25,
    )


def test_survival_curves_of_profiles_with_a_frailty_and_a_varying_effect(bench):
    bench.data(**weibull(7, 1500), g=np.arange(1500) % 10)
    bench.data("p", z=[0, 1, np.nan], g=[1, 77, 1])
    model = "delta = t(baseline) + z*t(baseline,nrknots=6) + g(random), family=cox begin=entry"
    bench.run(f"bayesreg b\nb.regress {model} {SHORT} using d\nb.survival, until=1.2 using p")
    bench.run("b.plotnonp 3, ratio\nb.plotresiduals\nb.compare")
    rng = np.random.default_rng(1)
    residuals = quantile_residuals(bench["b"].results.fit.sample(rng), rng).scores
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    table = read("output/b_survival.raw")
    known = table["profile"] < 3
    truth = np.exp(-(table["t"] ** SHAPE) * np.exp(EFFECT * (table["profile"] - 1)))
    np.testing.assert_allclose(table["survival"][known], truth[known], atol=0.05)
    assert np.isnan(table["survival"][~known]).all()


def test_person_periods_with_competing_risks(bench):
    bench.data(time=[3, 1, 4], cause=[2, 0, 1], entry=[0, 0, 2], id=[1, 2, 3])
    bench.run("d.personperiod time cause, begin=entry")
    rows = np.transpose([bench.column(name) for name in ("id", "period", "y")]).tolist()
    assert rows == [[1, 1, 0], [1, 2, 0], [1, 3, 2], [2, 1, 0], [3, 3, 0], [3, 4, 1]]
    assert "period exists already" in bench.error("d.personperiod time cause")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("end = -1 if _n = 4", "end is -1 in row 4"),
        ("beg = 9 if _n = 5", "in row 5, but must be above the time of entry"),
        ("t12 = 2 if _n = 6", "t12 is 2 in row 6"),
        ("t23 = 0", "t23 has no events"),
        ("t23 = 1 if end = 3 & _n < 40", "this transition starts from state 2"),
    ],
)
def test_bad_histories(bench, change, message):
    bench.data(**illness_death(200)[1])
    formula = "t12 = end(baseline) : t23 = end(baseline), family=multistate begin=beg state=st"
    assert message in bench.error(f"d.replace {change}\nremlreg r\nr.mregress {formula} using d")
