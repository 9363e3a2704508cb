"""Time and peak memory of REML, hazards, chains and readers, on simulated inputs.

python benchmarks/engines.py [WORD ...]
"""

import multiprocessing
import sys
import tempfile
from pathlib import Path

from scaling import ROOT, SIMULATE, run

PORTFOLIO = """dataset d
d.infile using portfolio.raw
map m
m.infile using germany_districts
remlreg r
delimiter = ;
r.regress claims = sex + fleet + age(psplinerw2) + power(psplinerw2) + level(psplinerw2)
  + region(spatial,map=m) + region(random), family=poisson using d;"""

GRID = "map m\nm.infile using grid.gpkg\n"
FIELD = f"""{GRID}setseed = 1
dataset d
d.set obs = 10000
d.generate r = _n - 1
d.generate y = sin(floor(r / 100) / 12) * cos((r - 100 * floor(r / 100)) / 17) + 0.5 * normal()
remlreg r
r.regress y = r(spatial,map=m), family=gaussian using d"""

HAZARD = """setseed = 1
dataset d
d.set obs = 100000
d.generate z = bernoulli(0.5)
d.generate age = 40 + floor(40 * uniform())
d.generate t = (exponential(1) / exp(0.5 * z + ((age - 50) / 30)^2))^0.7
d.generate delta = t < 1
d.replace t = 1 if t > 1
{} b
b.regress delta = t(baseline) + z + age(psplinerw2), family=cox {} using d"""

CHAINS = f"""dataset d
d.infile using {ROOT}/examples/data/oral.raw
map m
m.infile using germany_districts
bayesreg b
delimiter = ;
b.regress cases = logexp(offset) + region(spatial,map=m),
  family=poisson setseed=1 chains=4 cores={{}} using d;"""


def write_inputs(folder: str) -> None:
    """In a process of its own, since children start from their parent's peak memory."""
    import geopandas
    import numpy as np
    import shapely

    run(folder, "-c", SIMULATE.format(rows=200_000))
    x, y = np.divmod(np.arange(10_000), 100)
    cells = geopandas.GeoDataFrame(geometry=shapely.box(x, y, x + 1, y + 1), crs=3035)
    cells.to_file(Path(folder, "grid.gpkg"))
    rows = np.random.default_rng(1).normal(size=(10_000, 9))
    for name, last in (("numbers", "1"), ("text", '"a, b"')):
        lines = "".join("".join(f"{value:.6f}," for value in row) + f"{last}\n" for row in rows)
        Path(folder, f"{name}.csv").write_text(",".join("abcdefghij") + "\n" + 100 * lines)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (writer := multiprocessing.Process(target=write_inputs, args=[folder])).start()
        writer.join()
        for name, script in {
            "CSV, 1,000,000 x 10": "dataset d\nd.infile using numbers.csv",
            "CSV, one column quoted text": "dataset d\nd.infile using text.csv",
            "GeoPackage, 10,000 polygons": GRID,
            "REML, 10,000 regions": FIELD,
            "REML, 200,000 counts": PORTFOLIO,
            "Cox, 100,000 rows, REML": HAZARD.format("remlreg", ""),
            "Cox, 100,000 rows, MCMC": HAZARD.format(
                "bayesreg", "iterations=1200 burnin=200 step=1"
            ),
            "4 chains, 1 core": CHAINS.format(1),
            "4 chains, 2 cores": CHAINS.format(2),
        }.items():
            if name.startswith(tuple(sys.argv[1:]) or ""):
                print(f"{name:32}", run(folder, "-c", script), flush=True)


if __name__ == "__main__":
    main()
