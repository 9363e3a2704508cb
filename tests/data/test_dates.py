"""Dates: read in the usual spellings, used in expressions and seasons, and written back."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesx
from tests.support import heard

NINTH, EIGHTEENTH = 18695, 18704
"""Of March 2021."""


def read_column(bench, cells, options=""):
    Path("t.csv").write_text("y,on\n" + "".join(f'1,"{cell}"\n' for cell in cells))
    return bench.attempt(f"dataset d\nd.infile{options} using t.csv")


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m-%d-%Y"),
        *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d%b%Y", "%B %d, %Y", "%b %d %Y", "%d-%b-%y"),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d%b%Y:%H:%M:%S"),
    ],
)
def test_spellings(bench, form):
    cells = [datetime.datetime(2021, 3, day, 18).strftime(form) for day in (9, 18)]
    read_column(bench, [*cells, "n/a", ""])
    expected = np.array([NINTH, EIGHTEENTH, np.nan, np.nan]) + 0.75 * ("%M" in form)
    np.testing.assert_array_equal(bench.column("on"), expected)
    assert bench["d"].table.kinds == {"on": "date"}


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["09/03/2021", "10/03/2021"], "dmy"),
        (["3/9/2021", "3/10/2021"], "mdy"),
        (["9.3.21", "10.3.21"], "dmy"),
        (["21-03-09", "21-03-10"], "ymd"),
    ],
)
def test_an_open_order_is_never_guessed(bench, cells, order):
    assert "WARNING: on has" in (output := read_column(bench, cells)) and "dateorder=" in output
    assert bench["d"].table.cells("on") == cells
    bench.run(f"d.infile, dateorder={order} using t.csv")
    assert bench.column("on").tolist() == [NINTH, NINTH + 1]


def test_a_day_that_does_not_exist_is_named(bench):
    cells = ["18/03/2021", "19/03/2021", "31/02/2021"]
    assert "'31/02/2021' on line 4 is no date" in read_column(bench, cells)
    assert "line 4: '31/02/2021' is not a date" in bench.error(
        "d.infile, dateorder=dmy using t.csv"
    )


def test_the_calendar_functions_are_those_of_pandas():
    days = pd.Series(pd.date_range("1895-12-25 23:00", "2025-01-05", freq="97D"))
    days[3] = pd.NaT
    session = bayesx.Session()
    session.set_data("d", {"on": days})
    expected = {"year": days.dt.year, "month": days.dt.month, "dayofyear": days.dt.day_of_year}
    for name, values in (expected | {"weekday": days.dt.day_of_week + 1}).items():
        session.run(f"d.generate {name} = {name}(on)")
        np.testing.assert_array_equal(session.data("d")[name], values)
    assert session.data("d", typed=True)["on"].dropna().tolist() == days.dropna().tolist()


def test_copies_stay_dates_and_arithmetic_gives_days(bench):
    read_column(bench, ["9 Mar 2021", "18 Mar 2021"])
    bench.run("""d.generate copy = on
        d.generate gap = on - "2021-03-01"
        d.generate late = on >= "18.03.2021"
        d.replace copy = "2022-01-01" if late
        d.outfile copy gap late, header using back.raw""")
    assert Path("back.raw").read_text() == "copy gap late\n2021-03-09 8 0\n2022-01-01 17 1\n"
    for statement in ("describe", "tabulate on", "descriptive on", "pctile on"):
        assert "2021-03-18" in bench.run(f"d.{statement}")
    assert "ambiguous" in bench.error('d.drop if on = "09/03/2021"')
    assert "no longer a date" in bench.run("d.replace on = on - 18000")


@pytest.mark.parametrize("name", ["t.raw", "t.csv", "t.xlsx", "t.dta", "t.parquet"])
def test_every_format_gives_dates_back(tmp_path, name):
    days = pd.to_datetime(["1855-01-02", None, "2021-03-09"]).as_unit("us")
    frame = pd.DataFrame(
        {"day": days, "moment": days + datetime.timedelta(seconds=52205), "y": 1.0}
    )
    session = bayesx.Session()
    session.set_data("d", frame)
    session.run(f"d.outfile, header using {tmp_path / name}\nd.infile using {tmp_path / name}")
    pd.testing.assert_frame_equal(session.data("d", typed=True), frame, check_dtype=False)


@pytest.mark.parametrize(
    ("frequency", "period", "part"),
    [
        ("MS", 12, "month"),
        ("ME", 12, "month"),
        ("WOM-1MON", 12, "month"),
        ("QE", 4, "quarter"),
        ("3D", 12, "month"),
        ("D", 4, "quarter"),
        ("D", 7, "day_of_week"),
    ],
)
@pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
def test_a_season_counts_by_the_calendar_also_beyond_the_data(frequency, period, part):
    rng = np.random.default_rng(1)
    days = pd.Series(pd.date_range("2003-01-01", "2009-12-31", freq=frequency))
    pattern = rng.normal(size=13)
    data = pd.DataFrame({"on": days, "y": rng.normal(pattern[getattr(days.dt, part)], 0.02)})
    formula = f"y = on(season,period={period})"
    fit = bayesx.fit(formula, data.drop([5, 6]), family="gaussian", method="reml")
    new = pd.Series(pd.date_range("1950-01-01", "2100-01-01", freq="277D"))
    found = fit.predict({"on": new})["mu"]
    np.testing.assert_allclose(found, pattern[getattr(new.dt, part)], atol=0.05)


def test_months_as_plain_days_are_no_cycle_of_twelve_days():
    days = (pd.date_range("2003-01-01", periods=60, freq="MS") - pd.Timestamp("2003-01-01")).days
    y = np.random.default_rng(1).normal(np.arange(60) % 12, 0.1)
    fit, said = heard(
        bayesx.fit, "y = t(season)", {"t": days, "y": y}, family="gaussian", method="reml"
    )
    assert "steps of about 30.4" in said and fit.summary()["estimate"]["scale"] < 0.02


def test_a_function_of_a_date_is_drawn_over_dates():
    days = pd.date_range("2003-01-01", periods=200, freq="W")
    data = {"on": days, "y": np.random.default_rng(1).normal(size=200)}
    figure = bayesx.fit("y = on(psplinerw2)", data, family="gaussian", method="reml").plot("on")
    assert "2005" in [label.get_text() for label in figure.axes[0].get_xticklabels()]


@pytest.mark.parametrize("cell", ["2021-03", "2021/3", "03/2021", "Mar 2021", "2021M03"])
def test_months_are_dates_on_request(bench, cell):
    assert "on may hold months; dateorder=ymd" in read_column(bench, [cell])
    assert bench["d"].table.is_text("on")
    assert "dateorder=" in bench.error("remlreg r\nr.regress y = on(season) using d")
    bench.run("d.infile, dateorder=ymd using t.csv")
    assert bench.column("on").tolist() == [NINTH - 8]


def test_a_zone_that_moves_the_day_is_pointed_out(bench):
    assert "falls on another day" in read_column(bench, ["2021-03-01T00:00+01:00"])
    midnight = pd.Timestamp("2021-03-01", tz="Europe/Berlin")
    for moment, moved in ((midnight, True), (midnight + pd.Timedelta(hours=12), False)):
        said = heard(bayesx.Session().set_data, "d", {"on": [moment]})[1]
        assert ("tz_localize(None)" in said) == moved


@pytest.mark.parametrize("quote", ['"', ""])
@pytest.mark.parametrize("row_names", [True, False])
def test_times_as_r_writes_them_between_blanks(bench, quote, row_names):
    lines = [" ".join(f"{quote}{name}{quote}" for name in ("x", "on", "y"))]
    for i in (1, 2, 3):
        lines.append(
            f"{quote}{i}{quote} " * row_names + f"{i / 2} 2021-03-09 {6 * i:02}:00:00 {-i}"
        )
    Path("t.txt").write_text("\n".join(lines))
    bench.run("dataset d\nd.infile using t.txt")
    found = [bench.column(name).tolist() for name in ("x", "on", "y")]
    assert found == [[0.5, 1, 1.5], [NINTH + 0.25, NINTH + 0.5, NINTH + 0.75], [-1, -2, -3]]


def test_a_date_and_a_time_with_names_of_their_own_stay_apart(bench):
    Path("t.txt").write_text("on at y\n2021-03-09 06:00:00 1\n2021-03-18 12:00:00 2\n")
    bench.run("dataset d\nd.infile using t.txt")
    assert bench.column("on").tolist() == [NINTH, EIGHTEENTH]
