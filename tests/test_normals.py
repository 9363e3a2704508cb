"""Normal numbers in bulk."""

import numpy as np
from scipy import stats

from bayesx.base.normals import standard_normals


def test_they_are_standard_normal_and_independent():
    rng = np.random.default_rng(1)
    draws = np.array([standard_normals(rng, 1001) for _ in range(2000)])
    flat, limit = draws.ravel(), 4.5 / np.sqrt(draws.size / 2)
    assert stats.kstest(flat, "norm").pvalue > 1e-4
    assert abs(np.sum(np.abs(flat) > 4) - 127) < 4.5 * np.sqrt(127)
    neighbours = draws[:, 1:], draws[:, :-1]
    of_one_pair = draws[:, :500], draws[:, 501:]
    of_two_calls = draws[1:], draws[:-1]
    for first, second in (neighbours, of_one_pair, of_two_calls):
        assert abs(np.mean(first * second)) < limit
        assert abs(np.mean((first**2 - 1) * (second**2 - 1))) < 2 * limit


def test_a_seed_gives_the_same_numbers_in_any_shape():
    first, second = (standard_normals(np.random.default_rng(2), *x) for x in ([1800], [3, 600]))
    np.testing.assert_array_equal(first, second.ravel())
