import numpy as np
import pytest
from scipy import stats

from bayesx.model.families import FAMILIES
from tests.mcmc.exactness import LIMIT, errors, worst

ETA, W, SCALE = np.linspace(-2, 2, 9), np.tile([1.0, 2, 5], 3), 0.7


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_score_and_weight_are_derivatives_of_the_log_likelihood(family):
    y, h = family.simulate(np.random.default_rng(1), W, ETA, SCALE), 1e-4
    down, at, up = (family.log_likelihood(y, W, ETA + d, SCALE) for d in (-h, 0, h))
    np.testing.assert_allclose(family.score(y, W, ETA, SCALE), (up - down) / (2 * h), atol=1e-6)
    np.testing.assert_allclose(
        family.weight(y, W, ETA, SCALE), (2 * at - up - down) / h**2, rtol=1e-4
    )
    assert (family.saturated(y, W, SCALE) >= at).all()
    level = family.intercept(y, W, ETA)
    assert family.score(y, W, ETA + level, SCALE).sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_simulation_follows_the_likelihood(family):
    eta, w = np.tile(ETA, (20_000, 1)), np.tile(W, (20_000, 1))
    y = family.simulate(np.random.default_rng(1), w, eta, SCALE)
    assert worst(errors(y, family.mean(ETA))) < LIMIT
    assert (
        worst(errors(family.score(y, w, eta, SCALE) ** 2 - family.weight(y, w, eta, SCALE), 0))
        < LIMIT
    )


def test_the_gaussian_log_likelihood_has_all_its_constants():
    actual = FAMILIES["gaussian"].log_likelihood(ETA**2, W, ETA, SCALE)
    np.testing.assert_allclose(actual, stats.norm.logpdf(ETA**2, ETA, np.sqrt(SCALE / W)))
