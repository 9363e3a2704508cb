"""The likelihoods of whole models, and what their chains must not depend on."""

import numpy as np
import pytest

from bayesx.base.threads import Threads
from bayesx.inference.latent.design import Design, explicit, gram
from bayesx.inference.mcmc.likelihoods import pieces
from bayesx.inference.mcmc.likelihoods.hazards import HazardState
from bayesx.inference.mcmc.planning import Planner
from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters import groups
from bayesx.inference.mcmc.whole import targets
from tests.support import model_of

TERMS = "o(offset) + z + x(psplinerw2,nrknots=6) + z*x(psplinerw1,degree=2,center) + g(random)"
RESPONSES = {
    "poisson": "count",
    "binomial": "binary",
    "binomialcomploglog": "binary",
    "binomialprobit": "binary",
    "bernoullilogit": "binary",
    "multinomial": "binary",
    "multinomialprobit": "binary",
    "gamma constscale scale=0.7": "t",
    "cumprobit": "grade",
    "cumlogit": "grade",
    "gaussian": "o2",
}


def data_of(rows):
    rng = np.random.default_rng(3)
    x, z, o, o2, t = rng.random((5, rows))
    data = {"x": x, "z": z - 0.5, "o": o, "o2": o2, "g": rng.integers(7, size=rows), "t": t + 0.1}
    data |= {"count": rng.poisson(1 + x), "grade": rng.integers(4, size=rows)}
    data |= {"entry": t * (z > 0.7) / 2, "two": rng.integers(2, size=rows)}
    return data | {"binary": rng.integers(2, size=rows), "w": 1 + rng.integers(2, size=rows)}


def model_for(family, rows=300):
    return model_of(f"{RESPONSES[family]} = {TERMS} weight w, family={family}", data_of(rows))


def in_pieces_of(rows, monkeypatch):
    monkeypatch.setattr(pieces, "_ROWS_IN_A_PIECE", rows)
    monkeypatch.setattr(pieces, "_ROWS_FOR_A_COEFFICIENT", 0)


def assert_is_the_likelihood(target, exact, size):
    first, second = np.random.default_rng(4).normal(0, 0.3, (2, size))
    (value, gradient), other = target.log_likelihood(first), target.log_likelihood(second)[0]
    assert value - other == pytest.approx(exact(first) - exact(second), rel=1e-10)
    slopes = [(exact(first + h) - exact(first - h)) / 2e-5 for h in 1e-5 * np.eye(size)]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("rows_in_a_piece", [70, 1000])
@pytest.mark.parametrize("name", list(RESPONSES)[:-1])
def test_a_target_has_the_likelihood_of_its_family(name, rows_in_a_piece, monkeypatch):
    in_pieces_of(rows_in_a_piece, monkeypatch)
    design = Design(model_for(name))
    family, whole = design.model.family, targets.whole_of_rows(design, Threads(2))

    def exact(vector):
        eta, free = design.eta(vector[: design.size]), vector[design.size :]
        psi = family.from_free(free) if len(free) else family.start
        rows = family.log_likelihood(design.response, design.weights, eta[None], psi)
        return rows.sum() + (family.log_prior(free) if len(free) else 0)

    assert isinstance(whole.target, targets.Pieces) == (rows_in_a_piece == 70)
    assert_is_the_likelihood(whole.target, exact, design.size + whole.constants)


def test_the_target_of_a_hazard_has_its_likelihood():
    terms = "t(baseline,nrknots=5) + two*t(baseline,nrknots=4) + o(offset) + x(psplinerw2) + z"
    model = model_of(f"binary = {terms} weight w, family=cox begin=entry", data_of(200))
    shared = HazardState(state := State.start(Design(model)))

    def exact(vector):
        state.coefficients[:], shared._visits = vector, 0
        return shared.hazard.log_likelihood(*shared.halves()).sum()

    assert_is_the_likelihood(targets.whole_of_hazard(shared).target, exact, state.design.size)


def test_one_pass_over_many_rows_gives_the_same_gram():
    design = Design(model_for("poisson", 31_000))
    x = explicit(design.parts).toarray()
    found = gram(design.parts, design.weights).toarray()
    np.testing.assert_allclose(found, x.T @ (x * design.weights[:, None]), atol=1e-8)


def draws(model, *lengths, **settings):
    fit = run_chain(model, SamplerSettings(*lengths, seed=1, **settings))
    return np.c_[fit.draws.predictors[0].coefficients, fit.draws.predictors[0].hyperparameters]


@pytest.mark.parametrize("name", ["binomial", "cumprobit"])
def test_draws_do_not_depend_on_the_threads(name, monkeypatch):
    in_pieces_of(60, monkeypatch)
    one, three = (draws(model_for(name), 120, 60, 1, threads=count) for count in (1, 3))
    assert np.ptp(one, axis=0).max() > 0.1
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize(
    "formula",
    [
        "count = z + x(psplinerw2) + g(random) weight w, family=nbinomial",
        "grade = z + g(random), family=multinomial",
        "o2 = x(psplinerw2) + g(random) : sigma = z, family=student",
        "binary = t(baseline) + x(psplinerw2,monotone=increasing), family=cox",
    ],
)
def test_blocks_in_pieces_give_the_chain_of_whole_blocks(formula, monkeypatch):
    model = model_of(formula, data_of(300))
    undivided = draws(model, 12, 6, 1)
    in_pieces_of(60, monkeypatch)
    one, three = (draws(model, 12, 6, 1, threads=count) for count in (1, 3))
    assert not np.array_equal(one, undivided)  # the sums have another order
    np.testing.assert_allclose(one, undivided, rtol=1e-5, atol=1e-6)
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("name", ["binomial", "poisson"])
def test_single_groups_in_pieces_give_the_same_chain(name, monkeypatch):
    monkeypatch.setattr(groups, "FEWEST_GROUPS", 1)
    monkeypatch.setattr(Planner, "whole_if_cheaper", lambda self, own: own)
    monkeypatch.setattr(Planner, "merge_confounded", lambda self, own: own)
    made, stretches = [], groups.stretches
    monkeypatch.setattr(groups, "stretches", lambda *x: made.append(x) or stretches(*x))
    undivided = draws(model_for(name), 12, 6, 1)
    in_pieces_of(2, monkeypatch)
    np.testing.assert_allclose(draws(model_for(name), 12, 6, 1, threads=2), undivided, atol=1e-6)
    assert len(stretches(*made[1])) > 1


@pytest.mark.parametrize("name", ["poisson", "cumlogit"])
def test_draws_do_not_depend_on_the_sweeps_in_a_call(name):
    single, several = (draws(model_for(name), 700, 100, step) for step in (1, 6))
    np.testing.assert_array_equal(single[::6], several)
