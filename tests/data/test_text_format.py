import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesx.base.errors import BayesXError
from bayesx.data import reading, text_format
from bayesx.data.layout import Layout
from bayesx.data.writing import write_table
from tests.support import table

EXPECTED = {"a": [1, 3, 5], "b": [2, np.nan, -0.6]}


def read_table(path, *layout):
    return reading.read_table(path, Layout(*layout))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("a b\n1 2\n3 .\n5 -.6\n", "ascii"),
        ("\n a\tb  \r\n\r\n1\t2\r\n3\tNA\r\n5\t-6e-1", "utf-8-sig"),
        ("a b\r1 2\r3 NA\r5 -0.6\r\x1a", "utf-16"),
        ("a b\n1\n2\n3\n.\n5\n-0.6", "ascii"),
        ("a b\n1 2 3\n. 5 -0.6", "ascii"),
    ],
)
@pytest.mark.parametrize("chunk", [3, 1 << 22])
def test_one_table_in_many_forms(tmp_path, monkeypatch, text, encoding, chunk):
    monkeypatch.setattr(text_format, "_CHUNK_CHARACTERS", chunk)
    (tmp_path / "t").write_bytes(text.encode(encoding))
    np.testing.assert_equal(read_table(tmp_path / "t").columns, EXPECTED)


def test_given_names_and_a_numeric_mark_for_missing(tmp_path):
    (tmp_path / "t").write_text("1 2\n3 -99\n5 -0.6")
    np.testing.assert_equal(read_table(tmp_path / "t", ["a", "b"], "-99").columns, EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("1 2\n3 4", "list them"),
        ("a a\n1 2", "two columns are named a"),
        ("a b\n1 2\n\n3 x", "line 4: 'x' is not"),
        ("a b\n1.5 2,5", "decimal=comma"),
        ("a b\n1 inf", "'inf' is not a finite"),
        ("a b\n1 1\n1 1_0", "'1_0' is not"),
        ("a b\n1 2\n3", "line 3: 1 value for 2 variables"),
        ("a b\n1 2\n3\n4 5\n6\n7 8", "line 3: 1 value for 2 variables"),
        ("a\0b", "not a text file"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "t").write_text(text)
    with pytest.raises(BayesXError, match=message):
        read_table(tmp_path / "t")


@settings(deadline=None, derandomize=True)
@given(st.lists(st.floats(allow_infinity=False), min_size=1))
def test_writing_loses_no_digit(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "round.raw"
    write_table(path, table(x=values, y=values[::-1]), True, Layout())
    np.testing.assert_array_equal(read_table(path).columns["x"], values)
