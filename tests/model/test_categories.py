"""Texts and pandas categories in a formula, and in new data."""

import numpy as np
import pandas as pd
import pytest

import bayesx
from bayesx.base.names import distinct_names
from tests.support import CHAIN, heard

SIZES = ["small", "medium", "large"]
METHODS = [{"method": "reml"}, {"method": "stepwise"}, CHAIN]
KINDS = {
    "text": lambda labels: list(labels),
    "unordered": lambda labels: pd.Categorical(labels, list(dict.fromkeys(labels))),
    "ordered": lambda labels: pd.Categorical(labels, list(dict.fromkeys(labels)), ordered=True),
}


def three_groups(labels, kind):
    """The means are 0, 5 and 1."""
    noise = np.repeat([-0.1, 0.1] * 10, 3)
    return {"g": KINDS[kind](labels * 20), "y": np.tile([0, 5, 1], 20) + noise}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("term", ["g", "g(factor)", "g(random)"])
@pytest.mark.parametrize(
    ("labels", "kind"),
    [*((SIZES, kind) for kind in KINDS), ([30, 0, 2], "unordered"), ([30, 0, 2], "ordered")],
)
@pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
def test_new_rows_are_matched_by_label(tmp_path, method, term, labels, kind):
    if term == "g(random)" and method.get("method") == "stepwise":
        term = "g(random,sp=direct,spmin=0.001,spmax=0.01)"
    fit = bayesx.fit(f"y = {term}", three_groups(labels, kind), family="gaussian", **method)
    fit.save(tmp_path / "f.bxfit")
    for each in (fit, bayesx.load(tmp_path / "f.bxfit")):
        for new_kind in KINDS.values():
            found = each.predict({"g": new_kind([labels[2], labels[1]])})["mu"]
            np.testing.assert_allclose(found, [1, 5], atol=0.02)


def test_the_first_category_is_the_reference_of_a_bare_variable():
    def names(term, labels, kind):
        fit = bayesx.fit(
            f"y = {term}", three_groups(labels, kind), family="gaussian", method="reml"
        )
        return fit.summary().index[1:3].tolist()

    assert names("g", SIZES, "ordered") == ["g_medium", "g_large"]
    assert names("g", SIZES, "text") == ["g_medium", "g_small"]
    assert names("g", [1, 0, 2], "unordered") == ["g_1", "g_2"]
    assert names("g(factor)", [1, 0, 2], "unordered") == ["g_0", "g_2"]
    for reference in ("medium", 2):
        assert names(f"g(factor,reference={reference})", SIZES, "ordered") == ["g_small", "g_large"]


def test_ordered_categories_still_serve_as_scores():
    data = three_groups(SIZES, "ordered")
    fit, said = heard(bayesx.fit, "y = g(linear)", data, family="gaussian", method="reml")
    assert "1 for small to 3 for large" in said
    found, said = heard(fit.predict, {"g": ["large", "huge"]})
    np.testing.assert_allclose(found["mu"], [2.5, np.nan])
    assert "new category" in said
    assert fit.predict({"g": [3]})["mu"][0] == pytest.approx(2.5)


@pytest.mark.parametrize("method", [{"method": "reml"}, CHAIN])
def test_an_ordered_response_keeps_its_order_and_its_labels(method):
    y = pd.Categorical(np.repeat(SIZES, [120, 60, 20]), SIZES, ordered=True)
    fit, said = heard(bayesx.fit, "y = const", {"y": y}, family="cumlogit", **method)
    found = fit.predict({"any": [0]})[[f"p_{size}" for size in SIZES]]
    np.testing.assert_allclose(found.iloc[0], [0.6, 0.3, 0.1], atol=0.01)
    assert not said


@pytest.mark.parametrize("method", METHODS)
def test_labels_that_differ_in_punctuation_stay_apart(method):
    rng, labels = np.random.default_rng(1), ["a b", "a_b", "a-b", "base"]
    group = np.arange(200) % 4
    data = {"g": np.take(labels, group), "y": group + rng.normal(0, 0.1, 200)}
    fit = bayesx.fit("y = g(factor,reference=base)", data, family="gaussian", **method)
    effects = fit.summary()["estimate"][["g_a_blank_b", "g_a_b", "g_a-b"]]
    np.testing.assert_allclose(effects, [-3, -2, -1], atol=0.06)

    blood = {"y": np.repeat(["A+", "A-", "B+", "0"], [40, 20, 60, 80])}
    found = bayesx.fit("y = const", blood, family="multinomial", **method).predict({"any": [0]})
    shares = found[["p_A_plus", "p_A_minus", "p_B_", "p_0"]].iloc[0]
    np.testing.assert_allclose(shares, [0.2, 0.1, 0.3, 0.4], atol=0.01)


def test_names_are_always_distinct():
    labels = ["a+", "a-", "a_plus", "a_", "<5", ">5", "+", "\u00b1", "a_plus_2"]
    assert len(set(distinct_names(labels, r"\W"))) == len(labels)


def test_intervals_match_whether_their_ends_are_integers_or_floats():
    age = np.tile([15, 25, 35], 20)
    data = {"y": age + np.repeat([-0.1, 0.1] * 10, 3), "g": pd.cut(age, [10, 20, 30, 40])}
    fit = bayesx.fit("y = g", data, family="gaussian", method="reml")
    new = {"g": pd.cut([35, 15], [10.0, 20.0, 30.0, 40.0])}
    np.testing.assert_allclose(fit.predict(new)["mu"], [35, 15])
    assert "the fit has '(10, 20]', " in heard(fit.predict, {"g": pd.cut([15], [0, 20])})[1]


def test_a_response_of_labels_is_refused_with_its_own_remedy():
    answers = ["no", "yes", "yes", "maybe"] * 10
    data = {"x": np.arange(40.0), "y": answers}
    with pytest.raises(bayesx.BayesXError, match="ordered Categorical"):
        bayesx.fit("y = x", data, family="cumlogit", method="reml")
    data["y"] = pd.Categorical(answers[:2] * 20, ["no", "yes"], ordered=True)
    with pytest.raises(bayesx.BayesXError, match='y = "yes"'):
        heard(bayesx.fit, "y = x", data, family="binomial", method="reml")
