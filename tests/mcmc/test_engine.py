import numpy as np
import pytest

from bayesx.mcmc.chain import Chain
from bayesx.mcmc.engine import fit_model
from bayesx.mcmc.settings import Settings
from bayesx.model.design import Design
from bayesx.results.diagnostics import autocorrelations
from tests.support import lattice, model_of


def settled(model):
    chain = Chain(Design(model), np.random.default_rng(1), "auto")
    chain.settle()
    chain.regroup()
    return chain


def test_confounded_terms_share_a_block_and_others_do_not():
    rng = np.random.default_rng(1)
    x, u, r = rng.uniform(size=4000), rng.uniform(size=4000), rng.integers(1, 401, 4000)
    data = {"x": x, "near": x + rng.normal(0, 0.03, 4000), "u": u, "r": r}
    data["y"] = np.sin(5 * x) + u + np.sin(r / 40) + rng.normal(size=4000)
    formula = "y = x(psplinerw2) + near(psplinerw2) + u(psplinerw2) + r(spatial,map=m) + r(random)"
    chain = settled(model_of(f"{formula}, family=gaussian", data, {"m": lattice(20)}))
    assert sorted(chain.groups) == [(1, 2), (3,), (4, 5)]


def test_thinning_keeps_the_first_sweep_after_the_burn_in_and_every_step_th():
    model = model_of("y = x, family=poisson", {"y": [1, 0, 3, 2], "x": [1, 2, 3, 4]})
    sweeps = []
    every = fit_model(model, Settings(131, 20, 1, seed=5), sweeps.append)
    thinned = fit_model(model, Settings(131, 20, 10, seed=5))
    assert sweeps == list(range(1, 132))
    np.testing.assert_array_equal(thinned.coefficients, every.coefficients[::10])


@pytest.mark.parametrize("size", [1e-9, 1e9])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_size_and_origin_of_covariates_do_not_matter(family, size):
    rng = np.random.default_rng(1)
    x, z = rng.uniform(size=(2, 200))
    y = rng.poisson(np.exp(x + np.sin(4 * z)))
    slopes = []
    for unit, origin in ((1, 0), (size, 1e6)):
        data = {"y": y, "x": (x + origin) * unit, "z": z * unit}
        model = model_of(f"y = x + z(psplinerw2), family={family}", data)
        fit = fit_model(model, Settings(1, 0, 1, seed=1, mode_only=True))
        slopes.append(np.r_[fit.coefficients[0, 1] * unit, fit.coefficients[0, 2:]])
    np.testing.assert_allclose(*slopes, atol=1e-5)


def hard_counts(name):
    rng = np.random.default_rng(4)
    if name == "large counts":
        x = np.arange(200.0)
        return "x(psplinerw2)", {"x": x, "y": rng.poisson(np.exp(8 + x / 30 + np.sin(x / 15)))}
    g = np.repeat(np.arange(2000), 2)
    return "g(random)", {"g": g, "y": rng.poisson(np.exp(-1 + rng.normal(size=2000)[g]))}


@pytest.mark.parametrize("name", ["large counts", "many sparse groups"])
def test_hard_poisson_models_mix(name):
    terms, data = hard_counts(name)
    fit = fit_model(model_of(f"y = {terms}, family=poisson", data), Settings(2500, 500, 10, seed=1))
    assert not fit.warnings
    assert autocorrelations(np.c_[fit.coefficients, fit.smoothing[:, 1]], 1).max() < 0.6
