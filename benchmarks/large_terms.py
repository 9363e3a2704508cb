"""Time and peak memory of the largest terms: an adaptive surface, a lattice, 1,000 covariates.

python benchmarks/large_terms.py
"""

import tempfile

from scaling import run

START = "setseed = 1\ndataset d\nbayesreg b\n"

SURFACE = """d.set obs = 3000
d.generate x = uniform()
d.generate z = uniform()
d.generate y = ((x - 0.5)^2 + (z - 0.5)^2 < 0.06) + 0.2 * normal()
b.regress y = x*z(tpspline2dimrw1,nrknots=25), family=gaussian iterations=2500 burnin=500 step=2 using d"""  # noqa: E501

LATTICE = """d.set obs = 90000
d.generate row = floor((_n - 1) / 300)
d.generate col = _n - 1 - 300 * row
d.generate y = sin(row / 36) * cos(col / 51) + 0.5 * normal()
b.regress y = row*col(spatialxy), family=gaussian iterations=300 burnin=100 step=1 using d"""

COVARIATES = [f"x{i}" for i in range(1000)]
WIDE = "\n".join(
    [
        "d.set obs = 200",
        *(f"d.generate {name} = normal()" for name in COVARIATES),
        "d.generate y = 2 * x0 - 2 * x1 + x2 + normal()",
        f"b.regress y = {' + '.join(f'{name}(lasso)' for name in COVARIATES)}, "
        "family=gaussian iterations=1200 burnin=200 step=1 using d",
    ]
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, script in {"surface": SURFACE, "lattice": LATTICE, "lasso": WIDE}.items():
            print(f"{name:10}", run(folder, "-c", START + script), flush=True)


if __name__ == "__main__":
    main()
