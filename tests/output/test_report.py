"""The report is a document that stands alone, and what it says of the residuals is true."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesx
from bayesx.posterior.checks.autocorrelation import correlograms
from tests.combinations import data, regions

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.words = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words += f"{data}|"


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)

    def write(formula, table, title=None, **options):
        fit = bayesx.fit(formula, table, **{"method": "reml"} | options)
        fit.report(tmp_path / "r.html", title=title, replace=True)
        return fit, Page((tmp_path / "r.html").read_text("utf-8"))

    return write


def test_a_disease_map_has_its_parts_and_loads_nothing(page):
    table = data().assign(e=2.5, g=lambda rows: "<script>" + rows["g"].astype(str))
    formula = "count ~ a + g + s(x, by=g, k=5) + offset(log(e)) + bym2(r)"
    fit, found = page(formula, table, "<iframe>", maps={"r": regions()}, family="poisson")
    assert not found.tags & {"script", "iframe", "link"} and "<script>b" in found.words
    assert all(source.startswith(("data:image/png", "#")) for source in found.sources)
    for text in (
        "log(μ)",
        "log(e)",
        "Priors",
        "rate ratio",
        "Total risk",
        "relative risk",
        "in space",
    ):
        assert text in found.words
    ratio = float(re.search(r"\|a\|(?:[^|]*\|){3}([^|]*)", found.words)[1])
    assert ratio == pytest.approx(np.exp(fit.summary()["estimate"]["a"]), abs=0.006)


@pytest.mark.parametrize(
    ("formula", "family", "present", "absent"),
    [
        ("yes ~ a", "binomial", "odds ratio", "Total risk"),
        ("yes ~ a", "binomialprobit", "probit(π)", "odds ratio"),
        ("level ~ a", "cumlogit", "odds ratio", "Centiles"),
        ("Surv(time, t12) ~ a + g", "cox", "Survival curves", "Replicated"),
        (["positive ~ s(x, k=5)", "sigma ~ x"], "gaussian", "Centiles", "odds ratio"),
    ],
)
def test_each_family_gets_what_applies(formula, family, present, absent, page):
    words = page(formula, data(), family=family)[1].words
    assert present in words and absent not in words


def series(correlation, rng):
    noise = rng.normal(size=(60, 12))
    for t in range(1, 12):
        noise[:, t] = correlation * noise[:, t - 1] + np.sqrt(1 - correlation**2) * noise[:, t]
    g, week = np.indices(noise.shape).reshape(2, -1)
    y = noise.ravel() + 0.3 * rng.normal(size=g.size) + rng.normal(size=60)[g]
    return pd.DataFrame({"y": y, "g": g, "week": week}).sample(frac=1, random_state=0)


def first_correlogram(formula, table, **options):
    fit, rng = bayesx.fit(formula, table, method="reml", **options), np.random.default_rng(0)
    return correlograms(fit._fit.sample(rng), rng)[0]


def test_a_missed_dependence_in_time_is_found_and_a_modelled_one_is_not():
    rng = np.random.default_rng(1)
    missed = first_correlogram("y ~ week + (1 | g)", table := series(0.7, rng))
    assert missed.is_suspect and missed.subject == "week within g"
    for found in (
        first_correlogram("y ~ (1 | g) + ar1(week, by=g)", table),
        first_correlogram("y ~ week + (1 | g)", series(0.0, rng)),
    ):
        assert abs(found.correlations[0]) < 4.5 / 1.96 * found.limits[0] < missed.correlations[0]


def test_a_missed_dependence_in_space_is_found():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.uniform(0, 1, (500, 2)), columns=["x", "v"])
    table["y"] = rng.poisson(np.exp(2 + 0.6 * np.sin(20 * table["x"]) * np.sin(20 * table["v"])))
    assert first_correlogram("y ~ s(x, v, k=16)", table, family="poisson").is_suspect
    assert not first_correlogram("y ~ matern(x, v)", table, family="poisson").is_suspect
