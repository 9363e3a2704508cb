import numpy as np
import pytest

from bayesx.base.threads import Threads
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.posterior.curves import summarise_curve
from bayesx.posterior.summaries import Levels, summarise


@pytest.mark.parametrize(("degree", "draws"), [(0, 40), (1, 2), (3, 200), (5, 33)])
@pytest.mark.parametrize("threads", [1, 2])
def test_following_the_order_gives_what_sorting_does(degree, draws, threads):
    rng, spline = np.random.default_rng(1), BSplineBasis(np.arange(-degree, 8.0 + degree), degree)
    basis = spline(np.sort(7 * rng.random(500)))
    coefficients = rng.normal(size=(draws, spline.size))
    found = summarise_curve(basis, coefficients, Levels(), Threads(threads))
    expected = summarise((basis @ coefficients.T).T, Levels())
    for name in ("mean", "deviation", "quantiles"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-12)
