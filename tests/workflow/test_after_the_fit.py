"""Prediction, checks and the report, for all three objects."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from tests.support import SHORT, read

TERMS = "share(psplinerw2) + county(spatial,map=m) + zone(random)"
FITS = [
    *(
        (
            "bayesreg",
            f"{response} = {TERMS}, family={family} iterations=150 burnin=50 step=1 predict",
        )
        for response, family in (
            ("rate", "gaussian variances=reml"),
            ("o", "lognormal"),
            ("births", "gamma"),
            ("many", "binomial"),
            ("deaths", "zip zipdistopt=zinb"),
            ("level", "cumprobit"),
            ("level", "multinomialprobit"),
        )
    ),
    *(
        ("remlreg", f"{response} = {TERMS}, family={family}")
        for response, family in (
            ("deaths", "poisson"),
            ("level", "seqlogit"),
            ("level", "multinomial"),
        )
    ),
    ("remlreg", "many = births(baseline,nrknots=6) + share(psplinerw2) + zone(random), family=cox"),
    ("stepwisereg", f"deaths = o(offset) + {TERMS}, family=poisson predict"),
]


@pytest.fixture
def counties(bench):
    bench.sids()
    bench.run("""d.generate many = rate > 2
        d.generate level = 1 + (rate > 1.5) + (rate > 2.5)
        d.generate zone = floor(_n / 15)""")
    return bench


@pytest.mark.parametrize(("kind", "model"), FITS)
def test_a_loaded_fit_predicts_what_was_fitted(counties, kind, model):
    counties.run(f"{kind} f\nf.regress {model} using d\nf.save using f.bxfit\nf.predict using d")
    summary = counties.run("f.summary")
    counties.run(f"drop m\n{kind} h\nh.load using f.bxfit\nh.predict using d")
    assert counties.run("h.summary").partition("\n")[2] == summary.partition("\n")[2]
    assert (
        Path("output/f_prediction.raw").read_text() == Path("output/h_prediction.raw").read_text()
    )
    new = read("output/f_prediction.raw")
    old = read(f"output/f_predict{'' if kind == 'remlreg' else 'mean'}.raw")
    ours, theirs = (
        next(v for k, v in t.items() if k.startswith(("linpred", "eta"))) for t in (new, old)
    )
    np.testing.assert_allclose(ours, theirs * (-1 if "seqlogit" in model else 1), atol=1e-4)
    if model.startswith("level"):
        np.testing.assert_allclose(new["p_1"] + new["p_2"] + new["p_3"], 1)
        assert new["p_3"].mean() == pytest.approx((new["level"] == 3).mean(), abs=0.05)
    elif "y_pqu2p5" in new:
        y = new["births" if "lognormal" in model else model.split()[0]]
        assert ((new["y_pqu2p5"] <= y) & (y <= new["y_pqu97p5"])).mean() > 0.88


def test_odd_rows_have_defined_answers(counties):
    model = f"rate = many(factor) + {TERMS} if _n > 1, family=gaussian"
    counties.run(f"remlreg r\nr.regress {model} using d")
    known, unfitted, top = *counties.column("county")[[5, 0]], counties.column("share")[1:].max()
    columns = {
        "county": [known, unfitted, known, known, known, 1, known],
        "zone": [1, 1, 99, 1, 1, 1, 1],
        "share": [top, top, top, 5, np.nan, top, top],
        "many": [0, 0, 0, 0, 0, 0, 7],
    }
    counties.data("new", **columns)
    output = counties.run("r.predict, outfile=p.raw using new")
    table = read("p.raw")
    assert np.isnan(table["mu"]).tolist() == [False] * 4 + [True] * 3
    assert table["mu"][3] == table["mu"][0]
    assert re.findall(r"1 row with (\w+ \w+)", output) == [
        "a new",
        "share beyond",
        "a place",
        "a new",
    ]
    assert "lack the variable zone" in counties.error("new.drop zone\nr.predict using new")


def test_a_new_group_has_the_prior(bench):
    rng, g = np.random.default_rng(1), np.arange(2000) % 40
    bench.data(g=g, y=rng.normal(0, 2, 40)[g] + rng.normal(size=2000))
    bench.data("new", g=[-1])
    bench.run("remlreg r\nr.regress y = g(random), family=gaussian using d\nr.predict using new")
    table, variance = (
        read("output/r_prediction.raw"),
        read("output/r_f_g_random_var.res")["variance"],
    )
    assert table["mu"] == pytest.approx(read("output/r_FixedEffects.res")["pmode"], abs=1e-5)
    assert table["mu_pqu97p5"] - table["mu"] == pytest.approx(1.96 * np.sqrt(variance), 0.1)


def test_the_report_is_one_page_in_which_texts_stay_texts(counties):
    formula = f"deaths = o(offset) + kind_a(factor,reference=plain) + {TERMS}"
    counties.run(f"""d.generate kind_a = "<b>&%"
        d.replace kind_a = "plain" if _n > 50
        b.regress {formula}, family=poisson {SHORT} using d
        b.report, title="<script>alert(1)</script>"
        b.plot
        b.plotnonp 1, residuals""")
    tags, texts = [], []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append((tag, dict(attributes)))

        def handle_data(self, text):
            texts.append(text)

    Reader().feed(Path("output/b_report.html").read_text())
    assert not {"script", "b", "link"} & {tag for tag, _ in tags}
    assert [own["src"][:14] for tag, own in tags if tag == "img"] == ["data:image/png"] * 8
    assert all(
        part in "".join(texts)
        for part in ("<script>", "kind_a_<b>&%", "setseed=1", "R-hat", "numpy")
    )
    assert (
        r"kind\_a\_\textless{}b\textgreater{}\&\%" in Path("output/b_model_summary.tex").read_text()
    )


def test_folds_by_a_variable_leave_whole_groups_out(bench):
    """Without its own rows, a group is predicted by the mean of the others."""
    group = np.arange(90) % 3
    bench.data(g=group, y=3.0 * group + np.sin(np.arange(90)) / 10)
    bench.run(
        f"bayesreg b\nb.regress y = g(random,constlambda,lambda=1), family=gaussian {SHORT} using d"
    )
    bench.run("b.crossvalidate, by=g cores=1")
    table = read("output/b_crossvalidation.raw")
    np.testing.assert_array_equal(table["fold"], group + 1)
    np.testing.assert_allclose(table["mu"], np.array([4.5, 3, 1.5])[group], atol=0.1)
