"""Time and peak memory of whole runs: start-up, first run, and large simulated portfolios.

python benchmarks/scaling.py [ROWS ...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

SIMULATE = """setseed = 1
dataset d
d.set obs = {rows}
d.generate age = 18 + floor(73 * uniform())
d.generate power = 30 + floor(171 * uniform())
d.generate level = floor(23 * uniform())
d.generate region = 1 + floor(544 * uniform())
d.generate sex = 2 * bernoulli(0.5) - 1
d.generate fleet = bernoulli(0.5)
d.generate eta = exp((18 - age) / 15) + 0.3 * sin(power / 40) + 0.04 * level + 0.1 * sex
d.replace eta = eta - 0.2 * fleet + 0.2 * sin(region / 30) + 0.1 * sin(region * region)
d.generate cost = floor(1e4 * (eta + normal())) / 1e4
d.generate claims = poisson(exp(eta - 2.5))
d.drop eta
d.outfile, header replace using portfolio.raw"""

FIT = """dataset d
d.infile using portfolio.raw
map m
m.infile, graph using {root}/maps/germany_districts.gra
bayesreg b
delimiter = ;
b.regress {response} = sex + fleet + age(psplinerw2) + power(psplinerw2) + level(psplinerw2)
  + region(spatial,map=m) + region(random),
  family={family} iterations=2500 burnin=500 step=2 setseed=1 using d;
b.getsample;"""


LOCATION_SCALE = """dataset d
d.infile using portfolio.raw
bayesreg b
delimiter = ;
b.mregress cost = sex + fleet + age(psplinerw2) + power(psplinerw2) + region(random)
  : sigma = sex + age(psplinerw2),
  family=gaussian iterations=1200 burnin=200 step=1 setseed=1 using d;
b.getsample;"""


def measured(folder: str, *arguments: str, **environment: str) -> tuple[float, float]:
    """Returns the seconds and the peak megabytes of one run."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "bayesx", *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"bayesx failed on: {arguments}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, megabytes


def run(folder: str, *arguments: str, **environment: str) -> str:
    return "{:7.2f} s {:6.0f} MB".format(*measured(folder, *arguments, **environment))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        example = str(ROOT / "examples/sids.prg")
        empty = dict.fromkeys(["NUMBA_CACHE_DIR", "BAYESX_CACHE", "MPLCONFIGDIR"], folder)
        print(f"{'--version':32}", run(folder, "--version"))
        print(f"{'sids.prg, compiling':32}", run(folder, example, **empty))
        print(f"{'sids.prg, again':32}", run(folder, example, **empty))
        for rows in map(int, sys.argv[1:] or [200_000, 2_000_000]):
            run(folder, "-c", SIMULATE.format(rows=rows))
            scripts = {
                family: FIT.format(root=ROOT, response=response, family=family)
                for response, family in (("cost", "gaussian"), ("claims", "poisson"))
            }
            for name, script in (scripts | {"location-scale": LOCATION_SCALE}).items():
                few_rows = script.replace("bayesreg b", "d.drop if _n > 20000\nbayesreg b")
                run(folder, "-c", few_rows, **empty)  # so that the kernels are compiled
                figures = run(folder, "-c", script, **empty)
                print(f"{f'{name}, {rows:,} rows':32}", figures, flush=True)


if __name__ == "__main__":
    main()
