"""Surfaces, kriging, fields on points and smoothing splines."""

import numpy as np
import pytest
from scipy import integrate, special
from scipy.interpolate import make_smoothing_spline
from scipy.spatial.distance import cdist

from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.model.terms.smoothing_spline import UNITS_IN_RANGE
from bayesx.posterior.statements import function_draws
from tests.inference.mcmc.exactness import LIMIT, errors, worst
from tests.support import model_of

RNG = np.random.default_rng(2)
DATA = {"x": RNG.uniform(0, 3, 300), "z": RNG.uniform(-50, 50, 300), "w": RNG.normal(size=300)}
DATA["y"] = np.sin(2 * DATA["x"]) * DATA["z"] / 50 + DATA["x"] ** 2 + RNG.normal(0, 0.3, 300)
SITES = np.c_[DATA["x"], DATA["z"]]


def model(terms, data=DATA, notes=None):
    return model_of(f"y = {terms}, family=gaussian", data, notes=notes)


def last_term(terms):
    return model(terms).predictors[0].terms[-1]


def mode(terms, data=DATA):
    return run_chain(model(terms, data), SamplerSettings(1, 0, 1, seed=1, mode_only=True))


def values(effect, points, derivative=False):
    return np.vstack(list(function_draws(effect, points, derivative)))


@pytest.mark.parametrize(
    ("name", "free"),
    [("pspline2dimrw1", 1), ("pspline2dimrw2", 4), ("psplinekrrw1", 13), ("psplinekrrw2", 24)],
)
def test_surface_penalties(name, free):
    surface, order = last_term(f"x*z({name},nrknots=5)"), int(name[-1])
    grid = RNG.normal(size=(7, 7))
    along = np.diff(grid, order, axis=0), np.diff(grid, order, axis=1)
    steps = [np.diff(along[0], order, axis=1)] if "kr" in name else along
    assert grid.ravel() @ surface.prior.penalty @ grid.ravel() == pytest.approx(
        sum((s**2).sum() for s in steps)
    )
    assert surface.prior.rank == 49 - free == np.linalg.matrix_rank(surface.prior.penalty.toarray())
    np.testing.assert_allclose(surface.prior.penalty @ surface.prior.null_space, 0, atol=1e-10)
    first, second = (last_term(f"{v}(psplinerw1,nrknots=5)").basis(DATA[v]).toarray() for v in "xz")
    np.testing.assert_allclose(
        surface.basis(SITES) @ grid.ravel(), ((first @ grid) * second).sum(axis=1)
    )


@pytest.mark.parametrize("mains", ["", "x(rw1,monotone=increasing) + z(rw1) + "])
def test_the_anisotropic_determinant(mains):
    axes = last_term(f"{mains}x*z(pspline2dimrw2,nrknots=5,anisotropic)").prior

    def determinants(weights):
        strengths = np.linalg.eigvalsh(
            (weights[0] * axes.matrices[0] + weights[1] * axes.matrices[1]).toarray()
        )
        return np.log(strengths[-len(axes.spectra) :]).sum() - axes.log_determinant(weights)

    assert determinants([1, 1]) == pytest.approx(determinants([0.1, 30]), abs=1e-9)


@pytest.mark.parametrize("surface", ["pspline2dimrw1", "pspline2dimrw2", "psplinekrrw1"])
@pytest.mark.parametrize(
    "mains",
    [
        "x(psplinerw2,nrknots=6) + z(psplinerw2,nrknots=6)",
        "x(smoothspline) + z(psplinerw1,nrknots=9)",
    ],
)
def test_an_interaction_integrates_to_zero_and_the_parts_add_up(mains, surface):
    fit = mode(f"x*z({surface},nrknots=6) + {mains}")
    first, second, both = fit.effects
    grid = np.linspace(
        SITES.min(0) - np.ptp(SITES, axis=0) / 100, SITES.max(0) + np.ptp(SITES, axis=0) / 100, 101
    )
    heights = values(
        both, np.stack(np.meshgrid(*grid.T, indexing="ij"), -1).reshape(-1, 2)
    ).reshape(101, 101)
    assert np.abs(heights).max() > 0.5
    for axis in (0, 1):
        np.testing.assert_allclose(integrate.simpson(heights, dx=0.01, axis=axis), 0, atol=1e-5)
    parts = values(first, DATA["x"]) + values(second, DATA["z"]) + values(both, SITES)
    residuals = DATA["y"] - fit.draws.predictors[0].coefficients[0, 0] - parts[:, 0]
    assert (residuals**2).mean() == pytest.approx(fit.draws.psi[0, 0])


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, 3.5])
def test_kriging_is_matern(nu):
    field = last_term(f"w*x*z(kriging,nu={nu},nrknots=12)")
    r = cdist(SITES, field.basis.chosen_knots) / field.basis.reach + 1e-12
    np.testing.assert_allclose(
        field.basis(SITES).toarray(),
        2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r),
        rtol=1e-7,
    )
    far = cdist(SITES, SITES).max() / field.basis.reach
    assert 2 ** (1 - nu) / special.gamma(nu) * far**nu * special.kv(nu, far) == pytest.approx(
        1e-4, rel=1e-3
    )
    np.testing.assert_allclose(
        field.prior.penalty.toarray(), field.basis(field.basis.chosen_knots).toarray(), atol=1e-8
    )


def test_kriging_knots_fill_the_space_reproducibly():
    searched, greedy = (last_term(f"x*w(kriging,nrknots=15,maxsteps={k})") for k in (100, 0))
    points = np.c_[DATA["x"], DATA["w"]]
    cover = [
        (((cdist(points, s.basis.chosen_knots) + 1e-9) ** -20).sum(1) ** -1).sum()
        for s in (searched, greedy)
    ]
    assert cover[0] < cover[1] / 2
    np.testing.assert_array_equal(
        searched.basis.chosen_knots, last_term("x*w(kriging,nrknots=15)").basis.chosen_knots
    )
    np.testing.assert_allclose(searched.basis(points).mean(axis=0), 0, atol=1e-12)


def test_points_within_maxdist_are_neighbours():
    notes, data = [], {"x": [0, 0, 1, 1, 5, 0], "z": [0, 1, 1, 1, 5, 0.1], "y": np.arange(6)}
    field = model("x*z(spatialxy,maxdist=1)", data, notes).predictors[0].terms[-1]
    expected = [
        [2, -1, -1, 0, 0],
        [-1, 2, -1, 0, 0],
        [-1, -1, 3, -1, 0],
        [0, 0, -1, 1, 0],
        [0, 0, 0, 0, 1],
    ]
    np.testing.assert_array_equal(field.prior.penalty.toarray(), expected)
    assert "independent effects: (5, 5)" in notes[0]
    assert field.basis(np.array([[4.5, 5], [3, 3]])).toarray().tolist() == [
        [0, 0, 0, 0, 1],
        [0] * 5,
    ]


def test_the_smoothing_spline_is_scipys():
    data = {"x": np.round(DATA["x"] ** 2, 1), "y": DATA["y"]}
    x, index, counts = np.unique(data["x"], return_inverse=True, return_counts=True)
    penalty = 7 * (np.ptp(x) / UNITS_IN_RANGE) ** 3
    spline = make_smoothing_spline(x, np.bincount(index, data["y"]) / counts, counts, penalty)
    fine, terms = np.linspace(x[0], x[-1], 57), "x(smoothspline,lambda=7,constlambda)"
    fit = mode(terms, data)
    np.testing.assert_allclose(
        values(fit.effects[0], fine)[:, 0] + fit.draws.predictors[0].coefficients[0, 0],
        spline(fine),
        atol=1e-7,
    )
    np.testing.assert_allclose(values(fit.effects[0], fine, True)[:, 0], spline(fine, 1), atol=1e-7)
    fit = run_chain(model(terms, data), SamplerSettings(4000, 0, 1, seed=1))
    assert (
        worst(
            errors(
                (values(fit.effects[0], fine) + fit.draws.predictors[0].coefficients[:, 0]).T,
                spline(fine),
            )
        )
        < LIMIT
    )


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_state_space_penalty_is_the_integrated_squared_derivative(order):
    x = np.array([0, 1.5, 2, 7, 13, 20])
    spline = (
        model(f"x(smoothspline,order={order})", {"x": x, "y": np.cos(x)}).predictors[0].terms[-1]
    )
    curve = np.polynomial.Polynomial(RNG.normal(size=2 * order) / 10.0 ** np.arange(2 * order))
    states = np.column_stack([curve.deriv(k)(x) for k in range(order)]).ravel()
    assert states @ spline.prior.penalty @ states == pytest.approx(
        (curve.deriv(order) ** 2).integ()(20)
    )
    np.testing.assert_allclose(spline.basis(x[1:] - 0.3) @ states, curve(x[1:] - 0.3))
    np.testing.assert_allclose(spline.prior.penalty @ spline.prior.null_space, 0, atol=1e-7)


@pytest.mark.parametrize(
    "term", ["psplinerw2,knots=quantiles", "psplinerw1,degree=2", "smoothspline"]
)
def test_derivatives_are_slopes(term):
    effect, x = mode(f"x({term})").effects[0], np.linspace(-0.2, 3.2, 41)
    slopes = (values(effect, x + 1e-6) - values(effect, x - 1e-6)) / 2e-6
    np.testing.assert_allclose(values(effect, x, True), slopes, atol=1e-4)
