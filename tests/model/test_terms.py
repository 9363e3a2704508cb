import numpy as np
import pytest
from scipy.interpolate import BSpline

from bayesx.model.bases.bspline import BSplineBasis
from tests.support import graph, model_of

X = np.array([0, 1, 3, 4, 8, 9, 10, 14, 15, 20.0])
F = np.cos(X)
MAPS = {"m": graph(21, [(i, i + 1) for i in range(1, 21)])}


def term(text, options="", notes=None, **more):
    data = {"y": F, "x": X, "r": X + 1, "z": np.sin(X)} | more
    return (
        model_of(f"y = {text}, family=gaussian {options}", data, MAPS, notes)
        .predictors[0]
        .terms[-1]
    )


@pytest.mark.parametrize("degree", range(6))
def test_b_splines_equal_scipy(degree):
    knots = np.cumsum(np.random.default_rng(1).uniform(0.5, 2, 20))
    x = np.linspace(knots[degree], knots[-degree - 1], 57)
    expected = BSpline.design_matrix(x, knots, degree).toarray()
    np.testing.assert_allclose(BSplineBasis(knots, degree)(x).toarray(), expected, atol=1e-13)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_p_spline_integrates_to_zero_over_the_padded_range(degree):
    built = term(f"x(psplinerw2,nrknots=7,degree={degree})")
    assert built.size == 7 + degree - 1
    np.testing.assert_allclose(built.basis.knots[degree:-degree], np.linspace(-0.2, 20.2, 7))
    integrals = BSpline(built.basis.knots, np.eye(built.size), degree).integrate(-0.2, 20.2)
    np.testing.assert_allclose(built.centrings[0].weights, integrals / 20.4)


def test_knot_and_grid_options():
    spline = term(
        "x(psplinerw2,nrknots=6,lowerknot=-5,upperknot=20,gridsize=11,lowergrid=2,uppergrid=12)"
    )
    np.testing.assert_allclose(spline.basis.knots[3:-3], [-5, 0, 5, 10, 15, 20])
    np.testing.assert_allclose(spline.points, np.arange(2, 13))
    for spline in (
        term("x(psplinerw1,nrknots=5,knots=quantiles)"),
        term("x(psplinerw1,nrknots=5)", "knots=quantiles"),
    ):
        np.testing.assert_allclose(spline.basis.knots[3:-3], [-0.2, 3, 8.5, 14, 20.2])


def test_rows_of_weight_zero_extend_the_knots_and_not_the_centring():
    built = term("x(psplinerw2,nrknots=5) weight w", w=X <= 10)
    np.testing.assert_allclose(built.basis.knots[3:-3], -0.1 + 2.55 * np.arange(9))
    assert np.flatnonzero(built.centrings[0].weights).tolist() == list(range(7))


def test_random_walk_penalties_weight_the_gaps():
    d = np.diff(X) / np.diff(X).mean()
    assert F @ term("x(rw1)").prior.penalty @ F == pytest.approx((np.diff(F) ** 2 / d).sum())
    r, d = d[1:] / d[:-1], d[1:] / 2
    expected = ((F[2:] - (1 + r) * F[1:-1] + r * F[:-2]) ** 2 / (d * (1 + r))).sum()
    assert F @ term("x(rw2)").prior.penalty @ F == pytest.approx(expected)


def test_random_walks_group_close_values_and_say_so():
    notes = []
    walk = term("x(rw1)", "maxint=20", notes)
    assert walk.points.tolist() == [1, 4, 9, 10, 15, 20]
    assert walk.basis(X).indices.tolist() == [0, 0, 1, 1, 2, 2, 3, 4, 4, 5]
    assert "6 groups" in notes[0]


@pytest.mark.parametrize("times", [X, 1990 + np.round(X / 12, 3), 2 * X])
def test_gaps_in_a_season_are_unobserved_times(times):
    notes = []
    season = term("x(season,period=4)", "maxint=3", notes, x=times)
    assert season.basis(times).indices.tolist() == X.tolist()
    f = np.sin(np.arange(21.0))
    assert f @ season.prior.penalty @ f == pytest.approx(
        (np.convolve(f, np.ones(4), "valid") ** 2).sum()
    )
    assert "11 times without data" in notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "x(rw1)",
        "x(rw2)",
        "x(psplinerw1)",
        "x(psplinerw2,knots=quantiles)",
        "x(season,period=3)",
        "r(spatial,map=m)",
        "x(random)",
    ],
)
def test_null_space_and_rank_are_those_of_the_penalty(text):
    built = term(text)
    assert np.linalg.matrix_rank(built.prior.penalty.toarray()) == built.prior.rank
    np.testing.assert_allclose(built.prior.penalty @ built.prior.null_space, 0, atol=1e-10)


def test_priors_act_on_the_standardised_response():
    assert term("x(rw1,b=0.005)").hyperparameters[0].hyperprior.b == pytest.approx(0.005 * F.var())


def test_factors_and_products():
    data = {"y": F[:6], "f": [1, 2, 3, 1, 2, 3], "z": [1, 2, 3, 4, 5, 7]}

    def columns(text):
        model = model_of(f"y = {text}, family=gaussian", data).predictors[0]
        linear = model.terms[1]
        values = linear.basis(linear.values).toarray()[linear.index].T.tolist()
        return dict(zip((column.name for column in model.columns[1:]), values, strict=True))

    assert columns("const + f(factor)") == {"f_2": [0, 1, 0] * 2, "f_3": [0, 0, 1] * 2}
    assert columns("f(factor,reference=3,coding=effect)") == {
        "f_1": [1, 0, -1] * 2,
        "f_2": [0, 1, -1] * 2,
    }
    assert columns("z*f(factor)") == {
        "z_f_2": [0, 2, 0, 0, 5, 0],
        "z_f_3": [0, 0, 3, 0, 0, 7],
        "z": data["z"],
    }
    assert columns("z*f") == {"z_f": [1, 4, 9, 4, 10, 21]}
