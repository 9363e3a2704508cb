"""Damaged input gives clean errors. The benches re-raise any other exception."""

import math
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import Bench, read

FILES = {
    "t.raw": "a b c\n1 2.5 3\n4 NA -6e2\n7 8 .\n",
    "t.csv": 'a,"b c",d\n1,"x, y",2020-01-01\n2.5,z,\n,z,2021-03-04\n',
    "t.bnd": '"1",4\n0,0\n1,0\n1,1\n0,0\n"2",4\nis.in,"1"\n0,0\n1,1\n0,1\n0,0\n',
    "t.gra": "3\n1\n1\n1\n2\n2\n0 2 1 1\n3\n1\n1\n",
    "t.gal": "3\n1 1\n2\n2 2\n1 3\n3 1\n2\n",
}
STATEMENTS = [
    'd.generate v = log(x[_n-1] + 1) * (t = "a") ^ 2',
    'd.replace t = "b" if x > 2 & y != .',
    "d.tabulate t x if x <= 3",
    "r.regress y = x(psplinerw2,nrknots=5) + t(factor,reference=a) weight x, "
    "family=gaussian maxit=3 using d",
    'd.piecewise x y, cuts="1 2"',
]
BITS = [*'\n\t ,;"().=*+-:019aex\\', "", "NA", "1e999", "\u201c", "\u00b2", "9" * 25, "\0"]


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(BITS) + text[at + rng.choice([0, 0, 1, 1, 5, 50]) :]
    return text


@pytest.mark.parametrize("name", FILES)
def test_files(bench, name):
    rng, outcomes = random.Random(name), set()
    bench.run(f"{'dataset' if name[2:] in ('raw', 'csv') else 'map'} o")
    for _ in range(600):
        Path(name).write_text(damaged(FILES[name], rng))
        outcomes.add("ERROR" in bench.attempt(f"o.infile using {name}"))
    assert outcomes == {True, False}


@pytest.mark.parametrize("statement", STATEMENTS)
def test_statements(bench, statement):
    rng, outcomes = random.Random(statement), set()
    Path("d.csv").write_text(
        "x,y,t\n" + "".join(f"{k},{k % 3},{'ab'[k % 2]}\n" for k in range(1, 13))
    )
    bench.run("dataset d\nremlreg r")
    for _ in range(300):
        outcomes.add("ERROR" in bench.attempt(f"d.infile using d.csv\n{damaged(statement, rng)}"))
    assert outcomes == {True, False}


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "2", "0.5", "_n"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*<"), inner).map(lambda p: "({} {} {})".format(*p))
        | st.tuples(inner, st.sampled_from("+-*"), inner, st.sampled_from("+-*"), inner).map(
            lambda p: f"({' '.join(p)})"
        )
        | inner.map("sin({})".format)
    ),
)


@settings(deadline=None, derandomize=True)
@given(EXPRESSIONS)
def test_expressions_mean_what_they_mean_in_python(text):
    bench, x = Bench(), [-1.5, 0.0, 3.0]
    bench.data(x=x)
    bench.run(f"d.generate v = {text}")
    expected = [float(eval(text, {"x": v, "_n": n, "sin": math.sin})) for n, v in enumerate(x, 1)]
    np.testing.assert_allclose(bench.column("v"), expected, atol=1e-12)


@pytest.mark.parametrize("kind", ["remlreg", "stepwisereg"])
def test_covariates_of_any_size_fit_alike(bench, kind):
    rng, fits = np.random.default_rng(1), []
    x, u = rng.uniform(size=(2, 200))
    y = rng.poisson(np.exp(np.sin(5 * x) + u))
    for size in (1, 1e9, 1e-9):
        bench.data(x=x * size, u=(u + 3) / size, y=y)
        bench.run(f"{kind} r\nr.regress y = u + x(psplinerw2), family=poisson using d\ndrop r d")
        table = read("output/r_f_x_pspline.res")
        fits.append(table.get("pmode", table.get("pmean")))
    np.testing.assert_allclose(fits[1:], [fits[0]] * 2, atol=1e-4)
