"""The results of BayesX 3.0.2, wherever ../shared is present."""

import itertools
import shlex
import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg, special

from tests.mcmc.exactness import LIMIT, moment_errors, worst
from tests.support import SHARED, needs_shared, read

CASES = """oral_bym rent_walks seatbelts_season zambia zambia_varying counts_negbin credit_logit
    credit_multinomial credit_multiprobit credit_probit forest_cumprobit forest_logit juice_gamma
    zambia_geospline rent_surface juice_monotone mcycle_adaptive sparse_lasso sparse_nigmix
    sparse_ridge"""


@needs_shared
@pytest.mark.parametrize("case", CASES.split())
def test_results_agree_with_the_original(case):
    program = shlex.join([sys.executable, "-m", "bayesx"])
    command = [sys.executable, SHARED / "tools/compare.py", "--program", program, f"^mcmc_{case}$"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "1 of 1 cases agree" in done.stdout, done.stdout + done.stderr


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
    x = np.hstack([term.shape.basis(term.values).toarray()[term.index] for term in terms])
    penalties = [np.zeros((168, 168)) for _ in terms]
    for penalty, term, start in zip(penalties, terms, (0, 12, 24), strict=True):
        penalty[start : start + term.shape.size, start : start + term.shape.size] = (
            term.shape.penalty.toarray()
        )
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
    mean, draws = share @ grid, np.log(fit.draws[0].smoothing[:, 1:])
    assert worst(moment_errors(draws, mean, share @ (grid - mean) ** 2)) < LIMIT
    assert share[grid[:, 2] > np.log(4.8)].sum() < 0.01  # the original has half its mass there
