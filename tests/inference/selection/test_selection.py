"""Selection against exhaustive search and dense formulas."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from bayesx.inference.selection.selection import Selection
from tests.support import read

GRID = "sp=df,dfmin=2,dfmax=8,number=4"
TERMS = f"u + v + x(psplinerw2,{GRID}) + z(psplinerw2,{GRID}) + g(random,{GRID})"


def search(selection):
    return selection._search(selection.equations.response)[0]


@pytest.fixture
def select(bench, monkeypatch):
    rng, n, found = np.random.default_rng(1), 400, []
    x, z, u, v = rng.uniform(size=(4, n))
    g = rng.integers(1, 13, n)
    eta = np.sin(6 * x) + z + u + rng.normal(0, 0.4, 13)[g] - 1
    y, hit = eta + rng.normal(0, 0.5, n), rng.binomial(1, special.expit(2 * eta))
    bench.data(
        x=x,
        z=z,
        u=u,
        v=v,
        g=g,
        y=y,
        hit=hit,
        k=rng.poisson(np.exp(eta)),
        c=np.exp(y),
        f=np.arange(n) % 3,
        m=hit + (v > 0.7),
    )
    bench.run("stepwisereg s")
    original = Selection.select
    monkeypatch.setattr(Selection, "select", lambda s, *a: (found.append(s), original(s, *a)))

    def run(text):
        output = bench.run(f"s.regress {text} setseed=1 using d")
        found[-1].output = output
        return found[-1]

    return run


@pytest.mark.parametrize(
    "model",
    [
        "y = {}, family=gaussian",
        pytest.param("k = {}, family=poisson criterion=BIC", marks=pytest.mark.slow),
    ],
)
def test_every_algorithm_comes_within_1_of_the_exhaustive_search(select, model):
    s = select(model.format(TERMS))
    every = itertools.product(*(grid.edfs for grid in s.grids))
    # That u and z have effects, and x a nonlinear one, is plain to see.
    likely = (choice for choice in every if choice[0] and choice[2] > 0 and choice[3])
    exact = search(s)
    best = min(exact.candidate(choice, [s.point]).value for choice in likely)
    for how in (
        "cdescent1",
        "cdescent2 startmodel=full",
        "cdescent3",
        "stepwise startmodel=linear",
    ):
        assert best - 1e-6 <= select(f"{model.format(TERMS)} algorithm={how}").value <= best + 1


@pytest.mark.parametrize(
    "criterion", ["AIC", "AIC_imp", "BIC", "GCV", "GCVrss", "CV5", "CV10", "MSEP"]
)
def test_criteria_equal_their_dense_formulas(bench, select, criterion):
    s = select(
        f"y = u + g(random,dfstart=5), family=gaussian "
        f"criterion={criterion} startmodel=userdefined steps=0"
    )
    y, n, df = bench.column("y"), 400, 7
    design = np.c_[np.ones(n), bench.column("u"), np.eye(12)[bench.column("g").astype(int) - 1]]
    penalty = np.diag([0, 0, *[s.choice[1]] * 12])

    def errors(rows):
        return y - design @ np.linalg.solve(
            design[rows].T @ design[rows] + penalty, design[rows].T @ y[rows]
        )

    own = np.delete(design, 1, axis=1)
    assert np.trace(np.linalg.solve(own.T @ own + penalty[1:, 1:], own.T @ own)) == pytest.approx(6)
    mean_square = np.mean(errors(slice(None)) ** 2)
    expected = {
        "AIC": n * np.log(mean_square) + 2 * df,
        "AIC_imp": n * np.log(mean_square) + 2 * df + 2 * df * (df + 1) / (n - df - 1),
        "BIC": n * np.log(mean_square) + np.log(n) * df,
    }.get(criterion, mean_square / (1 - df / n) ** 2)
    if criterion[:2] in ("CV", "MS"):
        left_out = np.concatenate([errors(t := each.training)[~t] for each in search(s).samples])
        assert len(left_out) == (100 if criterion == "MSEP" else n)
        expected = np.mean(left_out**2)
    assert s.value == pytest.approx(expected)


def test_auc_is_the_share_of_concordant_pairs_left_out(bench, select):
    s = select("hit = u + x(psplinerw2), criterion=AUC")
    (sample,), y = search(s).samples, bench.column("hit")
    eta = search(s).candidate(s.choice, [sample.point(s.point.coefficients)]).points[0].at.eta[0]
    cases, controls = (eta[~sample.training & (y == k)] for k in (1, 0))
    assert -s.value == pytest.approx((cases[:, None] > controls).mean())
    assert -s.value > 0.7


@pytest.mark.parametrize(
    "model",
    ["y = {}, family=gaussian", "hit = {}, family=binomialprobit", "m = {}, family=multinomial"],
)
def test_the_final_formula_gives_the_same_fit_in_bayesreg(bench, select, model):
    s = select(
        model.format(
            "f(factor,reference=0) + u + x(psplinerw2,nrknots=9) + z(psplinerw2) + g(random)"
        )
        + " predict"
    )
    formula, family = re.search(r"Final Model:\n\n(.*)", s.output)[1], model.split(",")[1]
    method = "mregress" if ":" in formula else "regress"
    bench.run(f"bayesreg b\nb.{method} {formula}, {family} modeonly constlambda predict using d")
    ours, theirs = (read(f"output/{name}_predictmean.raw") for name in "sb")
    column = "linpred_2" if ":" in formula else "linpred"
    np.testing.assert_allclose(ours[column], theirs[column], atol=1e-3)


def test_forced_terms_stay_and_factors_go_whole(select):
    s = select(
        "y = v(linear,forced_into) + f(factor) + g(random) + x(psplinerw2), "
        "family=gaussian criterion=BIC"
    )
    assert re.search(
        r"Final Model:\n\n  y = const \+ v \+ x\(psplinerw2,lambda=[\d.]+\) \+ g", s.output
    )
    assert list(s.grids[1].edfs.values()) == [0, 2]


@pytest.mark.parametrize(("shape", "order", "sign"), [("decreasing", 1, -1), ("convex", 2, 1)])
def test_shapes_hold(select, shape, order, sign):
    select(f"y = x(psplinerw2,monotone={shape},gridsize=50), family=gaussian")
    curve = read("output/s_f_x_pspline.res")["pmean"]
    assert (sign * np.diff(curve, order)).min() > -1e-4
    assert np.ptp(curve) > 1


def test_an_interaction_is_found_beside_its_main_effects(bench, select):
    bench.run("d.replace y = y + (1 + 2 * sin(6 * z)) * (1 + cos(6 * u))")
    mains = "z(psplinerw2,nrknots=7) + u(psplinerw2,nrknots=7) + x(psplinerw2,nrknots=7)"
    s = select(
        f"y = {mains} + z*u(psplineinteract,nrknots=7) + x*u(psplineinteract,nrknots=7), "
        "family=gaussian criterion=BIC"
    )
    assert s.choice[3] > 0
    assert s.choice[4] == 0
    table = read("output/s_f_z_u_pspline_total.res")
    z, u = table["z"], table["u"]
    truth = z + u + (1 + 2 * np.sin(6 * z)) * (1 + np.cos(6 * u))
    assert np.corrcoef(table["pmean"], truth)[0, 1] > 0.98


def test_conditional_intervals_are_those_of_the_selected_model(bench, select):
    select("y = u + z, family=gaussian CI=MCMCselect iterations=4000 step=1")
    design, y = np.c_[np.ones(400), bench.column("u"), bench.column("z")], bench.column("y")
    best, squares, *_ = np.linalg.lstsq(design, y)
    errors = np.sqrt(squares / 400 * np.diag(np.linalg.inv(design.T @ design)))
    table = read("output/s_FixedEffects1.res")
    assert (abs(table["pmean"] - best) < 0.1 * errors).all()
    np.testing.assert_allclose(table["pstd"], errors, 0.06)


@pytest.mark.parametrize("how", ["bootstrap", "MCMCbootstrap iterations=400 step=2"])
def test_bootstraps_pool_linear_and_smooth_forms(select, how):
    select(
        f"c = v + x(psplinerw2,{GRID}) + z(psplinerw2,{GRID}), "
        f"family=gamma CI={how} bootstrapsamples=19 cores=1"
    )
    lines = Path("output/s_f_z_pspline_df.res").read_text().splitlines()[1:]
    counts = {line.split()[1]: int(line.split()[2]) for line in lines}
    assert sum(counts.values()) == 20
    assert 0 < counts["-1"] < 20
    table = read("output/s_f_z_pspline.res")
    assert np.polyfit(table["z"], table["pmean"], 1)[0] == pytest.approx(1, abs=0.35)
    assert abs(table["pmean"].mean()) < 0.1


def test_bad_requests(bench, select):
    for text, cause in {
        "y = x(psplinerw2,sp=df,dfmax=90), family=gaussian": "cannot have 90 degrees",
        "y = x(psplinerw2), family=gaussian criterion=AUC": "AUC needs a binary",
        "y = x + x(psplinerw2), family=gaussian": "already contains",
        "y = x*z(psplineinteract), family=gaussian": "main effects",
        "m = x, family=cumprobit": "cumprobit",
    }.items():
        assert cause in bench.error(f"s.regress {text} using d")
    assert "no effect without sp=df" in select("y = x(psplinerw2,dfmax=4), family=gaussian").output
    assert "still moving" in select(f"y = {TERMS}, family=gaussian steps=1").output


def test_grids_on_the_log_scale_and_the_full_trace(select):
    direct = "x(psplinerw2,sp=direct,spmin=1,spmax=100,number=3)"
    s = select(f"y = {direct} + z(psplinerw2,{GRID},logscale), family=gaussian trace=trace_on")
    assert list(s.grids[0].edfs) == pytest.approx([0, -1, 100, 10, 1])
    codes, freedoms = np.array(list(s.grids[1].edfs.items()))[2:].T
    assert freedoms[[0, -1]] == pytest.approx([2, 8])
    assert np.diff(np.log(codes), 2) == pytest.approx([0, 0], abs=1e-9)
    assert s.output.count("\n    AIC_imp = ") == 11 * s.path[-1].iteration


def test_gcvfactor_multiplies_the_degrees_of_freedom(select):
    model = "y = u, family=gaussian criterion=GCV startmodel=linear steps=0"
    ratio = select(f"{model} gcvfactor=3").value / select(model).value
    assert ratio == pytest.approx(((1 - 2 / 400) / (1 - 6 / 400)) ** 2)


def test_the_search_starts_at_spstart_and_fits_the_proportion(select):
    terms = "u + x(psplinerw2,sp=direct,spmin=1,spmax=100,number=3,spstart=10)"
    found = [
        select(
            f"y = {terms}, family=gaussian startmodel=userdefined criterion=MSEP proportion={share}"
        )
        for share in (0.05, 0.9)
    ]
    assert found[0].path[0].choice[1] == pytest.approx(10)
    assert found[0].path[0].value > 1.1 * found[1].path[0].value


def test_a_choice_at_the_rough_end_of_its_grid_is_pointed_out(bench):
    rng, g = np.random.default_rng(1), np.repeat(np.arange(18), 10)
    bench.data(g=g, y=rng.normal(0, 5, 18)[g] + rng.normal(size=180))
    bench.run("stepwisereg rough")
    output = bench.run("rough.regress y = g(random), family=gaussian using d")
    assert "g(random) has the most degrees of freedom of its grid, 13" in output
    wider = "g(random,sp=df,dfmin=16,dfmax=17,number=30)"
    assert "of its grid" not in bench.run(f"rough.regress y = {wider}, family=gaussian using d")
