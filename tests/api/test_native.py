"""What Python users expect: other data frames, help, and a notebook's displays."""

import datetime
import inspect
import pydoc
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bayesx
from bayesx.api import progress
from tests.combinations import data, regions

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")


def test_polars_gives_the_fit_of_pandas():
    table = data()[["positive", "a", "g", "r", "count", "yes"]].astype({"yes": bool})
    table["day"] = [datetime.date(2020, 1, 1 + k % 28) for k in range(len(table))]
    table["count"] = table["count"].astype("Int64").mask(table.index == 3)
    other = pl.from_pandas(table).with_columns(
        pl.col("g").cast(pl.String).cast(pl.Enum(list("cab")))
    )
    formula = "positive ~ a + g + count + yes + s(day, k=5) + (1 | r)"
    expected = bayesx.fit(formula, table, method="reml")
    for frame in (other, other.lazy(), other.to_arrow()):
        found = bayesx.fit(formula, frame, method="reml")
        pd.testing.assert_frame_equal(found.summary(), expected.summary())
        pd.testing.assert_frame_equal(found.predict(frame), expected.predict(table))
    assert found.effect("day")["day"][1] == pd.Timestamp("2020-01-02")


def test_a_geodataframe_of_regions_is_its_own_map():
    table = regions().assign(y=np.arange(12) ** 0.5 + np.cos(np.arange(12)))
    own = bayesx.fit("y ~ spatial(region)", table, method="reml")
    given = bayesx.fit(
        "y ~ spatial(region)",
        pd.DataFrame(table[["y", "region"]]),
        maps={"zones": regions()},
        method="reml",
    )
    pd.testing.assert_frame_equal(own.summary(), given.summary())
    assert own.predict(table.iloc[::-1]).geometry.equals(table.geometry.iloc[::-1])


def test_help_shows_every_public_name_with_its_types():
    shown = pydoc.render_doc(bayesx, renderer=pydoc.plaintext)
    methods = [x for name, x in inspect.getmembers(bayesx.Fit, callable) if name[0] != "_"]
    assert len(methods) > 20
    for each in (bayesx.fit, bayesx.load, bayesx.compare, *methods):
        assert each.__doc__.splitlines()[0] in shown and "return" in each.__annotations__


def test_a_notebook_shows_tables_and_figures():
    table = data().rename(columns={"a": "<i>"}).assign(r=lambda rows: "<b>" + rows["r"])
    fit = bayesx.fit("yes ~ `<i>` + r + s(x)", table, family="binomial", method="reml")
    shown = fit._repr_html_()
    assert "odds ratio" in shown and "&lt;b&gt;zone" in shown
    assert "<b>" not in shown and "<i>" not in shown
    assert fit.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("cores", [1, 2])
def test_a_notebook_sees_the_chains_advance(cores, monkeypatch):
    import IPython.display

    shown = []

    def display(bundle, **_):
        shown.append(bundle["text/html"])
        return SimpleNamespace(update=display)

    monkeypatch.setattr(IPython.display, "display", display)
    monkeypatch.setattr(sys.modules["IPython"], "get_ipython", lambda: SimpleNamespace(kernel=1))
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_UPDATES", 0)
    monkeypatch.setattr("bayesx.base.tasks._WAIT_SECONDS", 0.002)
    options = {"iterations": 1500, "burnin": 100, "chains": 2, "cores": cores, "family": "poisson"}
    bayesx.fit("count = a + r(random)", data(), **options)
    counts = [int(text.split('"')[1]) for text in shown if "value=" in text]
    assert counts == sorted(counts) and counts[-1] == 3000 and shown[-1] == ""
    assert any(0 < count < 1500 for count in counts)
    shown.clear()
    bayesx.fit("count = a", data(), family="poisson", method="reml", progress=False)
    assert not shown
