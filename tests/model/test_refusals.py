"""Models that cannot be fitted are refused before sampling, by name."""

import numpy as np
import pytest

from tests.support import SHORT


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("rate = shar", "", "Did you mean share?"),
        ("rate = share(psplinerw3)", "", "Did you mean psplinerw"),
        ("rate = share(psplinerw2,nrknot=5)", "", "Did you mean nrknots?"),
        ("rate = share(psplinerw2,nrknots=1)", "", "nrknots cannot be '1'"),
        ("rate = share(psplinerw2,degree=1.5)", "", "Give an integer >= 0 and <= 5"),
        ("rate = share(psplinerw2,lowerknot=0.5)", "", "the knots must cover share"),
        ("rate = share(psplinerw2,lowergrid=0.5)", "", "does not apply without gridsize"),
        ("rate = share(psplinerw2,b=0)", "", "has no posterior"),
        ("rate = share(psplinerw2,uniformprior,a=1)", "", "does not apply with uniformprior"),
        ("rate = share(mixture)", "", "term type mixture is not supported"),
        ("rate = share + share", "", "share repeats share"),
        ("rate = share(rw1) + share(rw2)", "", "share(rw2) repeats share(rw1)"),
        ("rate = rate", "", "also a covariate"),
        ("rate = share + share(psplinerw2)", "", "share(psplinerw2) already contains share"),
        ("rate = period + period*share(rw1)", "", "option center"),
        ("rate = share + twice", "", "twice is collinear with share"),
        ("rate = one", "", "one does not vary"),
        ("rate = period if period = 0", "", "period does not vary"),
        ("rate = period(rw2)", "", "needs 3 distinct values"),
        ("rate = period(psplinerw2)", "", "needs 3 distinct values"),
        ("rate = period(season)", "", "not more than period=12"),
        ("rate = share(season)", "", "evenly spaced"),
        ("rate = period(factor,reference=7)", "", "has no category 7"),
        ("rate = county(spatial)", "", "needs a map"),
        ("rate = county(spatial,map=mm)", "", "Did you mean m?"),
        ("rate = births(spatial,map=m)", "", "that the map lacks"),
        ("rate = county(random,nofixed)", "", "to a random intercept"),
        ("rate = share*period(offset)", "", "too many variables"),
        ("rate = share weight negative", "", "negative is -1 in row 1"),
        ("rate = share if share > 2", "", "no rows are left"),
        ("rate = nothing", "", "every row has a missing value (nothing: 200)"),
        ("one = share", "", "the response one is constant"),
        ("rate = share", "scale=2", "does not apply without constscale"),
        ("rate = share", "level1=80", "level1 and level2 are both 80"),
        ("rate = share", "predictuntil=5", "without predictmu"),
        ("rate = share", "family=poisson", "given twice"),
    ],
)
def test_gaussian(bench, model, options, message):
    bench.sids()
    bench.run("d.generate one = 1\nd.generate twice = 2*share\nd.generate negative = _n-2")
    bench.run("d.generate nothing = .")
    assert message in bench.error(f"b.regress {model}, family=gaussian {SHORT} {options} using d")
    assert bench["b"].results is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("family=gausian", "Did you mean gaussian?"),
        ("family=aft", "family=aft is not supported"),
        ("family=gaussian iterations=1000", "keep fewer than 2 draws"),
        ("family=gaussian iterations=1e15 step=1", "GB"),
    ],
)
def test_options(bench, options, message):
    bench.sids()
    assert message in bench.error(f"b.regress rate = share, {options} using d")


def test_a_bad_count_is_named_by_its_row_in_the_dataset(bench):
    bench.data(y=[np.nan, 1, 2, -3], x=[1, 2, 3, 4])
    assert "y is -3 in row 4" in bench.error("bayesreg b\nb.regress y = x, family=poisson using d")


def test_a_category_of_zeros_has_no_posterior_but_zeros_on_both_sides_do(bench):
    bench.data(y=[0, 0, 2, 1], f=[2, 2, 1, 1], x=[-1, 1, 0, 0])
    bench.run(f"bayesreg b\nb.regress y = x, family=poisson {SHORT} using d")
    assert "separated by f_2" in bench.error("b.regress y = f(factor), family=poisson using d")
