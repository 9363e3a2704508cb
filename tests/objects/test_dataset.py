from pathlib import Path

import numpy as np
import pytest

NA = np.nan


@pytest.fixture(autouse=True)
def data(bench):
    bench.data(x=[2, NA, 1, 2], y=[1, 2, 3, 4])


def words(output):
    return [line.split() for line in output.splitlines()[1:]]


def test_replace_drop_rename_and_set(bench):
    assert "2 values changed" in bench.run("d.replace y = 10 * y if x = 2")
    assert "1 row dropped" in bench.run("d.drop if x = .")
    bench.run("d.rename y z\nd.drop x\nd.set obs = 4")
    np.testing.assert_equal(bench["d"].table.columns, {"z": [10, 3, 40, NA]})


def test_sorting_is_stable_and_missing_is_largest(bench):
    bench.run("d.sort x")
    assert bench.column("y").tolist() == [3, 1, 4, 2]
    bench.run("d.sort x y, descending")
    assert bench.column("y").tolist() == [2, 4, 1, 3]


def test_statistics(bench):
    assert words(bench.run("d.descriptive x if y > 1"))[1] == [
        "x",
        "2",
        "1.5",
        "1.5",
        "0.70710678",
        "1",
        "2",
    ]
    assert words(bench.run("d.tabulate x"))[1:3] == [
        ["1", "1", "0.3333", "0.3333"],
        ["2", "2", "0.6667", "1.0000"],
    ]
    assert dict(words(bench.run("d.pctile y"))[1:])["75%"] == "3.5"
    assert words(bench.run("d.describe if y = 2"))[2] == ["2", ".", "2"]
    assert words(bench.run("d.descriptive x if y > 9"))[1] == ["x", "0", *"....."]


def test_outfile_and_infile(bench):
    bench.run("d.outfile y x if y < 3 using new/d.raw")
    assert Path("new/d.raw").read_text() == "1 2\n2 NA\n"
    assert "exists already" in bench.error("d.outfile using new/d.raw")
    bench.run("d.infile a b, maxobs=1 using new/d.raw\nd.outfile, header replace using new/d.raw")
    assert Path("new/d.raw").read_text() == "a b\n1 2\n2 NA\n"
    assert "Did you mean d.raw?" in bench.error("d.infile using new/e.raw")


@pytest.mark.parametrize(
    "statement",
    [
        "generate x = 1",
        "generate _n = 1",
        "replace z = 1",
        "drop",
        "drop x if y > 1",
        "drop x z",
        "rename x y",
        "set obs = 2",
        "set obs = 4.5",
        "set obs = 1e15",
        "set rows = 9",
        "infile using .",
    ],
)
def test_a_failed_command_changes_nothing(bench, statement):
    before = bench["d"].table
    bench.error(f"d.{statement}")
    assert bench["d"].table is before
