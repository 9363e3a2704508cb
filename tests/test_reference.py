"""The results of BayesX 3.0.2, wherever ../shared is present."""

import itertools
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, special

from tests.inference.mcmc.exactness import LIMIT, moment_errors, worst
from tests.support import SHARED, needs_shared, read

CASES = """oral_bym rent_walks seatbelts_season zambia zambia_varying counts_negbin credit_logit
    credit_multinomial credit_multiprobit credit_probit forest_cumprobit forest_logit juice_gamma
    zambia_geospline rent_surface juice_monotone mcycle_adaptive sparse_lasso sparse_nigmix
    sparse_ridge colon_cox mgus_multistate dist_bamlss dist_beta dist_bivnormal dist_mcycle
    dist_negbin dist_quantile dist_rent_gamma dist_twolevel dist_zambia dist_zip"""
REML_CASES = """credit_probit forest_cumlogit forest_kriging forest_logit forest_seqlogit
    oral_poisson rent_gamma rent_interaction rent_walks zambia colon_cox"""
QUICK = (
    "zambia",
    "zambia_geospline",
    "rent_surface",
    "sparse_ridge",
    "dist_negbin",
    "dist_twolevel",
)
ALL_CASES = [
    pytest.param(
        f"{method}_{case}", marks=[pytest.mark.slow] * (method == "mcmc" and case not in QUICK)
    )
    for method, cases in (("mcmc", CASES), ("reml", REML_CASES), ("step", "counts credit zambia"))
    for case in cases.split()
]


def compared(case):
    program = shlex.join([sys.executable, "-m", "bayesx"])
    command = [sys.executable, SHARED / "tools/compare.py", "--program", program, f"^{case}$"]
    return subprocess.run(command, capture_output=True, text=True).stdout


@needs_shared
@pytest.mark.parametrize("case", ALL_CASES)
def test_results_agree_with_the_original(case):
    assert "1 of 1 cases agree" in (report := compared(case)), report


def expected(case, name):
    return {k: v[0] for k, v in read(SHARED / f"reference/{case}/expected/m_{name}").items()}


def refitted(bench, case, fault):
    """Runs a case that agrees in all files but one."""
    assert re.findall(r"m_(\S+): distance", compared(case)) == [fault]
    Path("data").symlink_to(SHARED / "data")
    bench.run(f"usefile {SHARED}/reference/{case}/model.prg")
    return {k: v[0] for k, v in read(f"out/m_{fault}").items()}


@needs_shared
def test_a_later_categorys_df_is_what_the_originals_total_leaves(bench):
    case = "reml_forest_multinomial"
    rest = (
        expected(case, "modelfit.raw")["df"] - 4 - expected(case, "f_2_age_pspline_var.res")["df"]
    )
    assert refitted(bench, case, "f_3_age_pspline_var.res")["df"] == pytest.approx(rest, abs=1e-3)


@needs_shared
def test_beside_a_stopped_variance_the_scale_is_that_of_the_originals_residuals(bench):
    """Its GCV is n RSS / (n - df)^2, and the fixed point of the scale is RSS / (n - df)."""
    fit = expected(case := "reml_seatbelts_season", "modelfit.raw")
    scale = fit["gcv"] * (1 - fit["df"] / 192)
    assert refitted(bench, case, "scale.res")["scale"] == pytest.approx(scale, 1e-3)


def originals_limits(entry, end):
    """It integrates from the grid point before entry to the second one from the exit on."""
    marks = np.r_[0, np.quantile(end, np.arange(1, 61) / 60)]
    grid = np.interp(np.arange(301) / 5, np.arange(61), marks)
    before, after = np.searchsorted(grid, entry, "right") - 1, np.searchsorted(grid, end) + 1
    return grid[before], grid[after.clip(max=300)]


def baseline_distance(case, name, time):
    ours, theirs = read(f"output/r_{name}"), read(SHARED / f"reference/{case}/expected/m_{name}")
    curve = np.interp(theirs[time], ours[time], ours["pmode"])
    return np.sqrt(np.mean(((curve - curve.mean() - theirs["pmode"]) / theirs["std"]) ** 2))


@needs_shared
def test_interval_censoring_agrees_but_for_the_originals_overshoot(bench):
    refitted(bench, case := "reml_interval_cox", name := "f_tup_logbaseline.res")
    d = read(SHARED / "data/interval.raw")
    entry, end = originals_limits(d["ttr"], d["tup"])
    late = d | {"ttr": d["tup"], "tlo": end, "tup": end, "delta": 0 * end}
    kept = (end > d["tup"]) & (d["tlo"] == d["tup"])
    bench.run("drop d r")
    bench.data(**{k: np.r_[(d | {"ttr": entry})[k], late[k][kept]] for k in d})
    bench.run("remlreg r\n" + (SHARED / f"reference/{case}/model.prg").read_text().splitlines()[-1])
    assert baseline_distance(case, name, "tup") < 0.3


@needs_shared
def test_no_reference_case_is_without_a_test():
    cases = {path.parent.name for path in SHARED.glob("reference/*/model.prg")}
    listed, text = {case.values[0] for case in ALL_CASES}, Path(__file__).read_text()
    assert [case for case in cases - listed if case not in text] == []


@needs_shared
def test_the_originals_hazards_are_ours_with_its_overshoot_added(bench):
    d = read(SHARED / "data/mgus.raw")
    entry, end = originals_limits(d["beg"], d["end"])
    early = d | {"beg": entry}
    late = d | dict.fromkeys(["t12", "t13", "t23"], 0 * end) | {"beg": d["end"], "end": end}
    bench.data(**{k: np.r_[early[k], late[k][late["end"] > late["beg"]]] for k in d})
    case = SHARED / "reference/reml_mgus_multistate"
    bench.run("remlreg r\n" + (case / "model.prg").read_text().splitlines()[-1])
    for mark in ("", "_2", "_3"):
        assert baseline_distance(case.name, f"f{mark}_end_logbaseline.res", "end") < 0.3


def fit_rents(bench, options=("", "", "")):
    terms = (
        "F(psplinerw2,nrknots=10{}) + A(psplinerw2,nrknots=10{}) + F*A(pspline2dimrw1,nrknots=10{})"
    )
    bench.run(f"dataset d\nd.infile using {SHARED}/data/rent94.raw\nbayesreg b")
    bench.run(
        f"b.regress R = {terms.format(*options)}, "
        "family=gaussian iterations=12000 step=5 setseed=1 using d"
    )
    return bench["b"].results.fit


@needs_shared
def test_the_rent_interaction_agrees_at_the_originals_variances(bench):
    """The original updates these variances inexactly. The lambdas are its posterior medians."""
    fit_rents(bench, [f",constlambda,lambda={value}" for value in (1.55, 2.07, 4.8)])
    name = "f_F_A_pspline_total.res"
    tables = (
        read(f"output/b_{name}"),
        read(SHARED / f"reference/mcmc_rent_interaction/expected/m_{name}"),
    )
    ours, theirs = (
        np.array([t[k] for k in ("pqu10", "pmed", "pqu90", "pmean")])[
            :, np.lexsort([t["F"], t["A"]])
        ]
        for t in tables
    )
    assert np.sqrt(np.mean(((ours - theirs) / (theirs[2] - theirs[0]) * 2.563) ** 2)) < 0.3


@needs_shared
def test_the_rent_interaction_has_the_variances_of_the_exact_posterior(bench):
    fit = fit_rents(bench)
    terms, y = fit.model.predictors[0].terms[1:], fit.model.response
    x = np.hstack([term.basis(term.values).toarray()[term.index] for term in terms])
    penalties = [np.zeros((168, 168)) for _ in terms]
    for penalty, term, start in zip(penalties, terms, (0, 12, 24), strict=True):
        penalty[start : start + term.size, start : start + term.size] = term.prior.penalty.toarray()
    kept = np.delete(np.arange(168), [0, 12])  # the surface holds the intercept
    gram, sums, b = (x.T @ x)[np.ix_(kept, kept)], (x.T @ y)[kept], 0.001 * y.var()
    penalties = np.array(penalties)[:, kept][:, :, kept]
    grid = np.array(
        list(
            itertools.product(np.arange(-4, 10, 0.7), np.arange(-4, 10, 0.7), np.arange(-3, 4, 0.4))
        )
    )
    density = []
    for theta in grid:
        root = np.linalg.cholesky(gram + np.tensordot(np.exp(theta), penalties, 1))
        rate = (
            b
            + b * np.exp(theta).sum()
            + (y @ y - np.sum(linalg.solve_triangular(root, sums, lower=True) ** 2)) / 2
        )
        powers = np.array([10, 10, 143]) / 2 + 0.001
        density.append(
            powers @ theta
            - np.log(root.diagonal()).sum()
            - (0.004 + (len(y) - 3) / 2) * np.log(rate)
        )
    share = special.softmax(density)
    mean, draws = share @ grid, np.log(fit.draws.predictors[0].hyperparameters)
    assert worst(moment_errors(draws, mean, share @ (grid - mean) ** 2)) < LIMIT
    assert share[grid[:, 2] > np.log(4.8)].sum() < 0.01  # the original has half its mass there
