"""The families and schemes as users meet them."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special

from tests.support import SHORT, read

N = 300


@pytest.fixture(autouse=True)
def data(bench):
    rng = np.random.default_rng(5)
    x, z, o = rng.uniform(size=N), rng.normal(size=N), rng.normal(0, 0.3, N)
    eta = np.sin(5 * x) + 0.5 * z + o
    category = np.c_[np.zeros(N), rng.normal(eta), rng.normal(-z)].argmax(axis=1)
    bench.data(
        x=x,
        z=z,
        o=o,
        g=np.arange(N) % 12,
        w=np.arange(N) % 3,
        real=rng.normal(eta),
        cost=rng.gamma(3, np.exp(eta) / 3),
        yes=rng.normal(eta) > 0,
        count=rng.poisson(np.exp(eta + 1) * rng.gamma(3, 1 / 3, N)) * (rng.random(N) > 0.2),
        grade=10 * np.digitize(rng.normal(eta), [-1, 0, 0.5, 1.5]),
        pick=category + 4,
        first=category == 1,
        second=category == 2,
    )
    bench.run("bayesreg b")


def written():
    return {path.name[2:] for path in Path("output").iterdir()}


def mode(bench, model, options):
    bench.run(f"b.regress {model}, family={options} modeonly using d")
    fit = bench["b"].results.fit
    return np.concatenate(
        [*(own.coefficients[0] for own in fit.draws.predictors), fit.draws.psi[:, 0]]
    )


FAMILIES = [
    ("real", "lognormal", {"scale.res"}),
    ("cost", "gamma", {"scale.res"}),
    ("cost", "gamma scalegamma=phi", {"scale.res"}),
    ("yes", "binomial", set()),
    ("yes", "binomialprobit", set()),
    ("yes", "bernoullilogit", set()),
    ("count", "nbinomial", {"scale.res", "b_pri.res"}),
    ("count", "nbinomial distopt=poga", {"scale.res", "b_pri.res", "nu.res"}),
    ("count", "zip", {"theta.res"}),
    ("count", "zip zipdistopt=zipig", {"scale.res", "b_pri.res", "nu.res", "theta.res"}),
    ("grade", "cumprobit", {"thresholds.raw"}),
    ("pick", "multinomial", {"FixedEffects1_2.res"}),
    ("pick", "multinomialprobit", {"FixedEffects1_2.res"}),
]


@pytest.mark.parametrize(("response", "family", "extra"), FAMILIES)
def test_every_family_has_weights_offsets_files_and_a_dic(bench, response, family, extra):
    terms = "z + o(offset) + x(psplinerw2) + g(random)"
    output = bench.run(
        f"b.regress {response} = {terms} weight w, family={family} predictmu {SHORT} using d"
    )
    usual = {
        "FixedEffects1.res",
        "deviance_sample.raw",
        "graphics.prg",
        "model_summary.tex",
        "diagnostics.raw",
    }
    assert {name for name in written() if not name.startswith(("f_", "predict"))} == usual | extra
    assert ("acceptance" in output) == (family != "bernoullilogit")  # which only draws exactly
    prediction = bench["b"].results.prediction
    assert 4 < prediction.effective_parameters < 40
    np.testing.assert_array_equal(np.isnan(prediction.deviance), bench.column("w") == 0)
    assert np.isfinite(prediction.mean).all()
    bench.run("b.getsample\nb.autocor, maxlag=5")

    plain = mode(bench, f"{response} = z + x(psplinerw2)", family)
    bench.run("d.generate part = 0.25 * z")
    shifted = mode(bench, f"{response} = z + part(offset) + x(psplinerw2)", family)
    slopes = np.flatnonzero(np.abs(plain - shifted) > 1e-3)
    assert slopes.tolist() == ([1, 25] if response == "pick" else [1])
    np.testing.assert_allclose((plain - shifted)[slopes], 0.25, atol=1e-4)


@pytest.mark.parametrize(("response", "family", "_"), FAMILIES[3:])
def test_a_weight_counts_a_row_so_many_times(bench, response, family, _):
    bench.run("d.generate total = yes * w")
    weighted = mode(bench, f"{'total' if response == 'yes' else response} = z + x weight w", family)
    table = bench["d"].table
    bench["d"].table = table.take(np.repeat(np.arange(N), bench.column("w").astype(int)))
    np.testing.assert_allclose(mode(bench, f"{response} = z + x", family), weighted, rtol=1e-4)


def test_binomial_is_the_default(bench):
    assert "family=binomial," in bench.run(f"b.regress yes = z, {SHORT} using d")


def test_thresholds_give_the_probabilities(bench):
    bench.run("b.regress grade = z, family=cumprobit modeonly predict using d")
    theta, rows = read("output/b_thresholds.raw")["pmean"], read("output/b_predictmean.raw")
    const, slope = read("output/b_FixedEffects1.res")["pmean"]
    assert theta[0] == -const
    below = special.ndtr(theta[:, None] - slope * bench.column("z"))
    np.testing.assert_allclose(
        np.cumsum([rows[f"mu_{r}"] for r in (1, 2, 3, 4)], axis=0), below, atol=1e-5
    )


def test_the_gamma_scale_by_moments_and_fixed(bench):
    const, slope, scale = mode(bench, "cost = z weight w", "gamma scalegamma=phi")
    ratio = bench.column("cost") / np.exp(const + slope * bench.column("z"))
    w = bench.column("w")
    assert scale == pytest.approx(w @ (ratio - 1) ** 2 / np.count_nonzero(w))
    bench.run(f"b.regress cost = z, family=gamma scalegamma=fixed scale=0.4 {SHORT} using d")
    assert read("output/b_scale.res")["pqu2p5"] == 0.4


def test_the_reference_category_and_the_numbering(bench):
    first, second = mode(bench, "pick = z", "multinomial").reshape(2, 2)
    np.testing.assert_allclose(
        mode(bench, "pick = z", "multinomial reference=5"), np.r_[-first, second - first], atol=1e-5
    )
    output = bench.run(
        f"b.regress pick = z*x(psplinerw1), family=multinomial predict {SHORT} using d"
    )
    assert "b.plotnonp 4   category 6: z*x(psplinerw1)" in output
    assert {"z_f_x_pspline.res", "z_f_2_x_pspline.res"} <= written()
    assert list(read("output/b_predictmean.raw"))[3:7] == ["linpred_1", "linpred_2", "mu_1", "mu_2"]


@pytest.mark.parametrize("family", ["multinomial", "multinomialprobit"])
def test_mregress_takes_an_equation_for_each_category(bench, family):
    found = []
    for equations in (
        "first = z + x(psplinerw2) : second = o",
        "pick = z + x(psplinerw2) : pick = o",
    ):
        bench.run(f"b.mregress {equations}, family={family} {SHORT} using d")
        found.append(read("output/b_FixedEffects1_2.res"))
    np.testing.assert_equal(*found)
    assert found[0]["varname"] == ["const", "o"]
    assert "f_2_x_pspline.res" not in written()


def test_poor_mixing_is_a_warning_that_names_the_term(bench):
    def fit(response, options, family):
        run = f"family={family} iterations=1200 burnin=200 step=1 setseed=1"
        return bench.run(f"b.regress {response} = x(psplinerw2,nrknots=60{options}), {run} using d")

    assert "WARNING" not in fit("yes", "", "binomial")
    output = fit("yes", ",proposal=cp,max=1", "binomial")
    assert "WARNING: the effective sample size of x(psplinerw2) is only" in output
    assert "leave out proposal=" in output
    bench.run("d.replace count = 10000 * count")
    assert "WARNING: the chain sticks in x(psplinerw2)" in fit("count", ",min=30", "poisson")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("regress grade = z, family=binomial", "grade is 10 in row 2, but must be a whole number"),
        ("regress real = z, family=gamma", "but must be above 0 under family=gamma"),
        ("regress cost = z, family=nbinomial", "but must be a whole count"),
        ("regress cost = z, family=zip", "but must be a whole count"),
        ("regress cost = z, family=cumprobit", "but must be a category's code"),
        ("regress yes = z if yes, family=binomial", "the response yes is constant"),
        ("regress pick = z if pick = 4, family=multinomial", "needs 2 to 100 categories"),
        ("regress pick = z, family=multinomial reference=9", "has no category 9"),
        ("regress first = pick(factor), family=binomialprobit", "separated by"),
        ("regress grade = z + top, family=cumprobit", "separated by top"),
        ("regress pick = z + partly, family=multinomial", "separated by partly"),
        ("regress cost = z, family=gamma scale=2", "without scalegamma=fixed"),
        ("regress count = z, family=poisson proposal=latent", "has no latent utilities"),
        ("regress yes = x(rw1,proposal=cp), proposal=latent", "has a proposal of its own"),
        (
            "regress pick = z weight x, family=multinomialprobit proposal=latent",
            "need whole weights",
        ),
        ("regress yes = x(rw1,proposal=joint,constlambda), predict", "which constlambda holds"),
        ("regress yes = x(rw1,min=5,max=2), predict", "min is above max"),
        ("regress first = z : second = z, family=multinomial", "Use b.mregress"),
        ("mregress first = z : second = z, family=poisson", "takes one equation"),
        ("mregress first = z : yes = z, family=multinomial", "as an earlier response is 1"),
        ("mregress grade = z : grade = x, family=multinomial", "2 equations for the categories"),
    ],
)
def test_refusals(bench, command, message):
    bench.run("d.generate top = grade = 40 & z > 0\nd.generate partly = pick != 4 & x > 0.5")
    assert message in bench.error(f"b.{command} {SHORT} using d")


def test_options_that_cannot_matter_say_so(bench):
    assert "proposals have no effect" in bench.run(
        f"b.regress real = x(rw1,proposal=cp), family=gaussian {SHORT} using d"
    )
    output = bench.run(f"b.regress yes = x(rw1,proposal=iwls,min=2), distopt=poig {SHORT} using d")
    assert "option min of x(rw1) has no effect with proposal=iwls" in output
    assert "option distopt has no effect under family=binomial" in output
