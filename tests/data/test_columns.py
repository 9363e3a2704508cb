"""Thousands marks, missing values, quoted codes, and the types of other programs."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesx
from tests.support import heard


def read(bench, text, options=""):
    Path("t.csv").write_text(text, encoding="utf-8")
    return bench.attempt(f"dataset d\nd.infile{options} using t.csv")


@pytest.mark.parametrize(
    ("cells", "separator", "options", "expected"),
    [
        (['"17,749.29"', "912.5"], ",", "", [17749.29, 912.5]),
        (['"1,234"', '"-1,234,567"'], ",", "", [1234, -1234567]),
        (['"1,234"', "12"], ",", ", decimal=point", [1234, 12]),
        (["17.749,29", "1.000"], ";", "", [17749.29, 1000]),
        (["1.234", "912,5"], ";", "", [1234, 912.5]),
        (["17 749,29", "1\u202f000"], ";", "", [17749.29, 1000]),
        (["17'749.29", "5"], ";", "", [17749.29, 5]),
        (["1,234", "1,234.5"], ";", "", [1234, 1234.5]),
        (["1.5"] * 300 + ['"1,234"'], ",", "", [1.5] * 300 + [1234]),
    ],
)
def test_thousands_marks(bench, cells, separator, options, expected):
    text = "".join(f"{cell}{separator}{'b' if cell == 'a' else 1}\n" for cell in ["a", *cells])
    assert "thousands marks" in read(bench, text, options)
    assert bench.column("a").tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a,b\n"1,234",1\n12,2\n', "ERROR: t.csv, line 2: the comma in 1,234"),
        ("a,b\n" + "1,1\n" * 300 + '"1,234",2\n', "ERROR: t.csv, line 302"),
        ('a,b\n"12,34.5",1\n1.5,2\n', "ERROR: t.csv, line 2"),
        ("a;b\n1.234;1\n912;2\n", "if it marks thousands, add decimal=comma"),
    ],
    ids=range(4),
)
def test_marks_that_are_open_or_misplaced_are_not_guessed(bench, text, message):
    assert message in read(bench, text)


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("before", [0, 300])
def test_further_marks_are_missing_among_numbers(bench, separator, before):
    rows = ["a b", *["1 2"] * before, "n/a 1", "N/A null", "NULL 3", "4 NA"]
    read(bench, "\n".join(rows).replace(" ", separator))
    np.testing.assert_array_equal(bench.column("a")[before:], [np.nan] * 3 + [4])
    np.testing.assert_array_equal(bench.column("b")[before:], [1, np.nan, 3, np.nan])


def test_among_texts_such_a_mark_is_a_label_until_the_user_says_otherwise(bench):
    assert "add missing=null" in read(bench, "a,b\nnull,1\nwild,2\n")
    assert bench["d"].table.cells("a") == ["null", "wild"]
    bench.run("d.infile, missing=null using t.csv")
    assert bench["d"].table.cells("a") == [None, "wild"]


@pytest.mark.parametrize(
    ("text", "expected", "remark"),
    [
        ('c,y\n"NA",1\n"ZA",2\nNA,3\n', ["NA", "ZA", None], "missing=NA"),
        ('"c" "y"\n"NA" 1\n"ZA" 2\n', ["NA", "ZA"], ""),
        ('c,y\n"1.1",1\n"1.10",2\n', ["1.1", "1.10"], "differ"),
        ('c,y\n"007",1\n"12",2\n', [7, 12], "text=c keeps"),
        ('"c","y"\n"1.1","1"\n"1.10","NA"\n', ["1.1", "1.10"], "differ"),
        ('"c","y"\n"NA","1"\n"ZA","2"\n', [None, "ZA"], ""),
        ('c,y\n"say ""NA"" now",1\n', ['say "NA" now'], ""),
    ],
)
def test_quotes_mark_codes(bench, text, expected, remark):
    assert remark in read(bench, text)
    bench.run("d.outfile using back.csv\ndataset again\nagain.infile, text=c using back.csv")
    assert bench["d"].table.cells("c") == expected
    if isinstance(expected[-1], str | None):
        assert bench["again"].table.cells("c") == expected


def test_a_row_of_sums_is_doubted(bench):
    assert "WARNING: the last row has 'Total'" in read(bench, "a,b\nx,1\ny,2\nTotal,3\n")


def test_durations_decimals_and_the_index(bench):
    frame = pd.DataFrame(
        {"stay": pd.to_timedelta(["36h", None]), "price": [Decimal("1.50"), Decimal("2.25")]},
        pd.Index(["a", "b"], name="district"),
    )
    frame.to_parquet("t.parquet")
    frame.to_csv("t.csv")
    session = bayesx.Session()
    session.set_data("direct", frame)
    session.run("dataset p\np.infile using t.parquet\ndataset c\nc.infile using t.csv")
    expected = pd.DataFrame({"district": ["a", "b"], "stay": [1.5, np.nan], "price": [1.5, 2.25]})
    for name in ("direct", "p", "c"):
        pd.testing.assert_frame_equal(session.data(name), expected)


def test_only_the_columns_of_a_model_must_be_sound():
    data = {"x": [1, 2, 3, 4], "y": [1, 3, 2, 5], "big": [1, np.inf, 2, 3], "odd name": [[1]] * 4}
    data = {name: values * 8 for name, values in data.items()} | {"big": data["big"] + [1] * 28}
    fit, said = heard(bayesx.fit, "y = x", data, family="gaussian", method="reml")
    assert not said + heard(fit.predict, data)[1]
    with pytest.raises(bayesx.DataError, match="big is infinite in row 2"):
        bayesx.fit("y = big", data, family="gaussian", method="reml")
    assert "big has 1 infinite value" in heard(bayesx.Session().set_data, "d", data)[1]


def test_ordered_categories_compare_in_their_order_and_as_numbers():
    size = pd.Categorical(["low", "high", "mid", None], ["low", "mid", "high"], ordered=True)
    session = bayesx.Session()
    session.set_data("d", {"size": size})
    session.run("""d.generate a = size >= "mid"
        d.generate b = size >= 2
        d.generate c = size
        d.replace c = "low" if c = .""")
    plain, typed = session.data("d"), session.data("d", typed=True)
    assert plain["a"].tolist() == plain["b"].tolist() == [0, 1, 1, 1]
    assert plain["c"].tolist() == [1, 3, 2, 1]
    assert typed["c"].tolist() == ["low", "high", "mid", "low"] and typed["c"].dtype == size.dtype
    with pytest.raises(bayesx.BayesXError, match="unknown category 'huge'"):
        session.run('d.drop if size = "huge"')


@pytest.mark.parametrize("name", ["t.sav", "t.zsav", "t.por", "t.xpt"])
def test_spss_and_sas(bench, name):
    pyreadstat = pytest.importorskip("pyreadstat")
    days = pd.to_datetime(["2021-03-09", "2021-03-18"]).date
    frame = pd.DataFrame({"X": [1.5, np.nan], "TOWN": ["Bonn", "Ulm"], "DAY": days, "G": [1.0, 9]})
    if name.endswith("sav"):
        described = {"variable_value_labels": {"G": {1: "yes"}}, "missing_ranges": {"G": [9]}}
        pyreadstat.write_sav(frame, name, compress=name == "t.zsav", **described)
    else:
        (pyreadstat.write_por if name == "t.por" else pyreadstat.write_xport)(frame, name)
    output = bench.run(f"dataset d\nd.infile using {name}")
    table = bench["d"].table
    np.testing.assert_array_equal(table.columns["X"], frame["X"])
    assert (table.cells("TOWN"), table.shown("DAY")) == (["Bonn", "Ulm"], list(map(str, days)))
    assert ("without labels: G" in output) == np.isnan(table.columns["G"][1]) == ("sav" in name)


@pytest.mark.parametrize("ending", ["csv", "tsv", "raw", "xlsx", "dta"])
@pytest.mark.parametrize("beside", [[1.0, 2, 3, 4], ["2.0", "2", "3", "4"]])
def test_codes_that_spell_the_same_number_are_written_apart(bench, ending, beside):
    frame = pd.DataFrame({"code": ["1.1", "1.10", "01", "1"], "beside": beside})
    session = bayesx.Session()
    session.set_data("d", frame)
    header = ", header" * (ending == "raw")
    heard(session.run, f"d.outfile{header} using t.{ending}\ndataset e\ne.infile using t.{ending}")
    assert session.data("e").to_dict("list") == frame.to_dict("list")


def test_a_workbook_tells_of_na_among_texts(bench):
    pd.DataFrame({"land": ["NA", "DE", "FR"], "x": [1, "NA", 3]}).to_excel("t.xlsx", index=False)
    output = bench.run("dataset d\nd.infile using t.xlsx")
    assert "land has NA, read as missing; text=land" in output
    assert bench["d"].table.cells("land") == [None, "DE", "FR"]
    bench.run("d.infile, text=land using t.xlsx")
    assert bench["d"].table.cells("land") == ["NA", "DE", "FR"]
    np.testing.assert_equal(bench.column("x"), [1, np.nan, 3])


def test_a_name_that_promises_another_format_is_warned_of(bench):
    bench.data(x=[1, 2])
    assert "WARNING: t.sav is plain text" in bench.run("d.outfile using t.sav")
    assert "WARNING" not in bench.run("d.outfile using t.txt")


def test_a_file_in_the_place_of_a_folder_is_named_as_the_cause(bench):
    bench.data(x=[1, 2])
    Path("taken").touch()
    assert "a file stands in the place of a folder" in bench.error("d.outfile using taken/t.csv")
