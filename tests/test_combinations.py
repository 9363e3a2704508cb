"""Every engine, family and term goes through fit, summary, questions, plots and files.

In the covering cases each engine meets each term and each family. The default run takes a share of
them, which holds every family and every term. Every fifth has a report, and every fourth of those
is painted. `-m slow` takes the other cases and reports, and every other triple.
"""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesx
from bayesx.language.hregress.dialect import MCMCREG
from bayesx.model import terms
from bayesx.model.families import FAMILIES
from bayesx.output.labelled import labelled_draws
from tests.combinations import VARIANTS, covering_cases, data, every_case, fitted
from tests.support import read

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
COVERING = list(covering_cases())
ONE_IN = {"mcmc": 2, "reml": 2, "kept": 2, "mode": 4, "dropped": 4, "marginal": 5, "laplace": 5}


def test_the_cases_cover_the_registries():
    for pair in (lambda case: (case.engine, case.family), lambda case: (case.engine, case.term)):
        assert set(map(pair, COVERING)) == set(map(pair, every_case()))
    assert {case.family for case in COVERING} == set(FAMILIES)
    others = set(MCMCREG.types)  # tests/objects/test_mcmcreg.py takes each of them
    assert {case.term for case in COVERING} | others == {
        *terms.descriptions(),
        *VARIANTS,
        "hrandom",
    }


def check_predictions(case, fit, table):
    found = fit.predict(table)
    estimates = found.drop(columns=found.filter(like="_pqu").columns)
    if case.family in ("pareto", "dagum"):  # their mean may be infinite
        estimates = estimates.drop(columns="mu")
    assert np.isfinite(estimates).all(axis=None)
    if shares := [name for name in found if re.fullmatch(r"p_\d", name)]:
        np.testing.assert_allclose(found[shares].sum(axis=1), 1, atol=1e-6)
    for name in (name for name in found if f"{name}_pqu2p5" in found):
        low, high = found[f"{name}_pqu2p5"], found[f"{name}_pqu97p5"]
        high = high.mask((low > 0) & (high > 1000 * low), np.inf)  # so long a tail moves the mean
        inside = found[name].between(low - 1e-9, high + 1e-9)
        assert inside.mean() > 0.95 or name not in estimates, name
    if Path("first/m_predictmean.raw").exists():
        written = read("first/m_predictmean.raw")
        for name in (name for name in written if name.startswith("linpred")):
            np.testing.assert_allclose(found[name], written[name], rtol=1e-4, atol=1e-4)
    if case.engine == "reml" and "mu" in found:
        np.testing.assert_allclose(found["mu"], read("first/m_predict.raw")["mu"], rtol=1e-2)
    return found


def check_questions(fit, rows):
    """A prediction is what is excluded plus the rest. Draws and contrasts agree with it."""
    whole = fit.predict(rows).filter(regex=r"^linpred(?!.*_pqu)")
    effects = [x for x in fit._results.wholes if not (x.shrinkage or x.equation)]
    for effect in effects[:1] + effects[1:][-1:]:
        z, name = effect.multiplier, f"{effect.prefix}{effect.term.label_of(effect.block)}"
        rest = fit.predict(rows, exclude=[name])[whole.columns[0]]
        factor = z.evaluate(fit._fit.model.table.take(np.arange(len(rows))).columns, len(rows))
        expected = factor * fit.effect(name, at=rows)["estimate"]
        np.testing.assert_allclose(whole.iloc[:, 0] - rest, expected, atol=1e-6)
    moved = rows.assign(a=rows["a"] + 1)
    change = (fit.predict(moved)[whole.columns] - whole).to_numpy()
    np.testing.assert_allclose(
        fit.contrast(moved, rows, "linpred")["estimate"], change.T.ravel(), atol=1e-6
    )
    if fit._fit.has_intervals:
        draws = fit.predict_draws(rows, "linpred").reshape(-1, *whole.shape)
        is_drawn = any(term.basis.has_remainder for term in fit._fit.model.all_terms)
        error = 4.5 * draws.std(axis=0).max() / np.sqrt(len(draws)) if is_drawn else 1e-6
        np.testing.assert_allclose(draws.mean(axis=0), whole, atol=error)
    if fit._fit.run:
        labelled = {each.name: each for each in labelled_draws(fit._results)}
        assert labelled.keys() >= fit.draws().keys()
        assert all(len(set(x.labels)) == x.draws.shape[1] for x in labelled.values())


def files(folder):
    """The script that draws the functions holds its own path."""
    kept = (path for path in Path(folder).iterdir() if path.suffix in (".res", ".raw"))
    return {path.name: path.read_text() for path in kept}


def is_in_share(case):
    has_several_predictors = FAMILIES[case.family].optional_predictors()
    if case.engine == "laplace" and has_several_predictors:
        return case.family == "normal"
    if case.engine == "mode" and has_several_predictors and case.term == "random":
        return False
    return COVERING.index(case) % ONE_IN[case.engine] == 0


def default_cases():
    """Returns the share, with a case for each family and each term that it would miss."""
    cases = [case for case in COVERING if is_in_share(case)]
    for case in COVERING:
        if case.family not in {x.family for x in cases} or case.term not in {x.term for x in cases}:
            cases.append(case)
    return cases


def runs():
    default = default_cases()
    for case in every_case():
        is_slow = case not in default
        has_report = is_slow or COVERING.index(case) % 5 == 0
        yield pytest.param(case, has_report, marks=[pytest.mark.slow] * is_slow, id=str(case))
        if not has_report:
            yield pytest.param(case, True, marks=pytest.mark.slow, id=f"{case}-report")


@pytest.mark.parametrize(("case", "has_report"), list(runs()))
def test_the_whole_way(case, has_report, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit, table = fitted(case, outfile="first/m"), data()
    summary = fit.summary()
    assert np.isfinite(summary["estimate"]).all() and summary.index.is_unique
    if case.term in terms.PENALISED and case.engine in ("kept", "dropped"):
        assert any(f"({case.term})" in name for name in fit.effects) == (case.engine == "kept")
    predictions = check_predictions(case, fit, table)

    check_questions(fit, table.head(3))

    fit.save("f.bxfit")
    loaded = bayesx.load("f.bxfit")
    assert (str(loaded), loaded.notes, loaded.effects) == (str(fit), fit.notes, fit.effects)
    pd.testing.assert_frame_equal(loaded.summary(), summary, rtol=1e-6)
    pd.testing.assert_frame_equal(loaded.predict(table), predictions, rtol=1e-6)
    for name in fit.effects:
        pd.testing.assert_frame_equal(loaded.effect(name), fit.effect(name), rtol=1e-6)
    loaded.write_results("second/m")
    assert files("second").keys() == files("first").keys()

    if fit.effects:
        loaded.plot(fit.effects[-1]).savefig(io.BytesIO(), format="png", dpi=30)
    if not has_report:
        return
    if case in COVERING and COVERING.index(case) % 20:  # the figures are built, but not painted
        monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    loaded.report("report.html")
    assert Path("report.html").read_text().count("<img") > len(
        {re.sub(r",g=.", "", name) for name in fit.effects}
    )
