"""Tables as people have them."""

import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesx.base.errors import BayesXError
from bayesx.data.layout import MARKS, Layout
from bayesx.data.reading import read_table
from bayesx.data.table import Table, coded
from bayesx.data.writing import write_table
from tests.support import SHARED, SHORT, needs_shared, read

EXPECTED = {"age": [1.5, None, -20.0], "town": ["Köln", "St. Anna", "Köln"], "n": [1, 2, 3]}
ROWS = "age,town,n\n1.5,Köln,1\n,St. Anna,2\n-20,Köln,3\n"


def cells(table):
    return {k: [None if x != x else x for x in table.cells(k)] for k in table.columns}


def parsed(tmp_path, content, **layout):
    (path := tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
    return cells(read_table(path, Layout(**layout)))


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        ROWS.replace(",", "\t"),
        ROWS.replace(",", ";").replace("1.5", "1,5").replace("\n", "\r\n").encode("cp1252"),
        "sep=;\n" + ROWS.replace(",", ";"),
        ROWS.replace("1.5", '"1,5"').replace("\n", "\r"),
        ROWS.encode("utf-8-sig"),
        ROWS.encode("utf-16"),
        ROWS.encode("utf-16-le"),
        gzip.compress(ROWS.encode(), mtime=0),
        "Ages by town, 2020\n\n" + ROWS + "\n,,\n",
        "Ages,,\n,,\n" + ROWS.rstrip(),
        ROWS.replace("\n", ",\n").replace(",", ", "),
        '"age" "town" "n"\n"1" 1.5 "Köln" 1\n"2" NA "St. Anna" 2\n"3" -20 "Köln" 3\n',
        '"","age","town","n"\n"1",1.5,"Köln",1\n"2",NA,"St. Anna",2\n"3",-20,"Köln",3\n',
        'age town n\n1,5 Köln 1\n. "St. Anna" 2\n-20 Köln 3\n',
    ],
)
def test_one_table_in_many_forms(tmp_path, content):
    assert {k: v for k, v in parsed(tmp_path, content).items() if k != "row"} == EXPECTED


@pytest.mark.parametrize(
    ("content", "layout", "expected"),
    [
        ("Größe (cm),2nd\n1,2", {}, {"Grosse_cm": [1], "v_2nd": [2]}),
        ("a;b;c\n;;1,5\nNA;2;\n\n", {}, {"a": [None] * 2, "b": [None, 2], "c": [1.5, None]}),
        ("a  b\tc\n1\t2\t3\n4\t5\t6", {}, {"a": [1, 4], "b": [2, 5], "c": [3, 6]}),
        ("x\n1,5\n2,25", {}, {"x": [1.5, 2.25]}),
        ("a b\n1 1 2\n2 3 4", {}, {"row": [1, 2], "a": [1, 3], "b": [2, 4]}),
        ("a\tb\n1,500\t2", {"decimal": ","}, {"a": [1.5], "b": [2]}),
        ("a|b\n1|2", {"separator": "|"}, {"a": [1], "b": [2]}),
        ("x,y\na,b\n1,2", {"skip": 1}, {"a": [1], "b": [2]}),
        ("a\nč".encode("cp1250"), {"encoding": "cp1250"}, {"a": ["č"]}),
        ("zip\n06037\n6037", {"text": ["zip"]}, {"zip": ["06037", "6037"]}),
        ("1,2\n3,4", {"names": ["a", "b"]}, {"a": [1, 3], "b": [2, 4]}),
        ("on,ok\n1970-01-03,TRUE\n1971-01-01T12:00,FALSE", {}, {"on": [2, 365.5], "ok": [1, 0]}),
        (
            "id\n1234567890123456789\n1234567890123456788",
            {},
            {"id": ["1234567890123456789", "1234567890123456788"]},
        ),
    ],
)
def test_particular_tables(tmp_path, content, layout, expected):
    assert parsed(tmp_path, content, **layout) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,4\n5,oops", "line 4: 'oops' is not a finite number, in b"),
        ("a,b\n" + "1,2\n" * 30_000 + "1,x", "line 30002: 'x'"),
        ("a,b\n1,2\n3\n4,5", "line 3: 1 value for 2 variables"),
        ("a\tb\n1,500\t2", "decimals or thousands"),
        ("a;b\n1.23.4,5;2", "thousands marks"),
        ('a,b\n1,"x\n2,y', "quote is not closed"),
        ("on,b\n2020-01-01,1\n2020-02-30,2", "line 3: '2020-02-30' is not a date"),
        (b"\x1f\x8bbroken", "damaged gzip"),
        (b"PK\x03\x04broken", "cannot be read as an Excel"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_ambiguous_tables_are_refused(tmp_path, content, message):
    with pytest.raises(BayesXError, match=message):
        parsed(tmp_path, content)


WORDS = st.text("abé =+-@'\",;", min_size=1).map(str.strip).filter(lambda x: x not in MARKS)


@pytest.mark.parametrize(
    "name", ["t.raw", "t.csv", "t.tsv", "t.csv.gz", "t.xlsx", "t.dta", "t.parquet"]
)
@settings(deadline=None, derandomize=True, max_examples=25)
@given(rows=st.lists(st.tuples(st.floats(-1e300, 1e300) | st.just(np.nan), WORDS), min_size=1))
def test_every_format_gives_back_what_was_written(tmp_path_factory, name, rows):
    numbers, words = zip(*rows, strict=True)
    codes, labels = coded(words)
    table = Table({"x": np.array(numbers), "word": codes}, len(rows), {"word": labels})
    write_table(path := tmp_path_factory.getbasetemp() / name, table, True, Layout())
    assert cells(read_table(path, Layout())) == cells(table)


def test_formulas_stay_text_and_other_programs_files_are_read(bench):
    Path("in.csv").write_text("a,b\n=1+1,1\n@x,2")
    bench.run("dataset d\nd.infile using in.csv\nd.outfile using o.csv\nd.outfile using o.xlsx")
    assert Path("o.csv").read_text() == "a,b\n'=1+1,1\n'@x,2\n"
    assert openpyxl.load_workbook("o.xlsx").active["A2"].data_type == "s"
    frame = pd.DataFrame(EXPECTED)
    frame.to_excel("t.xlsx", index=False, startrow=2)
    frame.to_stata("t.dta", write_index=False)
    frame.assign(n=frame["n"].astype("Int64")).to_parquet("t.parquet")
    for kind in ("xlsx", "dta", "parquet"):
        bench.run(f"d.infile using t.{kind}")
        assert cells(bench["d"].table) == EXPECTED


def test_texts_give_the_fit_of_their_codes(bench):
    rng, n = np.random.default_rng(1), 200
    codes = {name: rng.integers(1, 4, n) for name in ("y", "f", "g")}
    texts = {f"{k}_t": np.take(["", "high", "low", "so so"], v) for k, v in codes.items()}
    pd.DataFrame(codes | texts).to_csv("t.csv", index=False)
    model = "{} = {}(factor,reference={}) + {}(random) if {} != {}, family=multinomial reference={}"
    bench.run("dataset d\nd.infile using t.csv\nbayesreg b\nbayesreg c")
    bench.run(f"b.regress {model.format('y', 'f', 2, 'g', 'g', 3, 3)} {SHORT} using d")
    model = model.format("y_t", "f_t", "low", "g_t", "g_t", '"so so"', '"so so"')
    output = bench.run(f"c.regress {model} {SHORT} using d")
    numbered, named = (read(f"output/{name}_FixedEffects1.res") for name in "bc")
    np.testing.assert_array_equal(numbered["pmean"], named["pmean"])
    assert named["varname"] == ["const", "f_t_high", "f_t_so_so"]
    assert "category low: const" in output
    assert Path("output/c_f_g_t_random.res").read_text().splitlines()[1].split()[1] == "high"
    for statement in (
        "b.regress y = f_t(rw1), family=gaussian using d",
        "b.regress y_t = f, family=cumprobit using d",
        "d.generate z = f_t + 1",
        "d.descriptive f_t",
    ):
        assert "holds text" in bench.error(statement)
    assert "a text and a number" in bench.error("d.drop if f_t = 1")


@needs_shared
def test_the_originals_own_files():
    for path in (SHARED / "data").glob("*.raw"):
        ours = np.transpose([*read_table(path, Layout()).columns.values()])
        np.testing.assert_array_equal(ours, np.genfromtxt(path, skip_header=1, ndmin=2), path.name)


def test_a_sheet_is_chosen_by_name(bench):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 1), (book.create_sheet("second one"), 2)):
        sheet.append(["x"])
        sheet.append([value])
    book.save("t.xlsx")
    bench.run('dataset d\nd.infile, sheet="second one" using t.xlsx')
    assert bench.column("x").tolist() == [2]
    assert "second one" in bench.error("d.infile, sheet=third using t.xlsx")
