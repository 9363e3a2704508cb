"""The further terms against dense covariances: their priors, REML fits and predictions."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import linalg, optimize, special, stats
from scipy.spatial.distance import cdist

import bayesx
from bayesx.model.priors.structures import areal
from tests.support import graph, heard, model_of, read

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
PAIRS = [(1, 2), (2, 3), (1, 3), (3, 4), (5, 6)]
MAP = graph(7, PAIRS)
"""It has two parts and an island."""
NEIGHBOURS = {r: [b if a == r else a for a, b in PAIRS if r in (a, b)] for r in range(1, 8)}
LAPLACIAN = np.diag(MAP.adjacency.sum(axis=1)) - MAP.adjacency.toarray()
RNG, ROWS = np.random.default_rng(5), 70
DATA = pd.DataFrame(RNG.normal(size=(ROWS, 3)), columns=["y", "u", "v"])
DATA["r"], DATA["f"] = np.arange(ROWS) % 6 + 1 + (np.arange(ROWS) % 6 > 2), np.arange(ROWS) % 2
DATA["t"] = RNG.choice([1, 2, 3, 5, 6], ROWS)
DATA.loc[60:, ["u", "v"]] = DATA.loc[:9, ["u", "v"]].to_numpy()  # duplicate locations
NEW = pd.DataFrame(
    {"t": [4, 8, 2, 7], "r": [4, 2, 7, 5], "f": [0, 1, 2, 1], "u": [0, 0.4, 3, DATA.u[0]]}
)
NEW["v"] = [0.1, -1, 3, DATA.v[0]]


def reml(formula, data=DATA, **options):
    options = {"family": "gaussian", "method": "reml", "maps": {"m": NEIGHBOURS}} | options
    return bayesx.fit(formula, data, **options)


def scaled(penalty):
    covariance = linalg.pinvh(penalty)
    return covariance / stats.gmean(covariance.diagonal())


ICAR = linalg.block_diag(scaled(LAPLACIAN[:4, :4]), scaled(LAPLACIAN[4:6, 4:6]), 1)
LEROUX = np.linalg.inv(0.7 * LAPLACIAN + 0.3 * np.eye(7))


def in_time(kind):
    """The covariance of the times 1 to 8, of which the data span the first six."""
    lags = np.abs(np.subtract.outer(*[np.arange(8)] * 2))
    if kind in ("iid", "ar1,stationary"):
        return (0.6 if kind != "iid" else 0.0) ** lags
    if kind == "ar1":
        return np.tril(0.6**lags) @ np.triu(0.6**lags)
    order = int(kind[-1])
    penalty = np.diff(np.eye(6), order, axis=0).T @ np.diff(np.eye(6), order, axis=0)
    steps = np.linalg.inv(np.vstack([np.eye(8)[:6], np.diff(np.eye(8), order, axis=0)[-2:]]))
    known = scaled(penalty) + (order == 2) * 1e6 * np.outer(*[np.arange(6) - 2.5] * 2)
    increment = 1 / stats.gmean(linalg.pinvh(penalty).diagonal())
    return steps @ linalg.block_diag(known, increment * np.eye(2)) @ steps.T


def at(covariance, name):
    return lambda d: covariance[np.ix_(d[name] - 1, d[name] - 1)]


def matern(nu):
    def covariance(d):
        r = np.sqrt(2 * nu) * cdist(d[["u", "v"]], d[["u", "v"]]) / 0.8 + 1e-12
        return 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r)

    return covariance


def lagged(d):
    return (-0.6) ** np.abs(np.subtract.outer(*[d.t.to_numpy()] * 2))


def spacetime(time, space):
    spatial = {"iid": np.eye(7), "icar": ICAR, "leroux,rho=0.7": LEROUX}[space]
    term = f"t*r(spacetime,map=m,time={time},space={space}" + ",correlation=0.6" * ("ar1" in time)
    return term, lambda d: at(in_time(time), "t")(d) * at(spatial, "r")(d)


COVARIANCES = dict(
    [
        ("t(ar1,correlation=-0.6", lagged),
        (
            "t(ar1,by=f,correlation=-0.6",
            lambda d: lagged(d) * np.equal.outer(*[d.f.to_numpy()] * 2),
        ),
        ("r(bym2,map=m,share=0.7", at(0.7 * ICAR + 0.3 * np.eye(7), "r")),
        ("r(leroux,map=m,rho=0.7", at(LEROUX, "r")),
        (
            "u*r(bym2,map=m,share=0.7",
            lambda d: np.outer(d.u, d.u) * at(0.7 * ICAR + 0.3 * np.eye(7), "r")(d),
        ),
        *(
            (f"u*v(matern,neighbours=70,range=0.8,nu={nu}", matern(nu))
            for nu in (0.5, 1, 1.5, 2.2, 2.5)
        ),
        *(
            spacetime(time, space)
            for time in ("iid", "rw1", "ar1", "ar1,stationary")
            for space in ("iid", "icar", "leroux,rho=0.7")
        ),
    ]
)


def check_kriging(term, covariance, data, new):
    """With all variances known, predictions are those of the dense Gaussian process."""
    fit = reml(f"y = {term},lambda=0.5,constlambda)", data, constscale=True, scale=1)
    both = 2 * covariance(pd.concat([data, new], ignore_index=True)) + 1e6
    (among, towards), rows = np.split(both[: len(data)], [len(data)], axis=1), len(data)
    weights = np.linalg.solve(among + np.eye(rows), towards)
    sd = np.sqrt(both.diagonal()[rows:] - (weights * towards).sum(axis=0))
    found = fit.predict(new)
    np.testing.assert_allclose(found["linpred"], data.y @ weights, atol=1e-4)
    widths = (found["linpred_pqu90"] - found["linpred_pqu10"]) / (2 * special.ndtri(0.9))
    np.testing.assert_allclose(widths, sd, rtol=0.12)  # 4.5 standard errors, for 1,000 pairs


@pytest.mark.parametrize("term", COVARIANCES)
def test_predictions_are_those_of_the_dense_covariance(term):
    check_kriging(term, COVARIANCES[term], DATA, NEW)


@pytest.mark.parametrize("space", ["iid", "icar", "leroux,rho=0.7"])
def test_a_second_order_walk_leaves_each_region_its_trend(space):
    data = pd.concat([DATA, DATA[DATA.r == 1].assign(r=4)], ignore_index=True)
    check_kriging(*spacetime("rw2", space), data, NEW)
    with pytest.raises(bayesx.BayesXError, match=r"data at two times .* lack them: 4"):
        reml("y = t*r(spacetime,map=m,time=rw2)")


@pytest.mark.parametrize("order", [1, 2])
def test_a_walk_is_forecast_with_its_growing_variance(order):
    data = DATA.assign(t=np.arange(ROWS) % 6 + 1)
    check_kriging(f"t(rw{order},prior=pc", at(in_time(f"rw{order}"), "t"), data, NEW)


@pytest.mark.parametrize("term", ["t(rw1", "t(rw2", "t(rw1,period=40.5", "t(rw2,period=40.5"])
def test_a_gap_in_a_walk_is_bridged_as_rows_of_weight_0_would(term):
    """A second-order walk over uneven steps is only near the one over even steps."""
    times = np.arange(40.0)
    y = np.sin(times / 6.4) + np.random.default_rng(1).normal(0, 0.05, 40)
    data = pd.DataFrame({"t": times, "y": y, "w": 1 * ((times < 15) | (times > 19))})
    new = pd.DataFrame({"t": [15.0, 17, 19]})
    filled = reml(f"y = {term})", data, weight="w").predict(new)
    bridged, said = heard(reml(f"y = {term})", data[data.w > 0]).predict, new)
    assert "3 rows with t between or beyond" in said
    np.testing.assert_allclose(
        bridged["linpred"], filled["linpred"], atol=0.03 if "rw2" in term else 1e-3
    )
    widths = [x["linpred_pqu90"] - x["linpred_pqu10"] for x in (bridged, filled)]
    np.testing.assert_allclose(*widths, rtol=0.25 if "rw2" in term else 0.12)


def restricted_likelihood(y, covariance):
    precision = np.linalg.inv(covariance)
    residuals = y - precision.sum(axis=0) @ y / precision.sum()
    return (
        np.linalg.slogdet(precision)[1]
        - np.log(precision.sum())
        - residuals @ precision @ residuals
    ) / 2


@pytest.mark.parametrize("largest", [2000, 0], ids=["eigenvalues", "factor"])
def test_reml_maximises_the_dense_restricted_likelihood(largest, monkeypatch):
    monkeypatch.setattr(areal, "_MOST_EIGENVALUES", largest)
    data = pd.DataFrame([(t, r) for t in range(1, 9) for r in range(1, 8)] * 2, columns=["t", "r"])

    def covariance(x):
        root = np.tril(np.tanh(x[2]) ** np.abs(np.subtract.outer(*[np.arange(8)] * 2)))
        rho = special.expit(x[3])
        space = np.linalg.inv(rho * LAPLACIAN + (1 - rho) * np.eye(7))
        return np.exp(x[0]) * np.eye(112) + np.exp(x[1]) * at(root @ root.T, "t")(data) * at(
            space, "r"
        )(data)

    y = np.random.default_rng(1).multivariate_normal(
        np.zeros(112), covariance([-1, 0, 0.7, 0]), method="cholesky"
    )
    best = optimize.minimize(lambda x: -restricted_likelihood(y, covariance(x)), np.zeros(4)).x
    found = reml("y = t*r(spacetime,map=m,time=ar1,space=leroux)", data.assign(y=y)).summary()[
        "estimate"
    ]
    expected = [
        np.exp(best[1]),
        np.exp(best[1] / 2),
        np.tanh(best[2]),
        special.expit(best[3]),
        np.exp(best[0]),
    ]
    np.testing.assert_allclose(found.iloc[1:], expected, 1e-3)


@pytest.mark.parametrize("factorisation", ["auto", "band"])
def test_the_standard_errors_of_a_large_interaction_are_those_of_its_draws(factorisation):
    """It is large enough for the selected inverse, and its constraints hold in every draw."""
    ring = {r: [(r - 1) % 60, (r + 1) % 60] for r in range(60)}
    data = pd.DataFrame([(t, r) for t in range(12) for r in range(60)], columns=["t", "r"])
    data["y"] = np.sin(data.r / 5 + data.t / 3) + np.random.default_rng(1).normal(0, 0.3, 720)
    fit = reml(
        "y = t(rw1) + r(spatial,map=m) + t*r(spacetime,map=m)",
        data,
        maps={"m": ring},
        factorisation=factorisation,
    )
    model, term = fit._fit, fit._fit.effects[-1].term
    draws = model.sample(np.random.default_rng(1)).predictors[0].coefficients[:, -term.size :]
    cells = term.basis.shown(draws).reshape(-1, 12, 60)
    np.testing.assert_allclose([*cells.sum(axis=1).T, *cells.sum(axis=2).T], 0, atol=1e-8)
    found = fit.effect("t*r")
    np.testing.assert_allclose(found["estimate"], cells.mean(axis=0).ravel(), atol=1e-8)
    np.testing.assert_allclose(found["sd"], cells.std(axis=0).ravel(), rtol=0.1)


def test_few_neighbours_come_close_to_the_whole_matern_field():
    points = np.random.default_rng(1).random((400, 2)) * 8
    data = {"u": points[:, 0], "v": points[:, 1], "y": points[:, 0]}
    term = model_of("y = u*v(matern), family=gaussian", data).predictors[0].terms[1]
    precision = term.prior.structure.precision([0.8]).toarray()
    covariance = matern(1)(pd.DataFrame(term.values, columns=["u", "v"]))
    divergence = (
        np.sum(precision * covariance) - 400 - np.linalg.slogdet(precision @ covariance)[1]
    ) / 2
    assert 0 < divergence < 0.005 * 400 and np.count_nonzero(precision) < 400 * 80
    assert term.prior.structure.log_determinant([0.8]) == pytest.approx(
        np.linalg.slogdet(precision)[1]
    )


def test_degrees_are_distances_on_the_globe_in_km():
    """Near 60 degrees north, a degree to the east is half as long; the date line is no border."""
    data = DATA.assign(y=np.sin(2 * DATA.u) + DATA.v + DATA.y / 4)
    degree = 6371 * np.pi / 180
    data = data.assign(east=(360 + 2 * data.u / degree) % 360 - 180, north=60 + data.v / degree)
    planar, global_ = (
        reml(f"y = {x},neighbours=70)", data).summary()["estimate"]
        for x in ("u*v(matern", "east*north(matern,lonlat")
    )
    np.testing.assert_allclose(global_, planar, 5e-3)


def test_uneven_times_have_a_positive_correlation_at_their_median_distance():
    data = DATA.assign(t=np.cumsum(np.random.default_rng(1).exponential(size=ROWS)))
    step, new = np.median(np.diff(data.t)), NEW.assign(t=[0, 20.5, 33.3, 90])
    check_kriging(
        "t(ar1,correlation=0.6", lambda d: 0.6 ** (cdist(d[["t"]], d[["t"]]) / step), data, new
    )
    assert f"median distance, {step:.4g}" in heard(reml, "y = t(ar1)", data)[1]


def test_monthly_dates_are_steps():
    data = DATA.assign(
        y=DATA.y + np.sin(DATA.t), day=pd.to_datetime([f"2021-{t}-01" for t in DATA.t])
    )
    by_number, by_date = (
        reml(f"y = {x}(ar1) + {x}*r(spacetime,map=m)", data) for x in ("t", "day")
    )
    np.testing.assert_allclose(by_date.summary()["estimate"], by_number.summary()["estimate"], 1e-6)


# ---- Cycles ----


@pytest.mark.parametrize("kind", ["psplinerw1", "psplinerw2", "rw1", "rw2"])
def test_a_cycle_repeats_and_has_no_origin(kind):
    hour = np.random.default_rng(1).choice([0, 1, 2, 3, 4, 7, 8, 9, 10, 11], 200) + 12 * (
        np.arange(200) % 5
    )
    data = pd.DataFrame(
        {"x": hour, "y": np.random.default_rng(2).normal(np.cos(hour * np.pi / 6), 0.3)}
    )
    fit, shifted = (
        reml(f"y = x({kind},period=12)", data.assign(x=data.x + by)) for by in (0, 1003)
    )
    new = np.arange(12.0)
    found = fit.predict({"x": np.r_[new, new - 120, new + 36]})["linpred"].to_numpy().reshape(3, 12)
    np.testing.assert_allclose(found[1:], found[:2], atol=1e-9)
    np.testing.assert_allclose(shifted.predict({"x": new + 1003})["linpred"], found[0], atol=1e-6)
    np.testing.assert_allclose(
        np.delete(found[0], [5, 6]), np.delete(np.cos(new * np.pi / 6), [5, 6]), atol=0.2
    )
    assert fit.effect("x")["x"].max() == 11


def test_dates_are_folded_by_the_calendar(tmp_path):
    days = pd.date_range("2019-01-01", "2021-12-31")
    season, weekend = np.cos(days.day_of_year / 58.1), 1.0 * (days.day_of_week >= 5)
    data = pd.DataFrame({"day": days, "y": np.random.default_rng(1).normal(season + weekend, 0.1)})
    fit = reml(
        "y = day(psplinerw2,period=year) + day(psplinerw2) + day(rw1,period=week)",
        data,
        outfile=tmp_path / "m",
    )
    assert len(read(tmp_path / "m_f_day_pspline_periodyear.res")["day"]) == 366
    np.testing.assert_allclose(
        fit.effect("day(rw1)")["estimate"], np.r_[[0] * 5, 1, 1] - 2 / 7, atol=0.03
    )
    cycle = fit._fit.effects[1].term.cycle
    assert (
        np.ptp(cycle(np.array(["1900-03-01", "2000-03-01", "2023-03-01"], "M8[D]").astype(float)))
        == 0
    )


def test_a_long_season_is_the_same_model_in_running_sums(monkeypatch):
    data = {
        "t": np.arange(60),
        "y": np.random.default_rng(1).normal(size=(5, 12)).cumsum(axis=0).ravel(),
    }
    fits = [reml("y = t(season,period=12,prior=pc)", data)]
    monkeypatch.setattr("bayesx.model.terms.season._LONG_PERIOD", 5)
    fits.append(reml("y = t(season,period=12,prior=pc)", data))
    assert fits[1]._fit.effects[0].term.basis.summed
    for result in (
        lambda f: f.effect("t"),
        lambda f: f.summary(),
        lambda f: f.predict({"t": [70, -3]})[["linpred"]],
    ):
        pd.testing.assert_frame_equal(*map(result, fits), rtol=1e-4)
    fit = reml("y = t(season,period=12)", data, method="mcmc", iterations=50, burnin=10, step=1)
    np.testing.assert_allclose(
        fit.draws()["f_t_season"][0].mean(axis=0), fit.effect("t")["estimate"]
    )


def test_a_walk_needs_only_as_many_values_as_its_order():
    for order in (1, 2):
        assert (
            len(reml(f"y = x(rw{order})", DATA.assign(x=DATA.r % (order + 1))).effect("x"))
            == order + 1
        )


# ---- By category ----

GROUPS = pd.DataFrame(
    {"x": np.tile(np.linspace(0, 1, 40), 3), "g": np.repeat(["a b", "A/b", "c"], 40)}
)
GROUPS["y"] = np.random.default_rng(1).normal(
    np.sin(GROUPS.x * np.repeat([2, 5, 8], 40)) + (GROUPS.g == "c"), 0.2
)


def test_functions_by_category_are_the_separate_fits(tmp_path):
    known = {"constscale": True, "scale": 0.04}
    fit = reml("y = x(psplinerw2,by=g)", GROUPS, outfile=tmp_path / "m", **known)
    together = fit.effect("x")
    for label, rows in GROUPS.groupby("g"):
        alone = reml("y = x(psplinerw2)", rows, **known).effect("x")
        own = together[together.g == label]
        np.testing.assert_allclose(own[["estimate", "sd"]], alone[["estimate", "sd"]], atol=1e-4)
    assert len({path.name.lower() for path in tmp_path.glob("m_f_x_pspline_g_*_sd.res")}) == 3
    assert "main effect of g" in " ".join(fit.notes)


def test_shared_functions_are_separate_ones_at_one_lambda():
    shared = reml("y = x(psplinerw2,by=g,shared)", GROUPS)
    figures = shared.summary()["estimate"]
    smoothing = figures["scale"] / figures["variance of x(psplinerw2,by=g)"]
    separate = reml(f"y = x(psplinerw2,by=g,lambda={smoothing},constlambda)", GROUPS)
    pd.testing.assert_frame_equal(shared.effect("x"), separate.effect("x"), rtol=1e-4)


def test_the_main_effect_is_added_only_where_it_has_no_place():
    data = GROUPS.assign(is_c=1 * (GROUPS.g == "c"))
    for right in ("g + x(rw1,by=g)", "g(random) + x(rw1,by=g)", "is_c + x(rw1,by=is_c)"):
        assert "main effect" not in " ".join(reml(f"y = {right}", data).notes)


def test_an_empty_category_is_named_and_a_new_one_is_not_predicted():
    data = GROUPS.assign(w=1 * (GROUPS.g != "c"), z=GROUPS.x + 1)
    fit, said = heard(reml, "y = z*x(psplinerw1,by=g)", data, weight="w")
    assert "no function for g = c" in said
    found, said = heard(fit.predict, data.iloc[[0, 100]])
    assert found["mu"].isna().tolist() == [False, True] and "has no function" in said


def test_a_new_category_of_shared_functions_is_drawn():
    fit = reml("y = g(random) + x(rw1,by=g,shared)", GROUPS)
    found, said = heard(fit.predict, {"x": [0.0, 0.0], "g": ["c", "new"]})
    widths = found.linpred_pqu90 - found.linpred_pqu10
    figures = fit.summary()
    variance = figures.sd["const"] ** 2 + figures.estimate["variance of g(random)"]
    variance += figures.estimate["variance of x(rw1,by=g)"] * 2.2  # a walk's end varies the most
    assert widths[1] / 2.563 == pytest.approx(variance**0.5, 0.12) and "function is drawn" in said
    assert found.linpred[1] == pytest.approx(figures.estimate["const"])


def test_a_field_by_category_is_0_in_a_part_without_its_rows():
    data = DATA[(DATA.f == 0) | (DATA.r < 5)]
    found = reml("y = r(spatial,map=m,by=f,lambda=1,constlambda)", data).effect("r")
    assert found[(found.f == 1) & found.r.isin([5, 6])]["estimate"].sum() == pytest.approx(
        0, abs=1e-9
    )


def test_a_baseline_by_category_is_a_stratified_model():
    rng, g = np.random.default_rng(1), np.arange(600) % 2
    data = pd.DataFrame({"t": rng.weibull(np.where(g, 3, 1)).clip(0, 1.5), "g": g})
    data["dead"] = 1 * (data.t < 1.5)
    fit = reml("dead = t(baseline,by=g,nrknots=8)", data, family="cox")
    curves = fit.survival({"g": [0, 1]}, until=1.4)
    truth = np.exp(-(curves.t ** np.where(curves.profile == 2, 3, 1)))
    np.testing.assert_allclose(curves["survival"], truth, atol=0.07)


# ---- Groups ----


def test_a_new_group_has_correlated_effects():
    rng, g, x = np.random.default_rng(1), np.arange(600) % 60, np.arange(600) // 60 / 5
    level = rng.normal(size=60)
    data = {
        "g": g,
        "x": x,
        "y": level[g] - (level + rng.normal(0, 0.3, 60))[g] * x + rng.normal(0, 0.1, 600),
    }
    fit = reml('y = g(random,slopes="x")', data)
    first, second, rho = fit.summary()["estimate"].iloc[[3, 5, 6]]
    found = fit.predict({"g": [99] * 3, "x": (at_x := np.array([0, 1, 2]))})
    sd = np.sqrt((first**2 + 2 * rho * first * second * at_x + (second * at_x) ** 2) * 61 / 60)
    np.testing.assert_allclose((found.linpred_pqu90 - found.linpred_pqu10) / 2.563, sd, 0.12)


def test_a_correlation_of_1_converges_and_is_named():
    level = np.random.default_rng(1).normal(size=8)[DATA.r]
    noise = (
        DATA.groupby("r")
        .apply(lambda d: d.y - np.polyval(np.polyfit(d.u, d.y, 1), d.u))
        .droplevel(0)
    )
    fit, said = heard(
        reml, 'y = r(random,slopes="u")', DATA.assign(y=level * (1 + DATA.u) + noise.sort_index())
    )
    assert "correlation of r(random) and u*r(random) is at or near its limit" in said
    assert "converge" not in said and fit.summary()["estimate"].iloc[6] > 0.999


def test_nested_groups_are_the_groups_of_both_codes():
    data = DATA.assign(y=DATA.y + np.sin(DATA.t * (1 + DATA.f)), both=DATA.t * 10 + DATA.f)
    nested, plain = (reml(f"y = {right}", data) for right in ("t(random,by=f)", "both(random)"))
    np.testing.assert_allclose(
        nested.effect("t")[["estimate", "sd"]], plain.effect("both")[["estimate", "sd"]], 1e-4
    )


# ---- Plots and refusals ----


def test_panels_show_each_time_and_each_category():
    cells = geopandas.GeoDataFrame(
        {"region": range(1, 8)}, geometry=[shapely.box(k, 0, k + 1, 1) for k in range(7)]
    )
    fit = reml(
        "y = t*r(spacetime,map=m) + u(psplinerw1,by=f) + r(leroux,map=m,by=f)", maps={"m": cells}
    )

    def titles(name, **options):
        return [axes.get_title() for axes in fit.plot(name, **options).axes if axes.get_title()]

    assert titles("t*r") == ["1", "2", "3", "5", "6"] and titles("t*r", times=[2, 6]) == ["2", "6"]
    assert titles("u") == titles("r") == ["f = 0", "f = 1"] and not titles("u(psplinerw1,f=1)")
    surfaces = reml("y = u*v(pspline2dimrw1,nrknots=5,by=f)").plot("u*v").axes
    assert [axes.get_title() for axes in surfaces] == ["f = 0", "f = 1", ""]  # one colour bar
    with pytest.raises(bayesx.BayesXError, match="unknown time '4'"):
        titles("t*r", times=4)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("u(psplinerw2,by=rare)", "where rare is 1, u has 1 distinct value: too few"),
        ("u(psplinerw2,by=one)", "one has only one category"),
        ("u(psplinerw2,by=u)", "by repeats a variable"),
        ("u(psplinerw2,by=y)", "the response y is also a covariate"),
        ("u(psplinerw2,shared)", "shared does not apply without by"),
        ("u(tpsplinerw2,by=f,shared)", "shared does not apply to tpsplinerw2"),
        ("u(psplinerw2) + u(psplinerw2,by=f)", "first-order penalty"),
        ("t(rw2,period=year)", "period=year is for dates"),
        ("t(rw2,period=0)", "period cannot be '0'"),
        ("t(rw2,period=1)", "needs 3 places in a cycle; t has 1"),
        ("t(rw2,period=4,monotone=increasing)", "does not apply to a cyclic function"),
        ("f(rw2)", "needs 3 distinct values"),
        ('r(random,slopes="u r")', "slopes repeats a variable"),
        ('r(random,slopes="u") + u*r(random)', "repeats the slope of u"),
        ("r(random,lkj=2)", "lkj does not apply without slopes"),
        ("f(ar1)", "needs a series of 3 times"),
        ("u(ar1,correlation=-0.5)", "below 0 needs evenly spaced times"),
        ("t(ar1,correlation=0.5,correlationu=0.3)", "does not apply where correlation is given"),
        ("r(spacetime,map=m)", r"Write time\*region"),
        ("u*r(spacetime,map=m)", "evenly spaced"),
        ("t*r(spacetime,map=m,rho=0.5)", "rho does not apply to space=icar"),
        ("t*r(spacetime,map=m,stationary)", "stationary does not apply to time=rw1"),
        ("u*big(matern,lonlat)", "a longitude and a latitude"),
        ("f*one(matern)", "needs 3 locations"),
    ],
)
def test_mistakes_are_named(right, message):
    data = DATA.assign(rare=1 * (DATA.index == 3), one=1, big=100 * DATA.v)
    with pytest.raises(bayesx.BayesXError, match=message):
        reml(f"y = {right}", data, method="mcmc")


@pytest.mark.parametrize(
    "term",
    [
        "t(ar1)",
        "r(bym2,map=m)",
        "r(leroux,map=m)",
        "u*v(matern)",
        "t*r(spacetime,map=m,time=ar1)",
        'r(random,slopes="u")',
        "u(psplinerw2,by=f)",
        "u(linear,sd=1)",
    ],
)
def test_a_selection_refuses_the_others_by_name(term):
    with pytest.raises(bayesx.BayesXError, match=r"cannot be (selected|fitted)") as caught:
        reml(f"y = {term}", method="stepwise")
    assert any(
        word in caught.value.cause
        for word in (term.split("(")[1].split(",")[0].strip(")"), "normal prior")
    )
