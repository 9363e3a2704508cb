"""Late entry for everyone, times at which nobody is at risk, and coarse times."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

import bayesx
from bayesx.inference.latent.hazard_scoring import HazardEquations
from bayesx.language.dialects import REMLREG
from tests.support import CHAIN, ROOT, heard, model_of

METHODS = [{"method": "reml"}, CHAIN]


def gompertz(n=700):
    """People enter between 0 and 25, and are followed for 8 years."""
    rng = np.random.default_rng(1)
    entry, z = np.r_[0, rng.uniform(0, 25, n - 1)], rng.integers(0, 2, n)
    death = entry + np.log1p(rng.exponential(size=n) / (0.3 * np.exp(0.1 * entry - 0.6 * z))) / 0.1
    end = np.minimum(death, entry + 8)
    return pd.DataFrame({"entry": entry, "t": end, "dead": 1 * (death == end), "z": z})


def moved(data, origin, unit=1.0):
    return data.assign(entry=origin + unit * data["entry"], t=origin + unit * data["t"])


def cox(data, baseline="t(baseline)", **options):
    return heard(bayesx.fit, f"dead = {baseline} + z", data, family="cox", begin="entry", **options)


@pytest.mark.parametrize(("origin", "unit"), [(65, 1), (1990, 1), (18_000, 365.25)])
def test_the_origin_and_the_unit_of_time_are_immaterial(origin, unit):
    fits = [cox(data, method="reml")[0] for data in (gompertz(), moved(gompertz(), origin, unit))]
    plain, late = (fit.summary()["estimate"] for fit in fits)
    np.testing.assert_allclose(late + np.array([np.log(unit), 0, 0]), plain, 1e-4, 1e-6)
    plain, late = (fit.survival({"z": [1]}) for fit in fits)
    np.testing.assert_allclose(late["t"], origin + unit * plain["t"])
    np.testing.assert_allclose(late["survival"], plain["survival"], 1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("design", ["late", "knots from 0", "a gap"])
def test_late_entry_agrees_with_the_partial_likelihood(method, design):
    data = moved(gompertz(), 65)
    if design == "a gap":
        data = pd.concat([data[:350], moved(data[350:], 60)])
    peer = PHReg(data["t"], data[["z"]], data["dead"], entry=data["entry"]).fit()
    baseline = "t(baseline,lowerknot=0)" if design == "knots from 0" else "t(baseline)"
    fit, said = cox(data, baseline, **method)
    effect = fit.summary().loc["z"]
    assert abs(effect["estimate"] - peer.params[0]) < 0.3 * peer.bse[0]
    assert effect["sd"] == pytest.approx(peer.bse[0], 0.1)
    assert design != "late" or not said


def test_the_hazard_where_nobody_is_at_risk_does_not_enter_the_likelihood():
    """Those with z = 1 enter later still, so that their own baseline has idle coefficients."""
    data = moved(gompertz(100), 60)
    data = pd.concat([data[data["z"] == 0], moved(data[data["z"] == 1], 60)])
    formula = "dead = t(baseline,lowerknot=0) + z*t(baseline), family=cox begin=entry"
    equations = HazardEquations(model_of(formula, dict(data), dialect=REMLREG))
    start = equations.start()
    wild = start.copy()
    for part in equations.own[0].parts[1:]:
        wild[part.columns.start : part.columns.start + 4] = 5000
    np.testing.assert_array_equal(*(equations.evaluate(b).log_likelihood for b in (start, wild)))
    np.testing.assert_array_equal(
        *(equations.gradient(equations.evaluate(b)) for b in (start, wild))
    )


def test_curves_and_predictions_say_where_nobody_was_at_risk():
    fit, _ = cox(moved(gompertz(), 65), method="reml")
    curve, said = heard(fit.survival, {"z": [0]})
    assert curve["t"][0] == 65 and not said
    at_times = fit.predict({"t": curve["t"][:-1], "z": 0})["mu"]
    np.testing.assert_allclose(curve["hazard"][:-1], at_times, 1e-6)
    early, said = heard(fit.survival, {"z": [0]}, **{"from": 55, "until": 70, "gridsize": 4})
    assert "nobody was at risk at 67% of the times" in said
    np.testing.assert_allclose(early["cumhazard"][:3], curve["hazard"][0] * np.array([0, 5, 10]))
    found, said = heard(fit.predict, {"t": [20], "z": [0]})
    assert found["mu"][0] == pytest.approx(curve["hazard"][0]) and "beyond the data" in said


def test_a_stored_fit_keeps_its_knots_from_0():
    stored = ROOT / "tests/output/format1"
    expected = json.loads((stored / "late_entry.json").read_text())
    fit, said = heard(bayesx.load, stored / "late_entry.bxfit")
    assert "Fit the model again" in said
    found = fit.predict(expected["rows"])
    np.testing.assert_allclose(found["linpred"], expected["linpred"], 1e-7)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="the data come with R")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (
            "with(boot::channing, data.frame(entry, t=exit, dead=cens, z=+(sex=='Male')))",
            (0.3219, 0.1733),
        ),
        (
            "with(survival::flchain, data.frame(entry=age, t=age+futime/365.25, dead=death, "
            "z=+(sex=='M')))",
            (0.4078, 0.0440),
        ),
    ],
)
def test_age_as_the_time_scale_agrees_with_r(tmp_path, method, table, expected):
    """The figures are those of survival::coxph(Surv(entry, t, dead) ~ z)."""
    script = f"write.csv(subset({table}, t > entry), 'd.csv', row.names=FALSE)"
    if subprocess.run(["Rscript", "-e", script], cwd=tmp_path).returncode:
        pytest.skip("R lacks the package with the data")
    fit, said = cox(pd.read_csv(tmp_path / "d.csv"), **method)
    assert abs(fit.summary()["estimate"]["z"] - expected[0]) < 0.2 * expected[1]
    assert fit.summary()["sd"]["z"] == pytest.approx(expected[1], 0.1) and not said


def in_whole_periods(last):
    """The hazard is 2 / last, times exp(0.8 z)."""
    rng = np.random.default_rng(1)
    z = rng.integers(0, 2, 2000)
    time = np.ceil(rng.exponential(last / 2 * np.exp(-0.8 * z)))
    return {"t": np.minimum(time, last), "dead": 1 * (time <= last), "z": z, "entry": 0 * z}


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("last", [10, 24])
def test_coarse_times_are_named_and_the_remedy_works(method, last):
    data = in_whole_periods(last)
    fit, said = cox(data, **method)
    assert f"tied at only {last} values" in said and "leftint" in said
    assert "not converged" in str(fit) or method is CHAIN
    data |= {"before": data["t"] - data["dead"], "dead": 0 * data["z"]}
    fit, said = cox(data, leftint="before", **method)
    assert "tied" not in said and "jumps" not in said
    assert fit.summary()["estimate"]["z"] == pytest.approx(0.8, abs=0.15)
    hazard = fit.survival({"z": [0]}, until=0.9 * last)["hazard"]
    np.testing.assert_allclose(hazard, 2 / last, 0.3)


def test_a_baseline_that_runs_away_is_an_error_with_the_remedy():
    with pytest.raises(bayesx.BayesXError, match="leftint"):
        cox(in_whole_periods(5), method="reml")


def test_ordinary_ties_are_no_cause_for_a_warning():
    assert not cox(in_whole_periods(120), method="reml")[1]


def test_negative_times_are_told_to_move():
    with pytest.raises(bayesx.DataError, match="add the same number to them all"):
        cox(moved(gompertz(), -10), method="reml")


def test_python_spells_from_with_an_underscore():
    fit = cox(gompertz(), method="reml")[0]
    curve = fit.survival({"z": [1]}, from_=10)
    assert (curve["t"].iloc[0], curve["survival"].iloc[0]) == (10, 1)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_an_effect_that_varies_in_time_does_not_depend_on_its_unit(unit):
    data = gompertz()
    plain, rescaled = (
        bayesx.fit(
            "dead = t(baseline) + z*t(baseline)", rows, family="cox", begin="entry", method="reml"
        ).effect("z*t(baseline)")["estimate"]
        for rows in (data, data.assign(z=unit * data["z"]))
    )
    np.testing.assert_allclose(unit * rescaled, plain, atol=0.01)
