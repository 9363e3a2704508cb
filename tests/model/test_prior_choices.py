"""Priors on the sd, normal priors, priors=scaled, and draws from the prior alone."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayesx
from tests.inference.mcmc.exactness import LIMIT
from tests.support import heard

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
RNG, ROWS = np.random.default_rng(1), 120
DATA = pd.DataFrame(RNG.normal(size=(ROWS, 3)), columns=["a", "z", "v"])
DATA["x"], DATA["r"], DATA["t"] = RNG.random(ROWS), np.arange(ROWS) % 12, np.arange(ROWS) // 12
DATA["y"] = (
    DATA.a
    + np.sin(5 * DATA.x)
    + np.sin(DATA.r) * (1 + DATA.z)
    + np.cos(DATA.t)
    + RNG.normal(0, 0.5, ROWS)
)
DATA["count"] = RNG.poisson(3, ROWS)
MAPS = {"m": {r: [k for k in (r - 1, r + 1) if 0 <= k < 12] for r in range(12)}}
DRAWS = 4000


def from_prior(formula, family="gaussian", count=DRAWS, **options):
    chain = {"iterations": count, "burnin": 0, "step": 1, "setseed": 1}
    return bayesx.fit(formula, DATA, maps=MAPS, family=family, prioronly=True, **chain, **options)


def has_chance(events, chance):
    return abs(events.mean() - chance) < LIMIT * np.sqrt(chance * (1 - chance) / events.size)


@pytest.mark.parametrize(
    ("term", "stem"),
    [
        ("r(random", "f_r_random"),
        ("t(rw1", "f_t_rw"),
        ("t(rw2", "f_t_rw"),
        ("t(rw2,period=10", "f_t_rw"),
        ("r(spatial,map=m", "f_r_spatial"),
        ("r(bym2,map=m,share=0.5", "f_r_bym2"),
        ("t*r(spacetime,map=m", "f_t_r_spacetime"),
        ("t(ar1,correlation=0.7", "f_t_ar1"),
    ],
)
def test_a_pc_prior_bounds_the_typical_sd_of_the_effect(term, stem):
    draws = from_prior(f"y = {term},prior=pc,u=3,alpha=0.2)").draws()
    sd = np.sqrt(draws[f"{stem}_variance"][0])
    assert has_chance(sd > 3, 0.2) and has_chance(sd > 6, 0.04)
    typical = stats.gmean((draws[stem][0] / sd).var(axis=0))
    assert typical == pytest.approx(1.045 if "bym2" in term else 1, abs=LIMIT * np.sqrt(2 / DRAWS))


@pytest.mark.parametrize(
    ("term", "event", "chance"),
    [
        ("r(random,prior=halfnormal,scale=2)", lambda x: x[:, 0] > 4, 2 * special.ndtr(-1)),
        ("r(random,prior=halfcauchy,scale=2)", lambda x: x[:, 0] > 4, 0.5),
        ("t(ar1,correlationu=0.8,correlationalpha=0.1)", lambda x: abs(x[:, 1]) > 0.8, 0.1),
        ("t(ar1)", lambda x: x[:, 1] > 0.5, 0.25),
        ("r(bym2,map=m)", lambda x: x[:, 1] > 0.5, 1 / 3),
        ("r(bym2,map=m,shareu=0.2,sharealpha=0.9)", lambda x: x[:, 1] > 0.2, 0.9),
        ("t(matern,rangeu=2,rangealpha=0.1)", lambda x: x[:, 1] < 2, 0.1),
        ("t*r(spacetime,map=m,time=iid,space=iid,u=1,alpha=0.3)", lambda x: x[:, 0] > 1, 0.3),
        (
            'r(random,slopes="z v",nofixed)',
            lambda x: x[:, 5] > 0.5,
            special.betainc(1.5, 1.5, 0.25),
        ),
    ],
)
def test_priors_have_their_stated_tails(term, event, chance):
    draws = from_prior(f"count = {term}", "poisson", 2000).draws()
    (own,) = (x[0] for name, x in draws.items() if name.endswith("variance"))
    assert has_chance(event(own), chance)


def test_prioronly_ignores_the_response_but_for_its_level():
    formula = "count = a(linear,mean=2,sd=0.5) + x(psplinerw1,prior=pc)"
    fit = from_prior(formula, "poisson")
    slope = fit.summary().loc["a"]
    assert abs(slope["estimate"] - 2) < LIMIT * 0.5 / np.sqrt(DRAWS) and slope[
        "sd"
    ] == pytest.approx(0.5, 0.05)
    assert "from the prior alone" in str(fit)
    other = bayesx.fit(
        formula,
        DATA.assign(count=np.sort(DATA["count"])),
        family="poisson",
        prioronly=True,
        iterations=DRAWS,
        burnin=0,
        step=1,
        setseed=1,
    )
    pd.testing.assert_frame_equal(other.summary(), fit.summary())


@pytest.mark.parametrize(
    ("right", "options", "message"),
    [
        ("a", {}, "flat prior of a"),
        ("x(psplinerw2)", {}, "too vague to draw from"),
        ("a(lasso)", {}, "cannot draw from the prior of"),
        ("r(random,u=1)", {"modeonly": True}, "modeonly does not apply with prioronly"),
        ("a(linear,mean=1)", {}, "a normal prior needs an sd"),
        ("r(random,scale=1)", {}, "option scale needs a prior"),
        ("r(random,prior=pc,a=1)", {}, "option a does not apply to prior=pc"),
    ],
)
def test_mistakes_are_named(right, options, message):
    with pytest.raises(bayesx.BayesXError, match=message):
        from_prior(f"y = {right}", **options)


FORMULA = (
    'y = a + x(psplinerw2,nrknots=6) + r(random,slopes="z") + v*x(psplinerw1,nrknots=5) + t(ar1)'
)
UNITS = {"y": 1e5, "a": 1e-4, "x": 3600, "z": 1e3, "v": 1e-3, "t": 7}


@pytest.mark.parametrize("family", ["gaussian", "student"])
def test_under_scaled_priors_no_unit_matters(family):
    """The same seed gives the same chain, so nothing is left to Monte Carlo error."""
    options = {
        "family": family,
        "priors": "scaled",
        "iterations": 60,
        "burnin": 10,
        "step": 1,
        "setseed": 1,
    }
    other = DATA.assign(**{name: DATA[name] * unit for name, unit in UNITS.items()})
    first, second = (
        bayesx.fit(FORMULA, data, **options).predict(data)["mu"] for data in (DATA, other)
    )
    np.testing.assert_allclose(second / UNITS["y"], first, atol=1e-3)


def test_nor_does_it_under_reml():
    other = DATA.assign(**{name: DATA[name] * unit for name, unit in UNITS.items()})
    first, second = (
        bayesx.fit(FORMULA, data, family="gaussian", priors="scaled", method="reml").predict(data)[
            "mu"
        ]
        for data in (DATA, other)
    )
    np.testing.assert_allclose(second / UNITS["y"], first, atol=1e-4)


def test_a_normal_prior_is_in_absolute_units_under_reml_and_at_the_mode():
    y, x = DATA.y.to_numpy(), np.c_[np.ones(ROWS), DATA.a + 50]

    def solved(scale):
        precision = x.T @ x / scale + np.diag([0, 100])
        return np.linalg.solve(precision, x.T @ y / scale + [0, 30]), precision

    def misfit(log_scale, restricted):
        beta, precision = solved(np.exp(log_scale))
        squares = np.sum((y - x @ beta) ** 2) / np.exp(log_scale) + 100 * (beta[1] - 0.3) ** 2
        return ROWS * log_scale + squares + restricted * np.linalg.slogdet(precision)[1]

    for options in ({"method": "reml"}, {"modeonly": True}):
        scale = np.exp(optimize.minimize_scalar(misfit, args=("method" in options,)).x)
        fit = bayesx.fit(
            "y = a(linear,mean=0.3,sd=0.1)", {"y": y, "a": x[:, 1]}, family="gaussian", **options
        )
        np.testing.assert_allclose(fit.summary()["estimate"], [*solved(scale)[0], scale], 1e-5)


def test_a_normal_prior_gives_separated_responses_an_estimate():
    data = {"x": [0, 0, 0, 1, 1, 1], "y": [0, 1, 0, 1, 1, 1]}
    with pytest.raises(bayesx.BayesXError, match="separated"):
        bayesx.fit("y = x", data, method="reml")
    assert (
        1 < bayesx.fit("y = x(linear,sd=2.5)", data, method="reml").summary()["estimate"]["x"] < 3
    )


def test_summaries_and_reports_state_the_priors(tmp_path):
    formula = "y = a(linear,sd=2) + z + x(psplinerw2,a=1,b=1) + r(bym2,map=m,u=3) + v(lasso)"
    fit = bayesx.fit(formula, DATA, maps=MAPS, family="gaussian", iterations=30, burnin=10, step=1)
    fit.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    for text in (str(fit), html.unescape(re.sub("<[^>]*>", " ", page))):
        for line in (
            "const, z flat",
            "a normal, mean 0, sd 2",
            f"variance of x(psplinerw2) inverse gamma, a=1, b={DATA.y.var(ddof=0):.4g}",
            "sd of r(bym2) PC, P(sd > 3) = 0.01",
            "share of r(bym2) PC, P(share > 0.5) = 0.3333",
            "shrinkage from a gamma",
            "scale inverse gamma",
        ):
            assert line in " ".join(text.split())
    printed = " ".join(
        str(
            bayesx.fit("y = r(random,u=3) + x(rw1)", DATA, family="gaussian", method="reml")
        ).split()
    )
    assert "sd of r(random) PC, P(sd > 3) = 0.01 any other parameter none" in printed


def test_a_default_prior_that_holds_a_curve_down_is_named():
    data, chain = (
        DATA.assign(y=np.sin(25 * DATA.x) + DATA.a / 20),
        {"iterations": 300, "burnin": 100, "step": 1, "setseed": 1},
    )
    for options, is_named in (("prior=pc", True), ("u=100", False)):
        said = heard(bayesx.fit, f"y = x(psplinerw2,{options})", data, family="gaussian", **chain)[
            1
        ]
        assert ("far above the u=" in said) == is_named
