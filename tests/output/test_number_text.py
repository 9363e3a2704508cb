import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesx.base.arrays import quantiles
from bayesx.output.files.number_text import rows_as_text


def text(values, digits):
    rows = np.array(values, float)[:, None]
    return b"".join(rows_as_text(rows, np.array([digits]), 1)).decode().split()


def test_numbers_are_written_as_printf_does():
    rng = np.random.default_rng(1)
    values = [
        *rng.normal(size=20_000) * 10.0 ** rng.integers(-120, 120, 20_000),
        *rng.normal(size=20_000),
    ]
    values += [0, 1, -10, 1e5, 1e6, 999999.6, 9.9999996e-5, 1e-4, 1e-5, 123456, 0.5, 1.7e308]
    assert text(values, 6) == [f"{value:.6g}" for value in values]
    assert text([np.nan, np.inf], 6) == [".", "."]


@settings(deadline=None, derandomize=True)
@given(st.integers(-(10**15) + 1, 10**15 - 1), st.integers(-20, 0))
def test_fifteen_digits_reproduce_decimal_input(whole, exponent):
    value = float(f"{whole}e{exponent}")
    assert float(text([value], 15)[0]) == value


def test_the_quantile_rule():
    assert quantiles(np.arange(1.0, 11), [2.5, 10, 25, 50, 97.5]).tolist() == [1, 1.5, 3, 5.5, 10]
