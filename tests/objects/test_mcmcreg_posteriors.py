"""What is particular to mcmcreg's models, against dense formulas and quadrature."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special, stats

import bayesx
from tests.inference.mcmc.exactness import LIMIT, errors, moment_errors, worst
from tests.support import read

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
CHAIN = "iterations=3300 burnin=300 step=1 setseed=1"
ROWS, DEVIATION = 120, 0.5
STEM = "output/b_MAIN_mu_REGRESSION_y_"


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"x": rng.integers(0, 9, ROWS) ** 1.5, "v": rng.integers(0, 5, ROWS)})
    table["z"], table["g"] = rng.normal(1, 1, ROWS), np.arange(ROWS) % 12
    table["y"] = rng.normal(1 + np.sin(table["x"] / 4) + np.cos(table["g"]) / 3, DEVIATION)
    return table.assign(known=np.log(DEVIATION), cell=100 * table["x"] + table["v"], g2=table["g"])


def fitted(data, right, before="", **tables):
    """A normal model whose standard deviation is known, so that its posterior has a closed form."""
    session = bayesx.Session()
    for name, table in {"d": data, **tables}.items():
        session.set_data(
            name, pd.DataFrame(table).rename(columns=lambda x: x if isinstance(x, str) else f"c{x}")
        )
    session.run(f"""mcmcreg b
        b.outfile = output/b
        b.hregress y = known(offset), family=normal2 equationtype=sigma {CHAIN} using d
        {before}
        b.hregress y = {right}, family=normal2 equationtype=mu using d
        b.getsample""")
    return session.fit("b")


def draws(part, stem=STEM):
    return np.loadtxt(f"{stem}{part}.raw", skiprows=1, ndmin=2)[:, 1:]


def spline(x, order=2):
    """The basis and the penalty of nrknots=5."""
    from scipy.interpolate import BSpline

    low, high = x.min() - np.ptp(x) / 100, x.max() + np.ptp(x) / 100
    knots = low + (high - low) / 4 * np.arange(-3, 8)
    steps = np.diff(np.eye(7), order, axis=0)
    return BSpline.design_matrix(x.astype(float), knots, 3).toarray(), steps.T @ steps


def conditional(y, design, penalty, constraints, mean=0):
    """The posterior's mean and variances under the constraints, and the log evidence."""
    free = linalg.null_space(constraints) if len(constraints) else np.eye(len(penalty))
    precision = free.T @ (design.T @ design / DEVIATION**2 + penalty) @ free
    linear = free.T @ (design.T @ y / DEVIATION**2 + penalty @ (mean + np.zeros(len(penalty))))
    centre = np.linalg.solve(precision, linear)
    evidence = (linear @ centre - np.linalg.slogdet(precision)[1]) / 2
    return free @ centre, np.diag(free @ np.linalg.inv(precision) @ free.T), evidence


@pytest.mark.parametrize("const", [True, False])
@pytest.mark.parametrize("method", ["meanfd", "meanf", "meancoeff", "nullspace"])
def test_centring_conditions_the_prior(data, method, const):
    """The varying coefficient has no linear effect to take its level."""
    term = f"(pspline,nrknots=5,lambda=3,lambdaconst,centermethod={method})"
    fitted(data, f"{'const + ' * const}x{term} + z*v{term}")
    (first, penalty), (second, _) = spline(data["x"].to_numpy()), spline(data["v"].to_numpy())
    rows = [
        {
            "meanfd": np.unique(basis, axis=0).sum(axis=0),
            "meanf": basis.sum(axis=0),
            "meancoeff": np.ones(7),
            "nullspace": np.vander(np.arange(7), 2).T,
        }[method]
        for basis in (first, second)
    ]
    design = np.c_[first, second * data[["z"]].to_numpy(), np.ones((ROWS, 1 * const))]
    flat = np.zeros((1 * const,) * 2)
    mean, variance, _ = conditional(
        data["y"],
        design,
        linalg.block_diag(3 * penalty, 3 * penalty, flat),
        linalg.block_diag(*rows, flat[:0]),
    )
    parts = ["nonlinear_pspline_effect_of_x", "nonlinear_pspline_effect_of_z_v", "LinearEffects"]
    found = np.hstack([draws(f"{part}_sample") for part in parts[: 2 + const]])
    assert worst(moment_errors(found, mean, variance)) < LIMIT
    assert Path(f"{STEM}LinearEffects.res").exists() == const


DENSITIES = {
    "hcauchy": lambda tau: stats.halfcauchy.logpdf(tau, scale=0.2),
    "hnormal": lambda tau: stats.halfnorm.logpdf(tau, scale=0.2),
    "aunif": lambda tau: -np.logaddexp(0, 13.86294 * (tau / 0.2 - 1)),
    "scaledep": lambda tau: stats.expon.logpdf(tau, scale=0.2**0.5),
}
LOG_TAU = np.linspace(-9, 3, 240)


@pytest.mark.parametrize("name", DENSITIES)
def test_the_priors_of_a_standard_deviation(data, name):
    fitted(data, f"const + g(random,hyperprior={name},scaletau2=0.2)")
    design = np.c_[np.eye(12)[data["g"]], np.ones(ROWS)]
    logs = [
        conditional(data["y"], design, np.diag(np.r_[np.full(12, tau**-2), 0]), [])[2]
        - 11 * np.log(tau)
        + DENSITIES[name](tau)
        for tau in np.exp(LOG_TAU)
    ]
    share = special.softmax(logs)
    found = np.log(draws("variance_of_random_effect_of_g_sample")[:, :1]) / 2
    assert (
        worst(moment_errors(found, share @ LOG_TAU, share @ (LOG_TAU - share @ LOG_TAU) ** 2))
        < LIMIT
    )


def test_a_supplied_term_has_its_constraint_and_its_mean(data):
    basis, penalty = spline(data["x"].to_numpy())
    mean, constraint = np.cos(np.arange(7.0)), np.arange(7.0)[None]
    options = "designmatdata=B,penmatdata=K,constrmatdata=C,priormeandata=M,lambda=40,lambdaconst"
    fitted(data, f"const + x(userdefined,{options})", B=basis, K=penalty, C=constraint, M=mean)
    expected = conditional(
        data["y"],
        np.c_[basis, np.ones(ROWS)],
        linalg.block_diag(40 * penalty, 0),
        np.c_[constraint, 0],
        np.r_[mean, 0],
    )
    found = np.c_[draws("nonlinear_userdefined_effect_of_x_sample"), draws("LinearEffects_sample")]
    assert worst(moment_errors(found, *expected[:2])) < LIMIT


def test_a_tensor_puts_each_penalty_on_its_own_margin(data):
    (first, one), second = spline(data["x"].to_numpy()), np.eye(5)[data["v"]]
    other = np.diff(np.eye(5), axis=0).T @ np.diff(np.eye(5), axis=0)
    data = data.assign(y=data["y"] + np.cos(2 * data["v"]))
    options = "designmatdata=B,designmatdata2=D,penmatdata=K,penmatdata2=L,nraniso=4,a=2,b=0.1"
    fitted(
        data,
        f"const + cell(tensor,{options},centermethod=meancoeff)",
        B=first,
        D=second,
        K=one,
        L=other,
    )
    design = np.c_[np.einsum("ij,ik->ijk", first, second).reshape(ROWS, -1), np.ones(ROWS)]
    grid, logs = np.linspace(0.05, 0.95, 4), []
    for omega in grid:
        penalty = omega * np.kron(one, np.eye(5)) + (1 - omega) * np.kron(np.eye(7), other)
        volume = np.log(np.linalg.eigvalsh(penalty)[2:]).sum() / 2
        logs.append(
            [
                conditional(
                    data["y"],
                    design,
                    linalg.block_diag(penalty / tau**2, 0),
                    np.r_[np.ones(35), 0][None],
                )[2]
                + volume
                - (33 + 4) * np.log(tau)
                - 0.1 / tau**2
                for tau in np.exp(LOG_TAU[100:200])
            ]
        )
    share = special.softmax(logs)
    omegas = draws("anisotropy_of_nonlinear_tensor_effect_of_cell_omega_sample")
    taus = np.log(draws("variance_of_nonlinear_tensor_effect_of_cell_sample")[:, :1]) / 2
    expected = share.sum(axis=1) @ grid, share.sum(axis=0) @ LOG_TAU[100:200]
    assert worst(errors(np.c_[omegas, taus], expected)) < LIMIT
    written = read(f"{STEM}anisotropy_of_nonlinear_tensor_effect_of_cell_omega.res")
    assert written["freq"] @ written["omega"] == pytest.approx(omegas.mean(), abs=1e-4)


def clusters():
    """They are out of order, and one has no observations."""
    g = np.array([5, 3, 99, 0, 1, 2, 4, 11, 10, 9, 8, 7, 6])
    return pd.DataFrame({"g": g, "g2": g, "u": np.sin(g), "top": g % 3})


LEVEL = "b.hregress {}, family=gaussian_re equationtype=mu hlevel=2 predict=predictor using {}"
HELD = "hrandom,lambda=8,lambdaconst"


def test_three_levels_and_a_slope_are_the_flat_model(data):
    top = pd.DataFrame({"top": [2, 0, 1], "t": [4.0, 0, 1]})
    before = [
        LEVEL.format("top = const + t", "t"),
        LEVEL.format(f"g = u + top({HELD})", "c"),
        LEVEL.format("g2 = const + u", "c"),
    ]
    fit = fitted(data, f"x + g({HELD}) + z*g2({HELD})", "\n".join(before), c=clusters(), t=top)
    assert "1 cluster of g left out" in " ".join(fit.notes)

    g = np.arange(12)
    of_level = np.c_[np.ones(12), (g % 3) ** 2, np.sin(g), np.eye(3)[g % 3], np.eye(12)]
    of_slope, z = np.c_[np.ones(12), np.sin(g), np.eye(12)], data[["z"]].to_numpy()
    design = np.c_[of_level[data["g"]], z * of_slope[data["g"]], data["x"]]
    penalty = np.diag(np.r_[0, 0, 0, np.full(15, 8), 0, 0, np.full(12, 8), 0])
    covariance = np.linalg.inv(design.T @ design / DEVIATION**2 + penalty)
    totals = linalg.block_diag(of_level, of_slope, 1)
    mean = totals @ covariance @ design.T @ data["y"] / DEVIATION**2
    parts = "random_effect_of_g", "random_effect_of_z_g2", "LinearEffects"
    found = np.hstack([draws(f"{part}_sample") for part in parts])
    assert worst(moment_errors(found, mean, np.diag(totals @ covariance @ totals.T))) < LIMIT

    written, level = read(f"{STEM}random_effect_of_g.res"), "output/b_RANDOM_EFFECTS_mu_"
    predictor = read(f"{level}g_predict.res")["pmean_pred"]
    np.testing.assert_allclose(written["pmean_tot"], written["pmean"] + predictor, atol=1e-4)
    names = [read(f"{level}{own}LinearEffects.res")["varname"] for own in ("top_", "g_", "")]
    assert names == [["const", "t"], ["u"], ["const", "u"]]

    held = fit.centiles("x", at={"g": 4}, gridsize=2).iloc[0]
    assert (held["g2"], held["u"], held["top"], held["t"]) == (4, np.sin(4), 1, 1)
    known = fit.predict({"x": 0, "z": 0, "known": 0, "g": [4, 50], "g2": [4, 50]})["linpred"]
    assert known[0] == pytest.approx(written["pmean_tot"][4], abs=1e-4) and np.isnan(known[1])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (clusters()[1:], "has no row for g = 5"),
        (pd.concat([clusters(), clusters()[:1]]), "more than one row for g = 5"),
        (clusters().assign(g=lambda own: own["g"].astype(str) + "a"), "holds text in one dataset"),
    ],
)
def test_clusters_are_never_matched_by_position(data, table, message):
    with pytest.raises(bayesx.BayesXError, match=message):
        fitted(data, "g(hrandom)", LEVEL.format("g = const + u", "c"), c=table)


def test_a_level_that_no_term_uses_is_refused_and_a_second_intercept_is_left_out(data):
    level = LEVEL.format("g = const + u", "c")
    with pytest.raises(bayesx.BayesXError, match="no term has used the gaussian_re equation for g"):
        fitted(data, "const + g(random)", level, c=clusters())
    fit = fitted(data, "const + g(hrandom)", level, c=clusters())
    assert "only one is identified" in " ".join(fit.notes)
    assert read("output/b_RANDOM_EFFECTS_mu_LinearEffects.res")["varname"] == ["u"]


def test_a_default_theta_is_doubted_for_a_response_in_large_units(data):
    doubted = "The prior may remove the effect"
    for y, theta, expected in ((100, "", True), (1, "", False), (100, ",scaletau2=90", False)):
        table = data.assign(y=y * data["y"], known=np.log(y * DEVIATION))
        fit = fitted(table, f"const + g(random,hyperprior=hnormal{theta})")
        assert (doubted in " ".join(fit.notes)) == expected
